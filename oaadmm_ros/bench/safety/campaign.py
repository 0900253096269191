"""Random scenes on bad networks and plants: does anyone touch, break the invariant, or get stuck?"""

import itertools
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.safety import tracking
from oaadmm_ros.bench.safety.mutation import Run, search
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.hazards import CROWD, SHORT_SCENES, on_stock_bases, scene
from oaadmm_ros.bench.scenes.mixed_fleets import MIXED_SCENES, mixed_scene
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.road.junction import ARMS, TURNS

LOSSES, LATENCIES = (0.0, 0.1, 0.3, 0.5), (0.0, 0.1, 0.2, 0.3)
SEARCH, STOCK, STOCK_CROWD = "search", "twist bases, short", "twist bases, crowd"


def _four_at_once(seed: int, loss: float, latency: float) -> Document:
    turns = np.random.default_rng(seed).choice(TURNS, 4).tolist()
    vehicles = [
        {"id": arm, "route": {"arm": arm, "turn": turn, "exit": 22}, "speed": 6}
        for arm, turn in zip(ARMS, turns, strict=True)
    ]
    return {"seed": seed, "network": {"loss": loss, "latency": latency, "jitter": latency / 4}, "vehicles": vehicles}


def _row(title: str, runs: list[Run]) -> list[Any]:
    outcomes = [outcome for _, outcome in runs]
    gaps = [o.min_gap for o in outcomes if o.closed_in and o.min_gap is not None]
    counts = sum(o.contact for o in outcomes), sum(bool(o.violations) for o in outcomes), sum(o.stuck for o in outcomes)
    faults, stray = sum(o.faults for o in outcomes), max(o.stray for o in outcomes)
    return [
        title,
        len(outcomes),
        *counts,
        min(gaps, default=None),
        stray,
        faults,
        sum(bool(o.alarms) for o in outcomes),
    ]


def _campaign(title: str, documents: list[Document]) -> list[Run]:
    return list(zip(documents, in_parallel(trial, [(d, {}) for d in documents], title), strict=True))


def stock_campaigns(short: int, crowds: int) -> dict[str, list[Run]]:
    return {
        STOCK: _campaign(STOCK, [on_stock_bases(kind, seed) for kind in SHORT_SCENES for seed in range(short)]),
        STOCK_CROWD: _campaign(STOCK_CROWD, [on_stock_bases(CROWD, seed) for seed in range(crowds)]),
    }


def run(quick: bool) -> Result:
    short, crowds, repeats = (4, 2, 1) if quick else (380, 80, 3)
    losses, latencies = (LOSSES[::3], LATENCIES[::3]) if quick else (LOSSES, LATENCIES)
    campaigns = {kind: _campaign(kind, [scene(kind, seed) for seed in range(short)]) for kind in SHORT_SCENES}
    campaigns[SEARCH] = search(
        [run for runs in campaigns.values() for run in runs], *((1, 2, 2) if quick else (8, 14, 3))
    )
    campaigns[CROWD] = _campaign(CROWD, [scene(CROWD, seed) for seed in range(crowds)])
    campaigns |= stock_campaigns(*((1, 1) if quick else (110, 30)))
    for kind in MIXED_SCENES:
        campaigns[kind] = _campaign(kind, [mixed_scene(kind, seed) for seed in range(2 if quick else 100)])
    failures = [
        {"scenario": document, "outcome": asdict(outcome)}
        for title, runs in campaigns.items()
        for document, outcome in runs
        # A short scene may leave no way through; docs/benchmarks.md says how.
        if outcome.unsafe or (outcome.stuck and title in (CROWD, STOCK_CROWD))
    ]
    different = len({json.dumps(document) for runs in campaigns.values() for document, _ in runs})
    tracking_table, tracked = tracking.measure(quick)
    sweep = in_parallel(
        trial,
        [(_four_at_once(s, *link), {}) for link in itertools.product(losses, latencies) for s in range(repeats)],
        "delay",
    )
    delays = np.array([o.mean_delay for o in sweep], float).reshape(len(losses), len(latencies), repeats).mean(axis=2)

    headings = "", "Scenes", "Contact", "Violation", "Stuck", "Closest, m", "Worst stray / bound", "Failed solves"
    text = table((*headings, "Alarms"), [_row(title, runs) for title, runs in campaigns.items()])
    text += f"\nThat is {different} different scenes.\n\n{tracking_table}"
    text += "\nDelay a vehicle, in s, for four that arrive at once at 6 m/s:\n\n"
    text += table(
        ["Loss", *(f"{1e3 * latency:.0f} ms" for latency in latencies)],
        [[f"{loss:.0%}", *row] for loss, row in zip(losses, delays.tolist(), strict=True)],
    )

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        for loss, row in zip(losses, delays, strict=True):
            left.plot(1e3 * np.array(latencies), row, "o-", label=f"{loss:.0%} loss")
        left.set(xlabel="latency, ms", ylabel="delay a vehicle, s", ylim=0)
        left.legend()
        for title, runs in campaigns.items():
            gaps = sorted(o.min_gap or 0.0 for _, o in runs if o.closed_in or o.contact)
            right.plot(gaps, np.arange(1, len(gaps) + 1) / len(runs) * 100, label=title)
        right.set(xlabel="closest gap, m", ylabel="scenes that came closer, %", xlim=(0, 2))
        right.legend(fontsize="small")

    data = {
        "campaigns": {title: [asdict(o) for _, o in runs] for title, runs in campaigns.items()},
        "tracking": {title: [result._asdict() for result in results] for title, results in tracked.items()},
        "delay": {"loss": losses, "latency": latencies, "seconds": delays.tolist()},
        "failed_scenarios": failures,
    }
    strayed = any(result.stray > result.bound for results in tracked.values() for result in results)
    return Result(data, text, draw, safe=not (failures or strayed or any(o.failed for o in sweep)))
