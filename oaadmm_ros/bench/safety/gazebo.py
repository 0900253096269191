"""The deployment guide's car on Gazebo's stock Ackermann plugin, judged from Gazebo's poses."""

import csv
import json
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.share import examples
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.errors import MachineError
from oaadmm_ros.gazebo.engine import gazebo_python
from oaadmm_ros.gazebo.session import OAADMM
from oaadmm_ros.report import folder
from oaadmm_ros.road.junction import HALF_BOX
from oaadmm_ros.sim.ride import WINDOW

DEFAULT_GAIN = {"mismatch": {"steering_lag": 1.0}}
BEFORE_TURN = 4.0  # m before the junction at which the kills begin
QUICK_FOUR = "quick steering, four left"
BOUNDS = "actuator_delay", "braking_error", "odometry_delay", "tracking_error"

Run = dict[str, Any]


def scene(turns: dict[str, str], parameters: Document | None = None, **keys: Any) -> Document:
    """`turns` are by arm."""
    car = read_document(examples()["gazebo"])["parameters"] | (parameters or {})
    vehicles = [{"id": arm, "route": {"arm": arm, "turn": turn}} for arm, turn in turns.items()]
    return {"parameters": car, "vehicles": vehicles} | keys


def _in_gazebo(document: Document, scratch: Path, *command: Any) -> None:
    (scratch / "scene.yaml").write_text(json.dumps(document))
    done = subprocess.run(
        [*OAADMM, "gazebo", "scene.yaml", "--out", "out", *command], cwd=scratch, capture_output=True, text=True
    )
    if done.returncode not in (0, 1) or not (scratch / "out" / folder.SUMMARY).exists():
        raise MachineError(f"a run in Gazebo failed:\n{done.stderr[-2000:]}")


def play(document: Document) -> Run:
    """Its summary, with each vehicle's `trace`."""
    with tempfile.TemporaryDirectory() as scratch:
        _in_gazebo(document, Path(scratch))
        traces = defaultdict(list)
        with Path(scratch, "out", folder.TRACE).open(newline="") as file:
            for row in csv.DictReader(file):
                traces[row["id"]].append([float(row[column]) for column in ("t", "x", "y", "speed")])
        return json.loads(Path(scratch, "out", folder.SUMMARY).read_text()) | {"trace": traces}


def calibrated(keys: Document) -> Document:
    """The bounds that `oaadmm calibrate` finds, from a file that has none."""
    document = scene({"south": "left"}, **keys)
    car = {key: value for key, value in document["parameters"].items() if key not in (*BOUNDS, "initial_speed")}
    car |= {"vehicle_id": "south", "use_sim_time": True, "odometry_offset": float(car["wheelbase"]) / 2}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "car.yaml").write_text(yaml.safe_dump(car))
        _in_gazebo(document, Path(scratch), "--with", *OAADMM, "calibrate", "car.yaml", "--yes")
        found = yaml.safe_load(Path(scratch, "car.calibrated.yaml").read_text())
    return {
        key: value for key, value in found.items() if key in (*BOUNDS, "max_braking", "max_acceleration", "max_speed")
    }


def killed(document: Document, whole: Run, count: int) -> list[Document]:
    """The same lone car with its planner killed at places evenly spread through its turn."""
    ((name, trace),) = whole["trace"].items()
    times = [t for t, x, y, _ in trace if y > -HALF_BOX - BEFORE_TURN and abs(x) < HALF_BOX]
    kills = np.linspace(times[0], times[-1], count).round(2).tolist()
    return [document | {"events": [{"time": time, "vehicle": name, "action": "power_off"}]} for time in kills]


def peak_acceleration(run: Run) -> float:
    stride, speeds = round(WINDOW / PERIOD), [np.array(trace)[:, -1] for trace in run["trace"].values()]
    return max(float(np.abs(v[stride:] - v[:-stride]).max()) / WINDOW for v in speeds)


