"""Among people: does a vehicle touch anybody, is it walked into, and what does its caution cost?"""

import importlib.util
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.safety import orca
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.people import behind_a_van, crossings, generated_crowd, with_faulty_perception
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.sim.tracks import read_tracks

OURS: Document = {}
STOP_AND_WAIT: Document = {"person_speed": 0, "corridor": 0}  # it yields as to any vehicle, and keeps to its route


class Run(NamedTuple):
    time: float  # the timeout, if it has not arrived
    touched_moving: bool
    touched: bool
    violated: bool = False
    arrived: bool = True


def drive(document: Document, overrides: dict[str, Any]) -> Run:
    """Of the first vehicle."""
    own, *others = document["vehicles"]
    summary = simulate(build_scenario(document | {"vehicles": [own | overrides, *others]}))
    time, contacts = summary["vehicles"][own["id"]]["travel_time"], summary["contacts"]
    moving = any(not contact.get("at_rest") for contact in contacts)
    return Run(time or document["timeout"], moving, bool(contacts), bool(summary["violations"]), time is not None)


def _by_orca(document: Document, setting: orca.Setting) -> Run:
    return Run(*orca.cross(document, setting))


def _row(crowd: str, method: str, runs: list[Run], alone: Run) -> list[Any]:
    moving, touched = sum(run.touched_moving for run in runs), sum(run.touched for run in runs)
    return [crowd, method, len(runs), moving, touched - moving, spread([run.time / alone.time for run in runs])]


def _crowd_rows(crowd: str, documents: list[Document]) -> tuple[list[list[Any]], list[Run]]:
    """ORCA is shown at the setting that touches least, and then is the quickest."""
    documents, rows, found = [documents[0] | {"tracks": {}}, *documents], [], {}
    for method, overrides in (("ours", OURS), ("stop and wait", STOP_AND_WAIT)):
        alone, *found[method] = in_parallel(drive, [(d, overrides) for d in documents], f"{crowd}, {method}")
        rows.append(_row(crowd, method, found[method], alone))
    if importlib.util.find_spec("pyrvo"):
        runs = iter(in_parallel(_by_orca, [(d, s) for s in orca.SETTINGS for d in documents], f"{crowd}, ORCA"))
        tried = {setting: [next(runs) for _ in documents] for setting in orca.SETTINGS}
        best = min(tried, key=lambda s: (sum(run.touched for run in tried[s]), sum(run.time for run in tried[s])))
        rows.append(_row(crowd, f"ORCA, {best.horizon:g} s, {best.spare:g} m", tried[best][1:], tried[best][0]))
    return rows, found["ours"]


def _scenes_row(title: str, runs: list[Run]) -> list[Any]:
    counts = np.sum(
        [(r.arrived, r.violated, r.touched_moving, r.touched and not r.touched_moving) for r in runs], axis=0
    )
    return [title, len(runs), *counts.tolist(), spread([run.time for run in runs], 1)]


def run(quick: bool, tracks: Path | None = None) -> Result:
    """Without `tracks`, only generated crowds are crossed."""
    count, moments, faulty = (2, 2, 2) if quick else (40, 21, 1000)
    crowds = {"generated": generated_crowd(0, 400)} | ({tracks.name: read_tracks(tracks)} if tracks else {})
    rows, ours = [], {}
    for name, crowd in crowds.items():
        more, ours[name] = _crowd_rows(name, crossings(crowd, count))
        rows += more
    scenes = {
        "behind a van": [behind_a_van(time) for time in np.linspace(5, 10, moments).tolist()],
        "faulty perception": [with_faulty_perception(seed) for seed in range(faulty)],
    }
    ours |= {title: in_parallel(drive, [(d, OURS) for d in documents], title) for title, documents in scenes.items()}

    text = table(("Crowd", "", "Crossings", "Touched moving", "Walked into", "Time / alone"), rows)
    text += "" if importlib.util.find_spec("pyrvo") else "\nORCA is left out: `pip install --no-deps pyrvo` adds it.\n"
    headings = "", "Scenes", "Arrived", "Violation", "Touched moving", "Walked into", "Time, s"
    text += "\n" + table(headings, [_scenes_row(title, ours[title]) for title in scenes])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for name in crowds:
            axes.plot(sorted(run.time for run in ours[name]), np.linspace(0, 100, count), label=name)
        axes.set(xlabel="time of a crossing, s", ylabel="crossings that were quicker, %")
        axes.legend()

    data = {title: [run._asdict() for run in runs] for title, runs in ours.items()}
    return Result(data, text, draw, safe=not any(run.violated for runs in ours.values() for run in runs))
