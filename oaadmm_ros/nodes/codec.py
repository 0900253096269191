"""Between the agent's values and ROS messages."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import lru_cache
from itertools import starmap
from operator import attrgetter
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import (
    MAX_LINKS,
    MAX_REGIONS,
    Command,
    Link,
    Negotiation,
    ObjectRow,
    Objects,
    Reservation,
    State,
    Status,
)
from oaadmm_ros.config.parameters import SCALES
from oaadmm_ros.native.layouts import Copy, Pose, StationCopy
from oaadmm_ros.nodes.schedule_codec import fill_schedule, schedule_from_ros
from oaadmm_ros.nodes.waiting_codec import fill_waiting, waiting_from_ros
from oaadmm_ros.report.scene import stamp_fields
from oaadmm_ros.road.path import Path, RoutePoint
from oaadmm_ros.road.smoothing import SPACING

MAX_BYTES = 2**17
# An earlier release's message ends sooner. The fields that it lacks then read as zero or empty.
_ABSENT_FIELDS = bytes(256)
NOT_ASKING = -1.0
SHARED_SCALARS = (
    "vehicle_id",
    "incarnation",
    "sequence",
    "departed",
    "x",
    "y",
    "station",
    "speed",
    "hardest_braking",
    "weight",
    "range",
    "protocol",
    "lookahead",
    "top_speed",
    "stopping_distance",
    "reversing",
    "can_reverse",
    "turns_back",
)
_SCALARS = (*SHARED_SCALARS, "ticket", "committed_at")
_DETAILS = "scale", "heights", "headroom"
_PATH_SCALARS = [field.name for field in fields(Path) if field.name not in ("poses", "route", *_DETAILS)]
_COMMAND_SCALARS = "acceleration", "speed", "steering_angle", "steering_rate", "timeout", "braking"


def seconds(stamp: Any) -> float:
    return (stamp.sec * 10**9 + stamp.nanosec) / 10**9


def stamped(message: Any, time: float, frame: str = "") -> Any:
    header, parts = message.header, stamp_fields(time)
    header.stamp.sec, header.stamp.nanosec, header.frame_id = parts["sec"], parts["nanosec"], frame
    return message


def yaw_of(q: Any) -> float:
    """NaN for a quaternion that is no rotation, such as one left at zero."""
    if not q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z > 0.25:
        return math.nan
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def fill(message: Any, values: dict[str, Any]) -> Any:
    """Sets a message from nested mappings. Lists of nested messages are for the caller to build."""
    for name, value in values.items():
        if isinstance(value, dict):
            fill(getattr(message, name), value)
        else:
            setattr(message, name, value)
    return message


def _floats(values: np.ndarray) -> array:
    return array("f", values.astype(np.float32, copy=False).tobytes())


def _rows(values: array, columns: int) -> np.ndarray:
    return np.frombuffer(values, np.float32).reshape(-1, columns) if len(values) else np.empty((0, columns), np.float32)


def copied(source: Any, names: Any) -> dict[str, Any]:
    return dict(zip(names, attrgetter(*names)(source), strict=True))


def state_to_ros(state: State, time: float, frame: str, child: str) -> Odometry:
    message = stamped(Odometry(child_frame_id=child), time, frame)
    pose = message.pose.pose
    pose.position.x, pose.position.y, message.twist.twist.linear.x = state.x, state.y, state.speed
    pose.orientation.z, pose.orientation.w = math.sin(state.yaw / 2), math.cos(state.yaw / 2)
    return message


def objects_to_ros(objects: Objects, time: float, frame: str) -> msg.PerceivedObjects:
    message = msg.PerceivedObjects(ids=objects.ids, boxes=array("d", objects.boxes.tobytes()))
    message.heights = array("d", b"" if objects.heights is None else objects.heights.tobytes())
    return stamped(message, time, frame)


def objects_from_ros(message: msg.PerceivedObjects) -> Objects:
    if len(message.boxes) != ObjectRow.size * len(message.ids):
        raise ValueError(
            f"{len(message.ids)} objects need {ObjectRow.size * len(message.ids)} numbers, not {len(message.boxes)}"
        )
    if len(message.heights) not in (0, len(message.ids)):
        raise ValueError(f"{len(message.ids)} objects need as many heights or none, not {len(message.heights)}")
    heights = np.array(message.heights) if len(message.heights) else None
    if heights is not None:
        heights[np.isinf(heights)] = np.nan
    return Objects(list(message.ids), np.array(message.boxes).reshape(-1, ObjectRow.size), True, heights)


def route_points(path: Any) -> np.ndarray:
    """Of a nav_msgs/Path. A planner that knows no heights leaves them at 0, and that is not a height to count on."""
    positions = [pose.pose.position for pose in path.poses]
    points = np.reshape([(position.x, position.y, position.z) for position in positions], (-1, 3))
    return points if points[:, 2].any() else points[:, :2]


def command_to_ros(command: Command) -> msg.DriveCommand:
    values = {name: float(getattr(command, name)) for name in _COMMAND_SCALARS}
    message = msg.DriveCommand(steering_ahead=_floats(command.steering_ahead), reverse=command.reverse, **values)
    if (spacing := command.steering_spacing) != SPACING and len(angles := command.steering_ahead):
        message.steering_samples, message.steering_spacing = _floats(angles), spacing
        places = np.arange(len(angles)) * spacing
        message.steering_ahead = _floats(np.interp(np.arange(0, places[-1] + SPACING, SPACING), places, angles))
    return stamped(message, command.stamp)


def command_from_ros(message: msg.DriveCommand) -> Command:
    ahead = np.array(message.steering_samples if message.steering_spacing else message.steering_ahead, np.float32)
    return Command(
        stamp=seconds(message.header.stamp),
        steering_ahead=ahead,
        reverse=message.reverse,
        steering_spacing=message.steering_spacing or SPACING,
        **copied(message, _COMMAND_SCALARS),
    )


def status_to_ros(status: Status, time: float, name: str) -> msg.VehicleStatus:
    values = copied(status, Status.__slots__) | {"yields_to": list(status.yields_to)}
    return stamped(msg.VehicleStatus(vehicle_id=name, **values), time)


def status_from_ros(message: msg.VehicleStatus) -> Status:
    return replace(Status(**copied(message, Status.__slots__)), yields_to=tuple(message.yields_to))


def _new_link(incarnation: int, heard_path: int, claims: tuple) -> msg.Link:
    message = msg.Link(incarnation=incarnation, heard_path=heard_path, ask=NOT_ASKING)
    if claims:
        message.zones, counts = map(list, zip(*claims, strict=True))
        message.given, message.received, message.locked = map(list, zip(*counts, strict=True))
    return message


_usual_link = lru_cache(maxsize=MAX_LINKS)(_new_link)  # it seldom changes, and generated messages are slow to make


def _link_to_ros(incarnation: int, link: Link) -> msg.Link:
    values = incarnation, link.heard_path, tuple(link.claims.items())
    if link.copy is None:
        return _usual_link(*values)
    message = _new_link(*values)
    message.z, message.multiplier = _floats(link.copy[:, Copy.z]), _floats(link.copy[:, Copy.multiplier])
    message.rho = _floats(link.copy[:, Copy.rho])
    return message


def _link_from_ros(message: msg.Link) -> Link:
    counts = zip(message.given, message.received, message.locked, strict=True)
    link = Link(message.heard_path, dict(zip(message.zones, counts, strict=True)))
    if len(message.z) or len(message.multiplier) or len(message.rho):
        link.copy = np.concatenate((_rows(message.z, 2), _rows(message.multiplier, 2), _rows(message.rho, 1)), axis=1)
    return link


def _links_from_ros(m: msg.Negotiation, reader: int | None) -> dict[int, Link]:
    links = {link.incarnation: _link_from_ros(link) for link in m.links if reader in (None, link.incarnation)}
    copies, leaders = _rows(m.station_copies, StationCopy.size), np.array(m.station_leaders, np.uint64)
    if len(copies) != len(leaders):
        raise ValueError("its copies of the station do not match their leaders")
    for leader in links.keys() & m.station_leaders:
        links[leader].stations = copies[leaders == np.uint64(leader)]
    return links


@lru_cache(maxsize=2)
def _indices(regions: frozenset[tuple[int, int]]) -> array:
    return array("i", [index for region in sorted(regions) for index in region])


def negotiation_to_ros(m: Negotiation, frame: str) -> msg.Negotiation:
    copies = {leader: link.stations for leader, link in m.links.items() if link.stations is not None}
    paths = [path_to_ros(path) for path in m.paths]
    message = msg.Negotiation(
        **copied(m, _SCALARS),
        regions=_indices(m.regions),
        path_versions=m.path_versions,
        paths=[path for path, _, _ in paths],
        routes=[route for _, route, _ in paths],
        details=[detail for _, _, detail in paths],
        plan=_floats(m.plan),
        forecast=_floats(m.forecast),
        links=[_link_to_ros(*entry) for entry in m.links.items()],
        reservations=[] if m.reservations is None else _floats(m.reservations),
        wish=m.ticket,
        station_leaders=[leader for leader, rows in copies.items() for _ in rows],
        station_copies=_floats(np.concatenate(list(copies.values()))) if copies else [],
    )
    fill_schedule(message.schedule, m)
    fill_waiting(message.waiting, m)
    return stamped(message, m.stamp, frame)


def path_to_ros(path: Path) -> tuple[msg.CommittedPath, msg.RouteAhead, msg.PathDetail]:
    return (
        msg.CommittedPath(poses=_floats(path.poses), **copied(path, _PATH_SCALARS)),
        msg.RouteAhead(points=_floats(path.route)),
        msg.PathDetail(scale=path.scale, heights=_floats(path.heights), headroom=path.headroom),
    )


def path_from_ros(path: msg.CommittedPath, route: msg.RouteAhead, detail: msg.PathDetail) -> Path:
    if detail.scale not in SCALES:
        raise ValueError("a path's scale is not one of the powers of two")
    return Path(
        poses=_rows(path.poses, Pose.size),
        route=_rows(route.points, RoutePoint.size),
        scale=detail.scale,
        heights=_rows(detail.heights, 1).ravel(),
        headroom=detail.headroom,
        **copied(path, _PATH_SCALARS),
    )


def _paths_from_ros(m: msg.Negotiation) -> Iterator[Path]:
    routes = m.routes or [msg.RouteAhead() for _ in m.paths]
    details = m.details or [msg.PathDetail(scale=1.0) for _ in m.paths]
    return starmap(path_from_ros, zip(m.paths, routes, details, strict=True))


def deserialised(data: bytes, kind: Any) -> Any:
    if len(data) > MAX_BYTES:
        raise ValueError(f"{len(data)} bytes are more than the limit of {MAX_BYTES}")
    try:
        return deserialize_message(data + _ABSENT_FIELDS, kind)
    except Exception as error:  # rclpy raises several kinds, from C
        raise ValueError("it cannot be deserialised") from error


def check_frame(frame: str, wanted: str | None) -> None:
    if wanted not in (None, frame):
        raise ValueError(f"it is in the frame {frame[:40]!r}, not {wanted!r}")


def negotiation_from_bytes(data: bytes, frame: str | None = None, reader: int | None = None) -> Negotiation:
    """Raises ValueError for what has not even the right form. With `reader`, only the link to it is unpacked."""
    m = deserialised(data, msg.Negotiation)
    check_frame(m.header.frame_id, frame)
    if len(m.links) > MAX_LINKS or len(m.regions) > 2 * MAX_REGIONS:
        raise ValueError("it has too many links or regions")
    return Negotiation(
        stamp=seconds(m.header.stamp),
        **copied(m, _SCALARS),
        regions=frozenset(zip(m.regions[::2], m.regions[1::2], strict=True)),
        path_versions=tuple(m.path_versions),
        paths=tuple(_paths_from_ros(m)),
        plan=_rows(m.plan, Pose.size),
        forecast=_rows(m.forecast, 1).ravel(),
        links=_links_from_ros(m, reader),
        reservations=_rows(m.reservations, Reservation.size) if len(m.reservations) else None,
        **schedule_from_ros(m.schedule),
        **waiting_from_ros(m.waiting),
    )
