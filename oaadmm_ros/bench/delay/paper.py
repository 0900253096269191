"""The paper's benchmark: 27 two-vehicle cases for every method and grid."""

import itertools
import random
from typing import Any

import numpy as np

from oaadmm_ros.bench.delay.geometry import best_by_speed, best_on_grid, estimated_delay
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.config.parameters import GRID_METHODS, GRIDS
from oaadmm_ros.road.junction import TURNS
from oaadmm_ros.sim.scenario_file import build_scenario

# The first vehicle comes from the south, so the other arms are on its left, in front and on its right.
CASES = list(itertools.product(TURNS, ("west", "north", "east"), TURNS))
OURS = "OA-ADMM"
BASELINES = {
    f"{'AMP-IP' if m == 'ampip' else 'TDCR'} {g}x{g}": {"method": m, "grid": g} for m in GRID_METHODS for g in GRIDS
}
METHODS: dict[str, dict] = {
    **BASELINES,
    OURS: {},
    "OA-ADMM, pure": {"pure": True},
    "ADMM": {"method": "admm"},
}
# The paper's own figures: mean delay and added delay from its summary table, and its table of cases.
PUBLISHED = dict(
    zip(
        [*BASELINES, OURS],
        [
            (4.002, 3.593),
            (1.542, 1.133),
            (1.427, 1.018),
            (3.684, 3.275),
            (1.307, 0.898),
            (1.165, 0.756),
            (0.802, 0.394),
        ],
        strict=True,
    )
)
PUBLISHED_CASES = {
    "estimate": ".80 .80 0 0 .72 .83 .80 .75 0  .75 .66 0 .72 0 0 .80 .66 .96  0 .96 0 .83 0 0 0 0 0",
    "AMP-IP 8x8": "1.66 1.55 .86 1.15 1.4 1.33 1.66 1.92 0 1.92 .59 0 1.4 0 0 1.55 .59 1.01 0 1.01 0 1.33 0 0 .86 0 0",
    "TDCR 8x8": "1.26 1.6 1.22 1.31 1.45 .35 1.26 1.21 0  1.21 .56 0 1.45 0 0 1.6 .56 .20  0 .20 0 .35 0 0 1.22 0 0",
    OURS: ".71 .55 0 .02 .15 0 .71 1.91 0  1.91 .69 0 .15 0 0 .55 .69 .02  0 .02 .01 0 .01 0 0 0 .01",
}


def speeds(seed: int | None) -> tuple[float, float]:
    """Exactly 4 m/s without a seed."""
    chance = random.Random(f"paper/{seed}")
    return (4.0, 4.0) if seed is None else (4 + chance.uniform(-0.15, 0.15), 4 + chance.uniform(-0.15, 0.15))


def case_scenario(case: tuple[str, str, str], seed: int | None = None) -> Document:
    routes = {"arm": "south", "turn": case[0]}, {"arm": case[1], "turn": case[2]}
    return {
        "timeout": 60,
        "vehicles": [
            {"id": name, "route": route, "speed": speed}
            for name, route, speed in zip("ab", routes, speeds(seed), strict=True)
        ],
    }


def _alone(turn: str, speed: float, overrides: dict) -> float | None:
    return trial(
        {"vehicles": [{"id": "a", "route": {"arm": "south", "turn": turn}, "speed": speed}]}, overrides
    ).travel_times["a"]


def _yardsticks(case: tuple[str, str, str], seed: int | None) -> tuple[float, float, float]:
    first, second = build_scenario(case_scenario(case, seed), grid=GRIDS[-1]).participants
    return estimated_delay(first, second), best_by_speed(first, second), best_on_grid(first, second)