def _row(title: str, document: Document, runs: list[Run]) -> list[Any]:
    times = [trip["travel_time"] for run in runs for trip in run["vehicles"].values()]
    gap = min((run["min_gap"] for run in runs if run["min_gap"] is not None), default=None)
    stray, bound = max(max(run["strays"].values()) for run in runs), float(document["parameters"]["tracking_error"])
    jerk = max(ride["peak_jerk"] for run in runs for ride in run["rides"].values())
    contacts, mean = sum(run["collisions"] for run in runs), None if None in times else float(np.mean(times))
    return [title, len(runs), contacts, gap, stray, bound, max(map(peak_acceleration, runs)), jerk, mean]


def _stop_row(title: str, document: Document, runs: list[Run]) -> list[Any]:
    vehicle = Parameters(**{key: value for key, value in document["parameters"].items() if key != "initial_speed"})
    stops = [stop for run in runs for stop in run["stops"].values()]
    announced = max(stop["distance"] / stop["announced"] for stop in stops)
    own_speed = max(stop["distance"] / vehicle.stopping_distance(stop["speed"]) for stop in stops)
    return [title, len(stops), max(max(run["strays"].values()) for run in runs), announced, own_speed]


def run(quick: bool) -> Result:
    gazebo_python()
    four, left, right = dict.fromkeys(("south", "east", "north", "west"), "left"), {"south": "left"}, {"south": "right"}
    (found,), declared = in_parallel(calibrated, [(DEFAULT_GAIN,)], "calibration"), {"actuator_delay": 1.0}
    lone = {"quick steering, left": scene(left), "default gain, declared, left": scene(left, declared, **DEFAULT_GAIN)}
    if not quick:
        lone["quick steering, right"] = scene(right)
        lone["default gain, calibrated, right"] = scene(right, found, **DEFAULT_GAIN)
    undeclared = "default gain, undeclared, left"
    scenes = lone | {QUICK_FOUR: scene(four), undeclared: scene(left, **DEFAULT_GAIN)}
    if not quick:
        scenes["default gain, declared, four left"] = scene(four, declared, **DEFAULT_GAIN)
        scenes["default gain, calibrated, four left"] = scene(four, found, **DEFAULT_GAIN)
    # Four at once tie, and chance decides their order.
    repeats = {title: 1 if quick else 12 if title == QUICK_FOUR else 2 for title in scenes}
    runs = {title: in_parallel(play, [(document,)] * repeats[title], title) for title, document in scenes.items()}
    stops = {
        title: in_parallel(
            play, [(d,) for d in killed(document, runs[title][0], 2 if quick else 20)], f"kills, {title}"
        )
        for title, document in lone.items()
    }

    headings = (
        "",
        "Runs",
        "Contacts",
        "Closest, m",
        "Stray, m",
        "Bound, m",
        "Acceleration, m/s²",
        "Jerk, m/s³",
        "Time, s",
    )
    text = table(headings, [_row(title, scenes[title], runs[title]) for title in sorted(scenes, reverse=True)])
    text += "\nWith the planner killed:\n\n"
    headings_of_stops = "", "Kills", "Stray, m", "Way / announced", "Way / that for its speed"
    text += table(headings_of_stops, [_stop_row(title, lone[title], results) for title, results in stops.items()])
    text += f"\nCalibrated: {', '.join(f'`{key}: {value:g}`' for key, value in found.items())}.\n"
    text += f"\nUndeclared, it says: {runs[undeclared][0]['warnings'].get('south', 'nothing')}\n"

    def draw(figure: Any) -> None:
        for axes, (title, results) in zip(figure.subplots(1, 2, sharey=True), stops.items(), strict=False):
            _, x, y, _ = np.transpose(runs[title][0]["trace"]["south"])
            axes.plot(x, y, color="0.7", label="undisturbed")
            axes.plot(*np.transpose([r["trace"]["south"][-1][1:3] for r in results]), "o", label="at rest after a kill")
            axes.set(title=title, xlim=(-19, 7), ylim=(-12, 5), aspect="equal", xlabel="m")
            axes.legend(loc="lower left")

    judged = [
        *(r for title, results in runs.items() if title != undeclared for r in results),
        *(r for results in stops.values() for r in results),
    ]
    data = {"calibrated": found, "runs": [{key: value for key, value in r.items() if key != "trace"} for r in judged]}
    return Result(data, text, draw, safe=not any(r["collisions"] or r["violations"] for r in judged))
