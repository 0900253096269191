"""Small builders and judges that the tests share."""

import cmath
import csv
import json
import math
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from shapely import affinity, box

from oaadmm_ros.agent.messages import Output, Status
from oaadmm_ros.config.document import read_document
from oaadmm_ros.nodes.launching.supervisor import node_command, start, stop_all
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import build_scenario

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("OAADMM_SHARED", ROOT.parent / "shared"))
OAADMM = Path(sys.executable).with_name("oaadmm")
ROUGH = {"mismatch": {"dead_time": 0.2, "lag": 0.1, "steering": 0.05}, "noise": {"position": 0.03, "speed": 0.03}}
LOSSY = {"network": {"latency": 0.2, "jitter": 0.05, "loss": 0.3}}
SILENT = Output(None, None, Status("fault"))


def on_junction(name, arm, turn="straight", entry=22, exit=14, **keys):
    return {"id": name, "route": {"arm": arm, "turn": turn, "entry": entry, "exit": exit}, "speed": 5} | keys


def along(name, *points, **keys):
    return {"id": name, "route": [list(point) for point in points], "speed": 5} | keys


def parked(name, x, y, **keys):
    return along(name, (x, y), (x + 1, y), speed=0, cooperative=False) | keys


def curve(*pieces, start=0j, heading=0.0):
    """Points along pieces of (length, curvature). A negative length is driven in reverse."""
    points = [start]
    for length, curvature in pieces:
        count = math.ceil(abs(length) / 0.25)
        for _ in range(count):
            turn = length / count * curvature
            points.append(points[-1] + cmath.rect(length / count, heading + turn / 2))
            heading += turn
    return [(point.real, point.imag) for point in points]


def single_lane(name, length, eastwards, arm=40, **keys):
    """A two-way road that narrows to one lane from x = 0 to `length`."""
    points = [(-arm, -2), (-15, -2), (0, 0), (length, 0), (length + 15, -2), (length + 30, -2)]
    return along(name, *(points if eastwards else [(length - x, -y) for x, y in points]), **keys)


def crossing(**keys):
    return [on_junction("a", "south", **keys), on_junction("b", "west", **keys)]


def rectangle(x, y, yaw, half_length, half_width):
    upright = box(x - half_length, y - half_width, x + half_length, y + half_width)
    return affinity.rotate(upright, yaw, origin=(x, y), use_radians=True)


class Drive(Simulation):
    """A whole run, kept frame by frame. `meddle(simulation, name, turn)` returns the turn, or None to skip it."""

    def __init__(self, vehicles, meddle=None, folder=".", **keys):
        super().__init__(build_scenario({"timeout": 60, "vehicles": vehicles} | keys, folder))
        self.frames, self.outputs, self._meddle = [], [], meddle
        self.result = self.run(self.frames.append)

    def play(self, turns):
        if self._meddle:
            turns = {name: self._meddle(self, name, turn) for name, turn in turns.items()}
        outputs = super().play({name: turn for name, turn in turns.items() if turn})
        self.outputs += outputs.values()
        return dict.fromkeys(turns, SILENT) | outputs

    def states(self, name, since=0.0, until=1e9):
        return [f.states[name] for f in self.frames if name in f.states and since <= f.time <= until]

    def statuses(self, name):
        return [frame.statuses[name] for frame in self.frames if name in frame.statuses]

    def time_of(self, name):
        return self.result["vehicles"][name]["travel_time"]

    def assert_clean(self, gap=0.2):
        assert succeeded(self.result), self.result
        return self.assert_safe(gap)

    def assert_safe(self, gap=0.2):
        assert self.result.get("violations", []) == []
        assert self.result["min_gap"] is None or self.result["min_gap"] >= gap
        return self


def case(name, **changes):
    path = ROOT / "test" / "cases" / f"{name}.yaml"
    return Drive(folder=path.parent, **read_document(path) | changes)


def stuck_case(name, **changes):
    return case(f"stuck/{name}", **changes)


def write_scenario(folder, vehicles, **keys):
    path = folder / "scenario.yaml"
    path.write_text(json.dumps({"version": 1, "timeout": 60, "vehicles": vehicles} | keys))
    return path


def oaadmm(*arguments, cwd, timeout=200):
    return subprocess.run([OAADMM, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=timeout)


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def trace_of(out):
    with (out / "trace.csv").open(newline="", encoding="utf-8") as file:
        return [
            {key: value if key == "id" else float(value) for key, value in row.items()} for row in csv.DictReader(file)
        ]


def driven_time(out):
    """How far a run that is still going has got."""
    lines = (out / "trace.csv").read_text().splitlines()[1:-1] if (out / "trace.csv").exists() else []
    return float(lines[-1].split(",")[0]) if lines else -1.0


def wait_until(condition, seconds=60, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


@contextmanager
def running(nodes, folder, environment, wrap=lambda node, command: command):
    processes = []
    try:
        processes += [start(wrap(node, node_command(node, folder)), environment) for node in nodes]
        yield processes
    finally:
        stop_all(processes)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs {name} in the folder that OAADMM_SHARED names")
    return SHARED / name
