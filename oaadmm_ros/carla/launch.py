"""What a CARLA run starts, and what it asks of the bridge."""

import json
import re
import tempfile
from pathlib import Path

from oaadmm_ros.carla.spawning import objects_file, roles, safety_bounds
from oaadmm_ros.config.share import find_scenario
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.nodes.launching.arguments import CarlaArguments
from oaadmm_ros.nodes.launching.fleet import NodeSpec, marker_node, vehicle_nodes
from oaadmm_ros.report.folder import claim_folder
from oaadmm_ros.sim.scenario import Scenario
from oaadmm_ros.sim.scenario_file import load_scenario

BRIDGE, SPAWNER = "carla_ros_bridge", "carla_spawn_objects"


def spawn_failure(log: str) -> str:
    """The reason, if the spawner's log shows that a vehicle or a sensor is missing."""
    found = re.search(r"(?:Exception caught: |(?=Sensor \S+ will not be spawned))([^\r\n\x1b]*).*\n", log)
    return f"CARLA could not spawn the scenario: {found[1]}" if found else ""


def _town(scenario: Scenario) -> str:
    """One of CARLA's own towns by its name; any other map as a file, from which CARLA builds a world."""
    if scenario.map_file is None:
        return "Town07"
    if scenario.map_file.suffix != ".xodr":
        raise InputError(
            f"town: missing; the bridge loads a map only from a file ending in .xodr, not {scenario.map_file}"
        )
    return scenario.map_file.stem if re.fullmatch(r"Town\d+\w*", scenario.map_file.stem) else str(scenario.map_file)


def carla_fleet(arguments: CarlaArguments, namespace: str = "") -> tuple[list[NodeSpec], dict[str, dict[str, str]]]:
    """Our nodes, and the arguments for the launch file of each of the bridge's packages."""
    path = find_scenario(arguments.scenario)
    scenario = load_scenario(path)
    with located(path):
        objects = objects_file(scenario, arguments.blueprint, arguments.spawn_height)
        if not scenario.cooperative:
            raise InputError("no vehicle cooperates, so there is nothing to drive")
    vehicles = vehicle_nodes(path, scenario, "localhost", respawn=False, fleet_namespace=namespace)
    for node, participant in zip(vehicles, scenario.cooperative, strict=True):
        node.parameters |= safety_bounds(participant.parameters)
    claim_folder(Path(arguments.out))
    spawn_file = Path(arguments.spawn_file or Path(tempfile.mkdtemp(prefix="oaadmm-"), "objects.json")).absolute()
    spawn_file.write_text(json.dumps(objects, indent=2))

    values = {"scenario": str(path.absolute()), "out": arguments.out, "steering_gain": arguments.steering_gain}
    bridge = {
        "host": arguments.host,
        "port": str(arguments.port),
        "town": arguments.town or _town(scenario),
        "timeout": "30",  # loading a town takes longer than the default allows
        "synchronous_mode": "True",
        "synchronous_mode_wait_for_vehicle_control_command": "True",
        "fixed_delta_seconds": "0.05",
        "ego_vehicle_role_name": ",".join(roles(scenario)[participant.id] for participant in scenario.cooperative),
    }
    nodes = [NodeSpec("carla_adapter", values, ends_run=True), *vehicles, *[marker_node(path)] * arguments.rviz]
    return nodes, {BRIDGE: bridge, SPAWNER: {"objects_definition_file": str(spawn_file)}}
