"""The paper's tuning study: how many of 220 settings work, for ADMM and for OA-ADMM."""

import itertools
from dataclasses import asdict
from typing import Any

import numpy as np

from oaadmm_ros.bench.discs import Crossing, cross
from oaadmm_ros.bench.harness import Result, in_parallel, table

PUBLISHED = {"ADMM": [86, 133, 1, 5.35, "2.3e-02"], "OA-ADMM": [49, 83, 88, 2.93, "8.8e-03"]}
KINDS = ("resolved", "violation", "timeout")


def _kind(crossing: Crossing) -> int:
    """The paper's three counts add up to 220, so each run is of one kind."""
    return 2 if crossing.timeout else int(crossing.violation)


def _row(crossings: list[Crossing]) -> list[Any]:
    kinds, delays = [_kind(c) for c in crossings], [c.delay for c in crossings if c.delay is not None]
    squares = [c.mean_squared_violation for c in crossings if c.violation]
    return [
        *(kinds.count(kind) for kind in (2, 1, 0)),
        float(np.mean(delays)) if delays else None,
        f"{np.mean(squares or [0]):.1e}",
    ]


def run(quick: bool) -> Result:
    distances, weights = (np.arange(11) / 10).tolist(), (np.arange(1, 21) / 4).tolist()
    distances, weights = (distances[::5], weights[::8]) if quick else (distances, weights)
    grid = list(itertools.product(weights, distances))
    # D enters only through phi, so plain ADMM has one outcome for each w.
    plain = dict(zip(weights, in_parallel(cross, [(weight, None) for weight in weights], "ADMM"), strict=True))
    results = {"ADMM": [plain[weight] for weight, _ in grid], "OA-ADMM": in_parallel(cross, grid, "OA-ADMM")}
    rows = [[title, *_row(crossings)] for title, crossings in results.items()]
    rows += [[f"{title}, in the paper", *row] for title, row in PUBLISHED.items()]

    def draw(figure: Any) -> None:
        from matplotlib.colors import ListedColormap

        for axes, (title, crossings) in zip(figure.subplots(1, 2), results.items(), strict=True):
            kinds = np.reshape([_kind(c) for c in crossings], (len(weights), -1))
            mesh = axes.pcolormesh(
                distances, weights, kinds, cmap=ListedColormap(["seagreen", "firebrick", "silver"]), vmin=-0.5, vmax=2.5
            )
            axes.set(title=title, xlabel="D, m", ylabel="w")
        figure.colorbar(mesh).set_ticks(range(3), labels=KINDS)

    data = {
        title: [{"w": w, "D": d, **asdict(c)} for (w, d), c in zip(grid, crossings, strict=True)]
        for title, crossings in results.items()
    }
    return Result(
        data,
        table(["", "Timeouts", "Violations", "Resolved", "Mean delay, s", "Mean squared violation, m²"], rows),
        draw,
    )
