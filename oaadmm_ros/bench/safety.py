"""Random scenarios on a bad network: does anyone touch, does anyone get stuck, and what does the network cost?"""

import itertools
from dataclasses import asdict
from typing import Any

import numpy as np

from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes import Document, random_scenario
from oaadmm_ros.bench.trial import Outcome, trial
from oaadmm_ros.road.junction import ARMS, TURNS

LOSSES, LATENCIES = (0.0, 0.1, 0.3, 0.5), (0.0, 0.1, 0.2, 0.3)


def _four_at_once(seed: int, loss: float, latency: float) -> Document:
    turns = np.random.default_rng(seed).choice(TURNS, 4).tolist()
    vehicles = [
        {"id": arm, "route": {"arm": arm, "turn": turn, "exit": 22}, "speed": 6}
        for arm, turn in zip(ARMS, turns, strict=True)
    ]
    return {"seed": seed, "network": {"loss": loss, "latency": latency, "jitter": latency / 4}, "vehicles": vehicles}


def _row(title: str, outcomes: list[Outcome], guarded: bool) -> list[Any]:
    gaps = [o.min_gap for o in outcomes if o.min_gap is not None]
    delays = [o.mean_delay for o in outcomes if o.mean_delay is not None]
    counts = len(outcomes), sum(o.contact for o in outcomes), sum(o.stuck for o in outcomes)
    tracking = (max(o.stray for o in outcomes), sum(o.stray > 1 for o in outcomes)) if guarded else (None, None)
    return [title, *counts, min(gaps), float(np.mean(delays)) if delays else None, *tracking]


def run(quick: bool) -> Result:
    count, pure_count, repeats = (4, 2, 1) if quick else (500, 100, 3)
    losses, latencies = (LOSSES[::3], LATENCIES[::3]) if quick else (LOSSES, LATENCIES)
    campaigns: dict[str, list[tuple]] = {
        "exact plant": [(random_scenario(seed), {}) for seed in range(count)],
        "mismatch and noise": [(random_scenario(seed, rough=True), {}) for seed in range(count)],
        "pure OA-ADMM, exact plant": [(random_scenario(seed), {"pure": True}) for seed in range(pure_count)],
    }
    outcomes = {title: in_parallel(trial, jobs, title) for title, jobs in campaigns.items()}
    sweep = in_parallel(
        trial,
        [(_four_at_once(s, *link), {}) for link in itertools.product(losses, latencies) for s in range(repeats)],
        "delay",
    )
    delays = np.array([o.mean_delay for o in sweep], float).reshape(len(losses), len(latencies), repeats).mean(axis=2)

    failures = [
        job[0]
        for title in list(campaigns)[:2]
        for job, o in zip(campaigns[title], outcomes[title], strict=True)
        if o.failed
    ]
    headings = (
        "",
        "Scenarios",
        "Contact",
        "Stuck",
        "Closest, m",
        "Delay a vehicle, s",
        "Worst stray / bound",
        "Over the bound",
    )
    text = table(headings, [_row(title, results, "pure" not in title) for title, results in outcomes.items()])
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
        shares = [100 * np.mean([o.failed for o in results]) for results in outcomes.values()]
        right.bar_label(right.barh(list(outcomes), shares), fmt="%.1f")
        right.set(xlabel="scenarios with contact or gridlock, %")

    data = {
        "campaigns": {title: [asdict(o) for o in results] for title, results in outcomes.items()},
        "delay": {"loss": losses, "latency": latencies, "seconds": delays.tolist()},
        "failed_scenarios": failures,
    }
    return Result(data, text, draw, safe=not failures and not any(o.failed for o in sweep))
