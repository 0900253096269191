"""The same arrivals at the same junction in Eclipse SUMO."""

import itertools
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.junction import ARMS, HALF_BOX, LANE_WIDTH, TURNS

CONTROLS = {"priority road": "priority", "right before left": "right_before_left", "actuated light": "traffic_light"}

Arrival = tuple[float, str, str]  # time, arm, turn


class Setting(NamedTuple):
    """The defaults are SUMO's own."""

    tau: float = 1.0  # s of headway
    min_gap: float = 2.5  # m
    minor_gap: float = 1.0  # s that a vehicle leaves before one with priority
    far_sighted: bool = False  # a vehicle without priority sees the whole arm, and the light changes quickly

    def __str__(self) -> str:
        return f"{self.tau:g}, {self.min_gap:g}, {self.minor_gap:g}" + ", far" * self.far_sighted


_HEADWAYS = (1.0, 2.5), (0.6, 1.0), (0.4, 0.5), (0.2, 0.5), (0.1, 0.2)
SETTINGS = [
    Setting(*headway, minor_gap, far_sighted)
    for headway, minor_gap, far_sighted in itertools.product(_HEADWAYS, (1.0, 0.5, 0.0), (False, True))
]


class Run(NamedTuple):
    finishes: list[float | None]  # when each vehicle reaches its route's end, if it does
    collisions: int


def sumo_home() -> Path:
    try:
        import sumo
    except ImportError as error:
        raise InputError("this benchmark needs SUMO: install this project with its [sumo] extra") from error
    return Path(sumo.SUMO_HOME)


def _way_out(arm: str, turn: str) -> str:
    return ARMS[(ARMS.index(arm) + 3 - TURNS.index(turn)) % 4]


class Junction:
    """Keeps its files in `folder`."""

    def __init__(self, folder: Path, control: str, arm_length: float, vehicle: Parameters) -> None:
        self._folder, self._vehicle = folder, vehicle
        nodes = f'<node id="centre" x="0" y="0" type="{CONTROLS[control]}" radius="{HALF_BOX - LANE_WIDTH}"/>'
        edges = connections = ""
        for quarter, arm in enumerate(ARMS):
            end = -1j * arm_length * 1j**quarter
            nodes += f'<node id="{arm}" x="{end.real}" y="{end.imag}"/>'
            road = f'numLanes="1" speed="{vehicle.speed}" width="{LANE_WIDTH}" priority="{2 - quarter % 2}"'
            edges += f'<edge id="from_{arm}" from="{arm}" to="centre" {road}/>'
            edges += f'<edge id="to_{arm}" from="centre" to="{arm}" {road}/>'
            for turn in TURNS:
                lanes = f'from="from_{arm}" to="to_{_way_out(arm, turn)}" fromLane="0" toLane="0"'
                connections += f'<connection {lanes} visibility="{arm_length}"/>'
        for name, text in {"nodes": nodes, "edges": edges, "connections": connections}.items():
            (folder / f"{name}.xml").write_text(f"<{name}>{text}</{name}>")
        options = {"node_files": "nodes.xml", "edge_files": "edges.xml", "no_turnarounds": "true"}
        options |= {"tls.default_type": "actuated", "junctions.limit_turn_speed": str(vehicle.max_lateral_acceleration)}
        far = {"connection_files": "connections.xml", "tls.yellow.time": "1", "tls.min_dur": "2"}
        self._call("netconvert", options | {"output_file": "near.xml"})
        self._call("netconvert", options | far | {"output_file": "far.xml"})

    def drive(self, arrivals: Sequence[Arrival], setting: Setting, end: float) -> Run:
        vehicle = self._vehicle
        limits = f'length="{vehicle.length}" width="{vehicle.width}" maxSpeed="{vehicle.speed}" '
        limits += f'accel="{vehicle.max_acceleration}" decel="{vehicle.max_braking}"'
        driver = f'tau="{setting.tau}" minGap="{setting.min_gap}" jmTimegapMinor="{setting.minor_gap}"'
        # No dawdling and no spread of speeds: both would only add to SUMO's delay.
        routes = f'<vType id="car" {limits} {driver} sigma="0" speedDev="0"/>'
        for number, (time, arm, turn) in enumerate(arrivals):
            routes += f'<vehicle id="{number}" type="car" depart="{time}" departSpeed="max">'
            routes += f'<route edges="from_{arm} to_{_way_out(arm, turn)}"/></vehicle>'
        (self._folder / "routes.xml").write_text(f"<routes>{routes}</routes>")
        options = {"net_file": "far.xml" if setting.far_sighted else "near.xml", "route_files": "routes.xml"}
        options |= {"tripinfo_output": "trips.xml", "collision_output": "collisions.xml", "xml_validation.net": "never"}
        options |= {"step_length": str(PERIOD), "end": str(end), "time_to_teleport": "-1", "no_step_log": "true"}
        # Only bodies that touch count, also inside the junction, where SUMO does not look by default.
        options |= {"collision.mingap_factor": "0", "collision.check_junctions": "true", "collision.action": "warn"}
        self._call("sumo", options)
        finishes = {int(trip["id"]): float(trip["arrival"]) for trip in self._read("trips.xml", "tripinfo")}
        pairs = {frozenset((hit["collider"], hit["victim"])) for hit in self._read("collisions.xml", "collision")}
        return Run([finishes.get(number) for number in range(len(arrivals))], len(pairs))

    def _read(self, name: str, tag: str) -> list[dict[str, str]]:
        return [element.attrib for element in ElementTree.parse(self._folder / name).iter(tag)]

    def _call(self, program: str, options: dict[str, str]) -> None:
        arguments = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        # Without validation off, SUMO may try to fetch its XML schemas.
        command = [str(sumo_home() / "bin" / program), *arguments, "--xml-validation=never"]
        environment = os.environ | {"SUMO_HOME": str(sumo_home())}
        done = subprocess.run(command, cwd=self._folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}")
