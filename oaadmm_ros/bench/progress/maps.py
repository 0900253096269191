"""Public maps: the paper's junction, a roundabout, a ramp, a Lanelet2 junction, model cars, and random routes."""

import itertools
import random
from pathlib import Path
from typing import Any

from oaadmm_ros.bench.delay.paper import CASES
from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.map_trips import drive_alone, model_cars, through_junction
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.junction import junction_route

TOWNS = ("Town03", "Town04", "Town07")
PAPER_JUNCTION = (-150.1, 34.9)  # in Town07
LANELET2, CPM_LAB = "lanelet2_example.osm", "cpm_lab.xml"
LANELET2_JUNCTION = (415.0, 575.0)


def _scenario(town: Path, trips: list[tuple], speed: float) -> Document:
    vehicles = [
        {"id": f"v{n}", "route": {"from": list(start), "to": list(goal)}, "start_time": time}
        for n, (start, goal, time) in enumerate(trips)
    ]
    return {"map": str(town), "timeout": 900, "parameters": {"speed": speed}, "vehicles": vehicles}


def paper_case(folder: Path, case: tuple[str, str, str]) -> Document:
    ends = [
        (junction_route(arm, turn).points[[0, -1]] + PAPER_JUNCTION).tolist()
        for arm, turn in (("south", case[0]), case[1:])
    ]
    return _scenario(folder / "Town07.xodr", [(*pair, 0) for pair in ends], 4)


def roundabout(folder: Path, seed: int = 0) -> Document:
    """Two waves from all four arms. Seed 0 starts them together; others draw exits and up to 6 s for each arm."""
    entries = (5, -55), (55, 7.8), (-6.3, 55), (-55, -0.5)
    exits, chance = [(-10, -55), (55, -7.2), (7.8, 55), (-55, 3)], random.Random(f"roundabout/{seed}")
    offsets, trips = [chance.uniform(0, 6) if seed else 0.0 for _ in entries], []
    for wave, (place, start) in itertools.product((0, 1), enumerate(entries)):
        quarters = chance.randint(1, 3) if seed else 2 + wave
        trips.append((start, exits[(place + quarters) % len(exits)], 2 * wave + offsets[place]))
    return _scenario(folder / "Town03.xodr", trips, 7)


def ramp_merge(folder: Path) -> Document:
    """The loop ramp and the carriageway's right lane reach the merge together."""
    starts = (130, 34), (150, -7.4)
    return _scenario(
        folder / "Town04.xodr", [(start, (0, -6), 1.5 * wave) for wave in range(3) for start in starts], 12
    )


def run(quick: bool, maps: Path | None = None) -> Result:
    if maps is None or not all((maps / f"{town}.xodr").is_file() for town in TOWNS):
        raise InputError(f"--maps: name a folder that holds {', '.join(town + '.xodr' for town in TOWNS)}")
    folder, trips = maps.absolute(), 1 if quick else 20
    files = {path.name: path for kind in ("xodr", "osm", "xml") for path in sorted(folder.rglob(f"*.{kind}"))}
    scenes = {
        "Town07, the paper's 27 cases": [paper_case(folder, case) for case in (CASES[:2] if quick else CASES)],
        "Town03, roundabout, 8 vehicles": [roundabout(folder, seed) for seed in range(1 if quick else 6)],
        "Town04, ramp merge, 6 vehicles": [ramp_merge(folder)],
    }
    if LANELET2 in files:
        scenes["Lanelet2 junction, 6 vehicles"] = [
            through_junction(files[LANELET2], LANELET2_JUNCTION, 6, s) for s in range(1 if quick else 5)
        ]
    if CPM_LAB in files:
        count, duration = (3, 10) if quick else (15, 300)
        scenes = {f"CPM Lab, {count} model cars, {duration} s": [model_cars(files[CPM_LAB], count, duration)]} | scenes
    results = iter(
        in_parallel(trial, [(document, {}) for documents in scenes.values() for document in documents], "scenes")
    )
    outcomes = {title: [next(results) for _ in documents] for title, documents in scenes.items()}
    alone = {p.stem: in_parallel(drive_alone, [(p, seed) for seed in range(trips)], p.stem) for p in files.values()}
    rows = [
        [
            t,
            len(os),
            sum(o.failed for o in os),
            min(o.min_gap or 0.0 for o in os),
            spread([o.mean_delay or 0.0 for o in os]),
        ]
        for t, os in outcomes.items()
    ]
    text = table(["Scene", "Runs", "Failed", "Closest, m", "Delay a vehicle, s"], rows) + "\n"
    rows = [
        [
            town,
            len(ds),
            sum(d["arrived"] for d in ds),
            sum(d["length"] for d in ds) / 1e3,
            max(d["furthest"] for d in ds),
        ]
        for town, ds in alone.items()
    ]
    text += table(["Random routes, alone", "Routes", "Arrived", "Length, km", "Furthest from the route, m"], rows)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for town, drives in alone.items():
            axes.plot([d["length"] for d in drives], [d["furthest"] for d in drives], "o", label=town)
        axes.set(xlabel="route length, m", ylabel="furthest from the route, m", ylim=(0, 0.7))
        axes.legend()

    safe = not any(o.failed for os in outcomes.values() for o in os) and all(
        d["arrived"] for ds in alone.values() for d in ds
    )
    return Result(
        {"scenes": {title: [vars(o) for o in os] for title, os in outcomes.items()}, "alone": alone}, text, draw, safe
    )
