"""How good the passing order is: against an ideal schedule at one junction, and across several."""

from typing import Any

import numpy as np

from oaadmm_ros.bench.delay.ideal import ideal_delay_of
from oaadmm_ros.bench.flows import Delays, drive, spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes.towns import four_junctions, grid_town, rows_at_junction

SPACINGS = (35, 60, 100)  # m
PARTS = 3  # of the grid's run, whose delays are compared


def _against(runs: list[Delays], ideal: list[float]) -> tuple[str, float]:
    return spread(ideal), sum(run.mean for run in runs) / max(sum(ideal), 1e-9)


def _parts(run: Delays) -> list[float]:
    return [float(part.mean()) for part in np.array_split(run.each, PARTS)]


def _row(title: str, runs: list[Delays]) -> list[Any]:
    gaps = [run.min_gap for run in runs if run.min_gap is not None]
    counts = len(runs), sum(len(run.each) for run in runs), sum(run.failed for run in runs)
    worst = f"{max(max(run.each) for run in runs):.1f}"
    return [title, *counts, min(gaps, default=None), spread([run.mean for run in runs]), worst]


def run(quick: bool) -> Result:
    counts, row_seeds, seeds = ((4,), 1, 1) if quick else ((8, 12), 20, 5)
    spacings, short, long = (SPACINGS[:1], 3.0, 6.0) if quick else (SPACINGS, 60.0, 600.0)
    grid = f"3 by 3 grid, {long:g} s"
    rows = {f"{count} at one junction": [rows_at_junction(count, s) for s in range(row_seeds)] for count in counts}
    # The long runs first, so that no core is left idle at the end.
    scenes = {grid: [grid_town(seed, long) for seed in range(seeds)]}
    for spacing in spacings:
        scenes[f"four junctions, {spacing} m apart"] = [four_junctions(spacing, s, short) for s in range(seeds)]
    scenes |= rows
    results = iter(in_parallel(drive, [(d, {}) for documents in scenes.values() for d in documents], "order"))
    runs = {title: [next(results) for _ in documents] for title, documents in scenes.items()}
    ideals, safe_ideals = (
        {title: in_parallel(ideal_delay_of, [(d, safe) for d in group], "ideal") for title, group in rows.items()}
        for safe in (False, True)
    )

    headings = "", "Seeds", "Vehicles", "Failed", "Closest, m", "Delay a vehicle, s", "Worst vehicle, s"
    text = table(headings, [_row(title, runs[title]) for title in reversed(runs)]) + "\n"
    against = [
        [title, *_against(runs[title], ideals[title]), *_against(runs[title], safe_ideals[title])] for title in rows
    ]
    text += table(["", "Ideal schedule, s", "Ours over that", "Safe schedule, s", "Ours over that"], against) + "\n"
    parts = np.array([_parts(run) for run in runs[grid]]).T.tolist()
    text += table(["Delay a vehicle, s", "First third", "Second", "Last"], [[grid, *map(spread, parts)]])

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        for title, ideal in ideals.items():
            left.plot(ideal, [run.mean for run in runs[title]], "o", label=title)
        left.axline((0, 0), slope=1, color="grey")
        left.set(xlabel="ideal schedule, s", ylabel="delay a vehicle, s")
        left.legend()
        for run in runs[grid]:
            right.plot(run.each, ".", markersize=2)
        right.set(xlabel="vehicles of the grid, in the order of their arrival", ylabel="delay, s")

    each = {title: [run._asdict() for run in group] for title, group in runs.items()}
    data = {"runs": each, "ideal": ideals, "safe_ideal": safe_ideals}
    return Result(data, text, draw, safe=not any(run.failed for group in runs.values() for run in group))
