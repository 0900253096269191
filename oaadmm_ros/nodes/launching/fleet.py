"""The nodes of a simulated fleet, and of one real vehicle."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from oaadmm_ros.config.names import ros_name
from oaadmm_ros.config.parameters import NO_DRIVE
from oaadmm_ros.config.vehicle_file import read_vehicle_file
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.loader import library
from oaadmm_ros.report.folder import claim_folder
from oaadmm_ros.sim.scenario import Scenario
from oaadmm_ros.sim.scenario_file import load_scenario

# With discovery on localhost, Fast DDS looks for 32 processes; four are left for the simulator, markers and tools.
# Otherwise a domain has ports for 120 on one machine.
MAX_VEHICLE_NODES = {"localhost": 28, "subnet": 116}
RESPAWN_DELAY, URGENT_RESPAWN_DELAY = 1.0, 0.1  # s; without its drive, a vehicle may be running on


@dataclass
class NodeSpec:
    executable: str
    parameters: dict[str, Any] = field(default_factory=dict)
    namespace: str = "/"  # below the one that a parent launch file has pushed
    ends_run: bool = False  # its exit is the normal end, and its status the run's
    respawn: bool = False
    optional: bool = False  # the others carry on without it
    finishes: bool = False  # when told to end, it first brings its vehicle to rest

    @property
    def respawn_delay(self) -> float:
        return URGENT_RESPAWN_DELAY if self.finishes else RESPAWN_DELAY

    @property
    def label(self) -> str:
        return f"{self.namespace.rstrip('/')}/{self.executable}"


def discovery_environment(discovery: str) -> dict[str, str]:
    if discovery not in MAX_VEHICLE_NODES:
        raise InputError(f"discovery: must be localhost or subnet, not {discovery!r}")
    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": discovery.upper()}
    if discovery == "localhost":
        # Each of these can point DDS at other machines, whatever the range says.
        environment |= {"ROS_STATIC_PEERS": "", "ROS_DISCOVERY_SERVER": ""}
        # Humble knows only this switch. From Iron on it earns a warning; releases are named in alphabetical order.
        if os.environ.get("ROS_DISTRO", "") < "iron":
            environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def vehicle_nodes(path: Path, scenario: Scenario, discovery: str, respawn: bool, **shared: Any) -> list[NodeSpec]:
    count, limit = len(scenario.cooperative), MAX_VEHICLE_NODES[discovery]
    if count > limit:
        raise InputError(
            f"{path}: {count} vehicles are more than the {limit} processes that can find each other with "
            f"{discovery} discovery; `oaadmm sim` runs any number"
        )
    own = [{"scenario": str(path.absolute()), "vehicle_id": p.id} | shared for p in scenario.cooperative]
    return [NodeSpec("vehicle", values, f"/{ros_name(values['vehicle_id'])}", respawn=respawn) for values in own]


def marker_node(path: Path) -> NodeSpec:
    return NodeSpec("markers", {"scenario": str(path.absolute())}, optional=True)


def fleet(
    path: Path,
    out: Path,
    overrides: dict[str, Any],
    *,
    realtime: bool = False,
    respawn: bool = False,
    markers: bool = False,
    discovery: str = "localhost",
    namespace: str = "",
) -> list[NodeSpec]:
    """Checks the scenario and the output folder first, so that bad input starts nothing."""
    if respawn and not realtime:
        raise InputError("respawn needs realtime: in lockstep, time stands still while a node is away")
    library()
    scenario, shared = load_scenario(path, **overrides), {"lockstep": not realtime, "fleet_namespace": namespace}
    vehicles = vehicle_nodes(path, scenario, discovery, respawn, **shared, **overrides)
    claim_folder(out)
    world = {"scenario": str(path.absolute()), "out": str(out), "realtime": realtime} | overrides
    return [NodeSpec("simulator", world, ends_run=True), *vehicles, *[marker_node(path)] * markers]


def single_vehicle(parameter_file: Path, namespace: str = "") -> NodeSpec:
    """It hears the others whatever its namespace, since each robot tends to have its own."""
    values = read_vehicle_file(parameter_file, namespace)
    return NodeSpec("vehicle", values, f"/{ros_name(values['vehicle_id'])}", respawn=True)


def with_its_drive(vehicle: NodeSpec) -> list[NodeSpec]:
    """The drive comes first, so that it is there when the planner looks for it."""
    has_drive = vehicle.parameters.get("drive", NO_DRIVE) != NO_DRIVE and not vehicle.parameters.get("scenario")
    return [*[replace(vehicle, executable="drive", finishes=True)] * has_drive, vehicle]
