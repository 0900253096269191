"""The parameter file of one vehicle node."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.fleet_keys import read_keys
from oaadmm_ros.config.names import checked_id
from oaadmm_ros.config.node_sections import vehicle_values
from oaadmm_ros.config.parameters import ACKERMANN, Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.routes import read_route
from oaadmm_ros.config.settings import known_keys, read_settings, setting, settings_of
from oaadmm_ros.config.text import relative_path
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.legs import drivable_legs

_TOPIC = re.compile(r"/?[A-Za-z_]\w{0,99}(/[A-Za-z_]\w{0,99}){0,9}", re.ASCII)

OWN_OBJECTS, DETECTIONS, TRACKED, PREDICTED = OBJECT_TYPES = ("oaadmm", "detection3d", "tracked", "predicted")


@dataclass(frozen=True)
class NodeSettings:
    vehicle_id: str = setting("vehicle", "Its name, which no other vehicle may have")
    frame_id: str = setting("map", "The frame that all vehicles share")
    route: str = setting("", "A CSV file with the first route; otherwise it waits for one on `route`")
    map: str = setting("", "A floor plan, a graph or a road map; otherwise it listens on `map_topic`")
    map_topic: str = setting("map", "Where an OccupancyGrid comes; empty for none")
    scan_topic: str = setting("scan", "Where a LaserScan comes; empty for none")
    objects_topic: str = setting("objects", "Where the perceived objects come")
    objects_type: str = setting(OWN_OBJECTS, "Their message; see docs/people.md", choices=OBJECT_TYPES)
    odometry_offset: float = setting(0.0, "How far the body's centre lies ahead of the odometry's point", "m", -15, 15)
    odometry_topic: str = setting("odom", "Where odometry comes; without a slash, in the node's namespace")
    base_frame: str = setting("", "The frame that `odometry_offset` counts from; by default the odometry's child frame")
    covariance_topic: str = setting("", "The localiser's PoseWithCovarianceStamped, if the odometry is not its own")
    covariance_sigmas: float = setting(
        2.0, "Standard deviations of the pose that must fit in `tracking_error`; 0 ignores the covariance", "", 0, 10
    )
    drive_topic: str = setting("", "Where `drive` publishes; by default `cmd_vel`, or `drive` for Ackermann messages")
    ackermann: bool = setting(False, "Also publish ackermann_msgs/AckermannDriveStamped on `ackermann_cmd`")
    scenario: str = setting("", "Take route, parameters and network faults from this scenario's vehicle")
    lockstep: bool = setting(False, "Plan on the simulator's ticks instead of on odometry")
    use_sim_time: bool = setting(False, "Go by `/clock`, not by the system's clock")
    fleet_namespace: str = setting("", "Such as `/yard`: only vehicles that have the same one hear each other")
    fleet_key_file: str = setting("", "A file with the fleet's secret key: only vehicles that have it are heard")

    def __post_init__(self) -> None:
        if self.fleet_key_file and self.lockstep:
            raise InputError("fleet_key_file: not in lockstep, where no message may count as lost")
        if not re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)*", self.fleet_namespace):
            raise InputError(f"fleet_namespace: expected a name such as /yard, not {self.fleet_namespace[:60]!r}")
        for key in ("odometry_topic", "covariance_topic", "drive_topic", "map_topic", "scan_topic"):
            topic = getattr(self, key)
            if (topic or key == "odometry_topic") and not _TOPIC.fullmatch(topic):
                raise InputError(f"{key}: expected the name of a topic, such as /robot/odom, not {topic[:60]!r}")

    def base_topic(self, vehicle: Parameters) -> str:
        """On F1TENTH, `ackermann_cmd` lies behind the dead man's switch, and planners publish `drive`."""
        return self.drive_topic or ("drive" if vehicle.drive == ACKERMANN else "cmd_vel")


def read_vehicle_file(path: Path, namespace: str = "") -> dict[str, Any]:
    """The values that it sets for a node started under `namespace`, checked, with their paths made absolute."""
    document = read_document(path)
    with located(path):
        known = [*settings_of(NodeSettings), *settings_of(Parameters)]
        if not isinstance(document, dict):
            raise InputError("expected parameters with their values")
        given = known_keys(vehicle_values(document, namespace), known, "")
        given = {key: value for key, value in given.items() if value is not None}
        node, vehicle = read_settings(NodeSettings, given, ""), read_settings(Parameters, given, "")
        if "vehicle_id" not in node:
            raise InputError("vehicle_id: missing")
        node["vehicle_id"] = checked_id(node["vehicle_id"], "vehicle_id")
        NodeSettings(**node)
        load_phi(parameters := Parameters(**vehicle))
        for key in ("route", "map", "scenario", "fleet_key_file"):
            if node.get(key):
                node[key] = str(relative_path(node[key], path.parent).absolute())
        if node.get("fleet_key_file"):
            read_keys(Path(node["fleet_key_file"]))
        if node.get("route"):
            route = read_route(node["route"], path.parent, None, "route", parameters.keep_speed_limits)
            with located("route"):
                drivable_legs(route, parameters)
    return node | vehicle