def _measure(title: str, cases: list, seeds: list, known_alone: dict) -> dict[str, Any]:
    overrides, pure = METHODS[title], METHODS[title].get("pure", False)
    # Alone, the methods differ only in whether they are pure.
    missing = [
        (turn, speed, pure)
        for turn in TURNS
        for seed in seeds
        for speed in set(speeds(seed))
        if (turn, speed, pure) not in known_alone
    ]
    if missing:
        known_alone.update(
            zip(
                missing,
                in_parallel(_alone, [(turn, speed, {"pure": pure}) for turn, speed, _ in missing], "alone"),
                strict=True,
            )
        )
    runs = list(itertools.product(cases, seeds))
    outcomes = in_parallel(trial, [(case_scenario(*run), overrides) for run in runs], title)
    times = np.array([list(o.travel_times.values()) for o in outcomes], float)
    alone = np.array(
        [
            [known_alone[turn, speed, pure] for turn, speed in zip(case[::2], speeds(seed), strict=True)]
            for case, seed in runs
        ]
    )
    delays = np.ma.masked_invalid((times - alone).sum(axis=1).reshape(len(cases), -1))
    return {
        "mean_time": float(np.nanmean(times)),
        "delay": float(delays.mean()),
        "by_case": delays.mean(axis=1).tolist(),
        "min_gap": min(o.min_gap or 0.0 for o in outcomes),
        "failed": sum(o.failed for o in outcomes),
    }


def run(quick: bool) -> Result:
    cases, seeds = (CASES[1::13], [0]) if quick else (CASES, [0, 1, 2])
    titles = ["AMP-IP 8x8", "TDCR 8x8", OURS, "OA-ADMM, pure"] if quick else list(METHODS)
    alone: dict = {}
    measured = {title: _measure(title, cases, seeds, alone) for title in titles}
    exact = {title: _measure(title, cases, [None], alone) for title in (OURS, "OA-ADMM, pure")}
    yardsticks = np.array(in_parallel(_yardsticks, list(itertools.product(cases, [None, *seeds])), "geometry")).reshape(
        len(cases), -1, 3
    )
    estimate, best, on_grid = yardsticks[:, 1:].mean(axis=(0, 1)).tolist()
    exact_best = float(yardsticks[:, 0, 1].mean())

    rows = [
        [
            t,
            m["mean_time"],
            m["delay"],
            m["delay"] - estimate,
            m["min_gap"],
            m["failed"],
            *PUBLISHED.get(t, (None, None)),
        ]
        for t, m in measured.items()
    ]
    text = table(
        ["Method", "Time, s", "Delay, s", "Added, s", "Closest, m", "Failed", "Paper: delay", "Paper: added"], rows
    )
    text += f"\nEstimated delay {estimate:.2f} s (paper: 0.41). Best possible by speed alone {best:.2f} s, "
    text += f"and on the 8x8 grid {on_grid:.2f} s.\n"
    text += f"At exactly 4 m/s: delay {exact[OURS]['delay']:.2f} s, closest {exact[OURS]['min_gap']:.2f} m; "
    text += f"pure {exact['OA-ADMM, pure']['delay']:.2f} s; by speed alone {exact_best:.2f} s.\n"
    text += "\nDelay of each case, in s, with the paper's in brackets:\n\n"
    columns = {"estimate": yardsticks[:, 1:, 0].mean(axis=1).tolist()} | {
        t: measured[t]["by_case"] for t in list(PUBLISHED_CASES)[1:]
    }
    rows = []
    for place, case in enumerate(cases):
        pairs = [
            (values[place], float(PUBLISHED_CASES[title].split()[CASES.index(case)]))
            for title, values in columns.items()
        ]
        cells = [
            f"{'failed' if ours is None else format(round(ours, 2) + 0.0, '.2f')} ({theirs:.2f})"
            for ours, theirs in pairs
        ]
        rows.append([*case, *yardsticks[place, 1:, 1:].mean(axis=0).tolist(), *cells])
    text += table(["Turn", "Other from", "Its turn", "Speed alone", "On the grid", *columns], rows)

    def draw(figure: Any) -> None:
        axes, places = figure.subplots(), np.arange(len(titles))
        axes.bar_label(
            axes.bar(places - 0.2, [m["delay"] for m in measured.values()], 0.4, label="measured"), fmt="%.2f"
        )
        axes.bar(
            places + 0.2,
            [PUBLISHED.get(title, (np.nan,))[0] for title in titles],
            0.4,
            color="silver",
            label="the paper's",
        )
        axes.axhline(best, color="black", linestyle=":", label="best by speed alone")
        axes.set_xticks(places, [title.replace(" ", "\n") for title in titles])
        axes.set(ylabel="mean delay a case, s")
        axes.legend()

    data = {
        "cases": cases,
        "methods": measured,
        "at_exactly_4": exact,
        "estimated_delay": estimate,
        "best_by_speed": best,
        "best_on_grid": on_grid,
    }
    return Result(data, text, draw, safe=not (measured[OURS]["failed"] or exact[OURS]["failed"]))
