"""After the paper's tuning study: which values of D and w work, for ADMM and for OA-ADMM."""

import itertools
from dataclasses import asdict
from typing import Any

import numpy as np

from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.method.discs import RADIUS, Crossing, cross

PUBLISHED = {"ADMM": [220, 86, 133, 1, 5.35, "2.3e-02"], "OA-ADMM": [220, 49, 83, 88, 2.93, "8.8e-03"]}
KINDS = ("resolved", "violation", "timeout")
OFFSETS = (0.0, 0.1)  # m right of the centre line


def _kind(crossing: Crossing) -> int:
    """The paper's three counts add up to 220, so each run is of one kind."""
    return 2 if crossing.timeout else int(crossing.violation)


def _row(crossings: list[Crossing]) -> list[Any]:
    kinds, delays = [_kind(c) for c in crossings], [c.delay for c in crossings if c.delay is not None]
    squares = [c.mean_squared_violation for c in crossings if c.violation]
    return [
        len(crossings),
        *(kinds.count(kind) for kind in (2, 1, 0)),
        float(np.mean(delays)) if delays else None,
        f"{np.mean(squares):.1e}" if squares else None,
    ]


def run(quick: bool) -> Result:
    distances, weights = (np.arange(11) / 10).tolist(), (np.arange(1, 21) / 4).tolist()
    distances, weights = (distances[::10], weights[::19]) if quick else (distances, weights)
    # D enters only through phi, so plain ADMM has one run for each w.
    settings = list(itertools.product(weights, [None, *distances], OFFSETS))
    results = dict(zip(settings, in_parallel(cross, settings, "tuning"), strict=True))
    groups: dict[str, list] = {
        "ADMM": [None],
        f"OA-ADMM, D ≤ {2 * RADIUS:g} m": [d for d in distances if d <= 2 * RADIUS],
        f"OA-ADMM, D > {2 * RADIUS:g} m": [d for d in distances if d > 2 * RADIUS],
    }
    rows = [
        [f"{offset:g}", title, *_row([results[w, d, offset] for w in weights for d in chosen])]
        for offset in OFFSETS
        for title, chosen in groups.items()
    ]
    rows += [[None, f"{title}, in the paper", *row] for title, row in PUBLISHED.items()]

    def draw(figure: Any) -> None:
        from matplotlib.colors import ListedColormap

        colours = ListedColormap(["seagreen", "firebrick", "silver"])
        panels = figure.subplots(1, 4, sharey=True, width_ratios=(1, 8) * 2).reshape(2, 2)
        for (plain, adaptive), offset in zip(panels, OFFSETS, strict=True):
            for axes, chosen, places in ((plain, [None, None], [0, 1]), (adaptive, distances, distances)):
                kinds = [[_kind(results[w, d, offset]) for d in chosen] for w in weights]
                mesh = axes.pcolormesh(places, weights, kinds, cmap=colours, vmin=-0.5, vmax=2.5)
            plain.set(title="ADMM", xticks=[])
            adaptive.set(title=f"OA-ADMM, offset {offset:g} m", xlabel="D, m")
        panels[0, 0].set(ylabel="w")
        figure.colorbar(mesh).set_ticks(range(3), labels=KINDS)

    runs = [{"w": w, "D": d, "offset": offset, **asdict(c)} for (w, d, offset), c in results.items()]
    headings = ["Offset, m", "", "Runs", "Timeouts", "Violations", "Resolved", "Delay, s", "Squared violation, m²"]
    return Result({"runs": runs}, table(headings, rows), draw)
