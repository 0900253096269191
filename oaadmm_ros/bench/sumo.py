"""The same arrivals at the same junction in Eclipse SUMO."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.junction import ARMS, HALF_BOX, LANE_WIDTH, TURNS

CONTROLS = {"priority road": "priority", "right before left": "right_before_left", "actuated light": "traffic_light"}

Arrival = tuple[float, str, str]  # time, arm, turn


def sumo_home() -> Path:
    try:
        import sumo
    except ImportError as error:
        raise InputError("this benchmark needs SUMO: install this project with its [sumo] extra") from error
    return Path(sumo.SUMO_HOME)


def _call(program: str, folder: str, **options: object) -> None:
    # Without validation off, SUMO may try to fetch its XML schemas.
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()] + ["--xml-validation=never"]
    environment = os.environ | {"SUMO_HOME": str(sumo_home())}
    done = subprocess.run(
        [sumo_home() / "bin" / program, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{program} failed: {done.stderr}")


def _network(folder: str, control: str, arm_length: float, vehicle: Parameters) -> None:
    nodes = f'<node id="centre" x="0" y="0" type="{CONTROLS[control]}" radius="{HALF_BOX - LANE_WIDTH}"/>'
    edges = ""
    for quarter, arm in enumerate(ARMS):
        end = -1j * arm_length * 1j**quarter
        nodes += f'<node id="{arm}" x="{end.real}" y="{end.imag}"/>'
        road = f'numLanes="1" speed="{vehicle.speed}" width="{LANE_WIDTH}" priority="{2 - quarter % 2}"'
        edges += f'<edge id="from_{arm}" from="{arm}" to="centre" {road}/>'
        edges += f'<edge id="to_{arm}" from="centre" to="{arm}" {road}/>'
    Path(folder, "nodes.xml").write_text(f"<nodes>{nodes}</nodes>")
    Path(folder, "edges.xml").write_text(f"<edges>{edges}</edges>")
    dotted = {"tls.default_type": "actuated", "junctions.limit_turn_speed": vehicle.max_lateral_acceleration}
    _call(
        "netconvert",
        folder,
        node_files="nodes.xml",
        edge_files="edges.xml",
        output_file="net.xml",
        no_turnarounds="true",
        **dotted,
    )


def arrival_times(
    control: str, arrivals: Sequence[Arrival], arm_length: float, vehicle: Parameters, end: float
) -> list[float | None]:
    """When each vehicle reaches its route's end; None if not by `end`."""
    limits = f'length="{vehicle.length}" width="{vehicle.width}" '
    limits += f'accel="{vehicle.max_acceleration}" decel="{vehicle.max_braking}"'
    # No dawdling and no spread of speeds: both would only add to SUMO's delay.
    routes = f'<vType id="car" {limits} maxSpeed="{vehicle.speed}" sigma="0" speedDev="0"/>'
    for number, (time, arm, turn) in enumerate(arrivals):
        way_out = ARMS[(ARMS.index(arm) + 3 - TURNS.index(turn)) % 4]
        routes += f'<vehicle id="{number}" type="car" depart="{time}" departSpeed="max">'
        routes += f'<route edges="from_{arm} to_{way_out}"/></vehicle>'
    with tempfile.TemporaryDirectory() as folder:
        _network(folder, control, arm_length, vehicle)
        Path(folder, "routes.xml").write_text(f"<routes>{routes}</routes>")
        files = {
            "net_file": "net.xml",
            "route_files": "routes.xml",
            "tripinfo_output": "trips.xml",
            "xml_validation.net": "never",
        }
        _call("sumo", folder, step_length=0.05, end=end, time_to_teleport=-1, **files)
        trips = {
            trip.attrib["id"]: float(trip.attrib["arrival"])
            for trip in ElementTree.parse(Path(folder, "trips.xml")).iter("tripinfo")
        }
    return [trips.get(str(number)) for number in range(len(arrivals))]
