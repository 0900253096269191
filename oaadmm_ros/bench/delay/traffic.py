"""Poisson traffic at the built-in junction, against the best grid method and SUMO."""

import itertools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.bench.delay import sumo
from oaadmm_ros.bench.flows import Delays, delays_of, drive, spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes.common import Document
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


def _sumo(control: str, rate: int, duration: float, seed: int, settings: list[sumo.Setting]) -> list[Delays]:
    """For each setting. A trip alone is one with priority."""
    document, ways = _scenario(rate, duration, seed), {junction_route(*w, ARM, ARM).points.tobytes(): w for w in WAYS}
    arrivals = [(p.start_time, *ways[p.route.points.tobytes()]) for p in build_scenario(document).participants]
    vehicle, lonely = Parameters(speed=SPEED), [(100.0 * place, "south", turn) for place, turn in enumerate(TURNS)]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        finishes, _ = sumo.Junction(Path(folder), "priority road", ARM, vehicle).drive(lonely, sumo.Setting(), 400)
        alone = {turn: (finish or np.nan) - time for (time, _, turn), finish in zip(lonely, finishes, strict=True)}
        junction = sumo.Junction(Path(folder), control, ARM, vehicle)
        for setting in settings:
            finishes, collisions = junction.drive(arrivals, setting, document["timeout"])
            trips = [(time, finish, alone[turn]) for (time, _, turn), finish in zip(arrivals, finishes, strict=True)]
            results.append(delays_of(trips, document["timeout"])._replace(contacts=collisions))
    return results


def _measure(title: str, rate: int, duration: float, seed: int) -> Delays:
    method = "tdcr" if title == TDCR else "oaadmm"
    return drive(_scenario(rate, duration, seed), {"method": method}, title != UNSYNCHRONISED)


def best_setting(runs: dict[sumo.Setting, list[Delays]]) -> sumo.Setting | None:
    """The least mean delay among those without a collision in any seed."""
    clean = [setting for setting, seeds in runs.items() if not any(run.contacts for run in seeds)]
    return min(clean, key=lambda setting: sum(run.mean for run in runs[setting]), default=None)


def _against_sumo(
    rates: tuple[int, ...], duration: float, seeds: int, settings: list[sumo.Setting]
) -> tuple[dict[tuple[str, int], list[Delays]], str]:
    """The runs of each control at its default and at its best, and a table of the best settings."""
    jobs = list(itertools.product(sumo.CONTROLS, rates, [duration], range(seeds), [settings]))
    found, results, rows = iter(in_parallel(_sumo, jobs, "SUMO")), {}, []
    for control in sumo.CONTROLS:
        rows.append([control])
        for rate in rates:
            by_setting = zip(*itertools.islice(found, seeds), strict=True)
            runs = dict(zip(settings, map(list, by_setting), strict=True))
            best = best_setting(runs)
            results[f"SUMO, {control}, default", rate] = runs[sumo.Setting()]
            results[f"SUMO, {control}, best", rate] = runs[best] if best else []
            rows[-1].append(str(best or "all collide"))
    return results, table(["Best tau, minGap, jmTimegapMinor", *(f"{rate} an hour" for rate in rates)], rows)


def _cell(runs: list[Delays]) -> str:
    if not runs:
        return ""
    contacts = sum(run.contacts for run in runs)
    at_least = "≥ " * any(run.unfinished for run in runs)
    return at_least + spread([run.mean for run in runs]) + f", {contacts} contacts" * bool(contacts)


def run(quick: bool) -> Result:
    sumo.sumo_home()
    rates, duration, seeds = ((1200,), 12.0, 1) if quick else ((600, 1200, 2400, 3600), 120.0, 5)
    titles = [OURS, UNSYNCHRONISED, TDCR]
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
    peers, best_settings = _against_sumo(rates, duration, seeds, sumo.SETTINGS[:2] if quick else sumo.SETTINGS)
    results |= peers
    titles += dict.fromkeys(title for title, _ in peers)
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
    text = table(["Delay a vehicle, s", *(f"{rate} an hour" for rate in rates)], rows) + "\n" + best_settings
    return Result({"runs": data}, text, draw, safe=not any(run.failed for runs in ours for run in runs))
