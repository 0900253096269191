"""Poisson traffic at the built-in junction, against the best grid method and SUMO."""

import itertools
from typing import Any

import numpy as np

from oaadmm_ros.bench import sumo
from oaadmm_ros.bench.flows import Delays, delays_of, drive, spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes import Document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.junction import ARMS, TURNS, junction_route
from oaadmm_ros.sim.scenario_file import build_scenario

ARM, SPEED, RANGE = 100.0, 8.0, 80.0
DRAIN = 120.0  # s after the last arrival
OURS, UNSYNCHRONISED, TDCR = "OA-ADMM", "OA-ADMM, boots and clocks an hour apart", "TDCR 8x8"
WAYS = list(itertools.product(ARMS, TURNS))


def _scenario(rate: int, duration: float, seed: int) -> Document:
    flow = {"rate": rate, "duration": duration, "arm_length": ARM, "speed": SPEED, "range": RANGE}
    return {"seed": seed, "timeout": duration + DRAIN, "flows": [flow]}


def _sumo(control: str, document: Document) -> Delays:
    ways = {junction_route(*way, ARM, ARM).points.tobytes(): way for way in WAYS}
    arrivals = [(p.start_time, *ways[p.route.points.tobytes()]) for p in build_scenario(document).participants]
    vehicle, lonely = Parameters(speed=SPEED), [(100.0 * place, "south", turn) for place, turn in enumerate(TURNS)]
    finishes = sumo.arrival_times("priority road", lonely, ARM, vehicle, 400)
    alone = {turn: (finish or np.nan) - time for (time, _, turn), finish in zip(lonely, finishes, strict=True)}
    finishes = sumo.arrival_times(control, arrivals, ARM, vehicle, document["timeout"])
    trips = [(time, finish, alone[turn]) for (time, _, turn), finish in zip(arrivals, finishes, strict=True)]
    return delays_of(trips, document["timeout"])


def _measure(title: str, rate: int, duration: float, seed: int) -> Delays:
    document = _scenario(rate, duration, seed)
    if title.startswith("SUMO"):
        return _sumo(title.removeprefix("SUMO, "), document)
    return drive(document, {"method": "tdcr" if title == TDCR else "oaadmm"}, title != UNSYNCHRONISED)


def _cell(runs: list[Delays]) -> str:
    if not runs:
        return ""
    contacts = sum(run.contacts for run in runs)
    at_least = "≥ " * any(run.unfinished for run in runs)
    return at_least + spread([run.mean for run in runs]) + f", {contacts} contacts" * bool(contacts)


def run(quick: bool) -> Result:
    sumo.sumo_home()
    rates, duration, seeds = ((1200,), 12.0, 1) if quick else ((600, 1200, 2400, 3600), 120.0, 5)
    titles = [OURS, UNSYNCHRONISED, TDCR, *(f"SUMO, {control}" for control in sumo.CONTROLS)]
    # The long runs first, so that no core is left idle at the end.
    jobs = [
        (title, rate, duration, seed)
        for rate in reversed(rates)
        for title in titles
        for seed in range(seeds)
        if title != UNSYNCHRONISED or rate == rates[-1]
    ]
    results: dict[tuple[str, int], list[Delays]] = {key: [] for key in itertools.product(titles, rates)}
    for (title, rate, *_), delays in zip(jobs, in_parallel(_measure, jobs, "traffic"), strict=True):
        results[title, rate].append(delays)
    ours = [results[OURS, rate] + results[UNSYNCHRONISED, rate] for rate in rates]
    rows: list[list] = [[title, *(_cell(results[title, rate]) for rate in rates)] for title in titles]
    rows.append(["OA-ADMM's worst vehicle, s", *(f"{max(max(run.each) for run in runs):.1f}" for runs in ours)])
    gaps = [[run.min_gap for run in runs if run.min_gap is not None] for runs in ours]
    rows.append(["OA-ADMM's closest gap, m", *(min(found, default=None) for found in gaps)])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for title in titles:
            means = {rate: np.mean([run.mean for run in runs]) for rate in rates if (runs := results[title, rate])}
            axes.semilogy(list(means), list(means.values()), "s--" if "SUMO" in title else "o-", label=title)
        axes.set(xlabel="vehicles an hour", ylabel="mean delay a vehicle, s")
        axes.legend()

    data = [
        {"method": title, "rate": rate, "seed": seed, "mean_delay": run.mean, "worst_delay": max(run.each)}
        | run._asdict()
        for (title, rate), runs in results.items()
        for seed, run in enumerate(runs)
    ]
    text = table(["Delay a vehicle, s", *(f"{rate} an hour" for rate in rates)], rows)
    return Result({"runs": data}, text, draw, safe=not any(run.failed for runs in ours for run in runs))
