"""How smooth the ride is, whether a platoon damps a disturbance, and what OA-ADMM and the safety layer each add."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.method import platoon
from oaadmm_ros.bench.method.ablation import FILTERED, LAYERS, NO_ADMM, Ablated
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.towns import rows_at_junction
from oaadmm_ros.bench.trial import free_time

COMFORTABLE_JERK = 4.13  # m/s³, nuPlan's limit
CONVERGED = 0.1  # m
CONSTANT_RHOS = (0.5, 1.5, 5.0, 15.0, 50.0)
TIMEOUT = 60.0  # s


class Crowd(NamedTuple):
    rides: list[dict[str, Any]]  # as in the summary
    delays: list[float]
    residuals: list[float]  # of each period of a vehicle in conflict
    contacts: int
    unfinished: int


def drive(document: Document, method: str = "oaadmm", layer: str = FILTERED, **overrides: Any) -> Crowd:
    return observe(Ablated(document | {"timeout": TIMEOUT}, method, layer, **overrides))


def observe(simulation: Ablated) -> Crowd:
    residuals = []
    while not simulation.over:
        residuals += [s.primal_residual for s in simulation.tick().statuses.values() if s.yields_to or s.rho]
    summary, world, everyone = simulation.summary(), simulation.world, simulation.scenario.participants
    delays = [world.arrivals.get(p.id, world.time) - p.start_time - free_time(p) for p in everyone]
    rides = list(summary["rides"].values())
    return Crowd(rides, delays, residuals, summary["collisions"], len(everyone) - len(world.arrivals))


def figures(crowds: Sequence[Crowd]) -> dict[str, float]:
    rides = [ride for crowd in crowds for ride in crowd.rides]
    residuals = np.array([residual for crowd in crowds for residual in crowd.residuals] or [0.0])
    return {
        "delay": float(np.mean([crowd.delays for crowd in crowds])),
        "jerky": float(np.mean([ride["peak_jerk"] > COMFORTABLE_JERK for ride in rides])),
        "stopping": float(np.mean([ride["stops"] > 0 for ride in rides])),
        "effort": float(np.mean([ride["effort"] for ride in rides])),
        "overruled": float(np.mean([ride["overruled"] for ride in rides])),
        "converged": float(np.mean(residuals < CONVERGED)),
        "contacts": sum(crowd.contacts for crowd in crowds),
        "unfinished": sum(crowd.unfinished for crowd in crowds),
    }


def _drive(count: int, seed: int, method: str, layer: str, overrides: dict[str, Any]) -> Crowd:
    return drive(rows_at_junction(count, seed), method, layer, **overrides)


def _groups(settings: Sequence[tuple], seeds: int, title: str) -> list[list[Crowd]]:
    jobs = [(count, seed, *rest) for count, *rest in settings for seed in range(seeds)]
    crowds = in_parallel(_drive, jobs, title)
    return [crowds[first : first + seeds] for first in range(0, len(jobs), seeds)]


def _crowd_table(counts: Sequence[int], groups: list[list[Crowd]]) -> str:
    rows = []
    for count, crowds in zip(counts, groups, strict=True):
        found, efforts = figures(crowds), [figures([crowd])["effort"] for crowd in crowds]
        jerky, stopping, converged = (f"{found[name]:.1%}" for name in ("jerky", "stopping", "converged"))
        rows.append([count, len(crowds), jerky, stopping, spread(efforts), f"{found['overruled']:.2%}", converged])
    jerk, residual = f"Jerk over {COMFORTABLE_JERK}", f"Residual under {CONVERGED} m"
    return table(["Vehicles", "Seeds", jerk, "Stop", "Effort, m²/s³", "Overruled", residual], rows)


def _ablation(count: int, seeds: int, rhos: Sequence[float], layers: Sequence[str]) -> tuple[str, list[dict[str, Any]]]:
    """Plain ADMM is shown at the rho with the fewest contacts and unfinished trips, and then the least delay."""
    methods = [("oaadmm", {}), *(("admm", {"rho_scale": rho}) for rho in rhos), (NO_ADMM, {})]
    settings = [(count, method, layer, keys) for layer, (method, keys) in itertools.product(layers, methods)]
    runs: list[dict[str, Any]] = [
        {"method": method, "layer": layer} | keys | figures(crowds)
        for (_, method, layer, keys), crowds in zip(settings, _groups(settings, seeds, "ablation"), strict=True)
    ]
    rows = []
    for (layer, method), alike in itertools.groupby(runs, lambda run: (run["layer"], run["method"])):
        best = min(alike, key=lambda run: (run["contacts"] + run["unfinished"], run["delay"]))
        name = {"oaadmm": "OA-ADMM", "admm": f"ADMM, ρ = {best.get('rho_scale', 0):g}", NO_ADMM: NO_ADMM}[method]
        converged = None if method == NO_ADMM else f"{best['converged']:.1%}"
        rows.append([layer, name, best["delay"], best["effort"], converged, best["contacts"], best["unfinished"]])
    headings = "", "", "Delay, s", "Effort, m²/s³", f"Residual under {CONVERGED} m", "Contacts", "Unfinished"
    return table(headings, rows), runs


def run(quick: bool) -> Result:
    counts, seeds = ((2,), 1) if quick else ((4, 8, 12), 10)
    groups = _groups([(count, "oaadmm", FILTERED, {}) for count in counts], seeds, "crowds")
    platoon_table, waves = platoon.measure(quick)
    ablation_table, ablated = _ablation(*((2, 1, (5.0,), LAYERS[1:2]) if quick else (8, 5, CONSTANT_RHOS, LAYERS)))

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        for count, crowds in zip(counts, groups, strict=True):
            jerks = sorted(ride["peak_jerk"] for crowd in crowds for ride in crowd.rides)
            left.plot(jerks, np.linspace(0, 100, len(jerks)), label=f"{count} vehicles")
        left.set(xlabel="peak jerk, m/s³", ylabel="vehicles with less, %")
        for title, wave in waves.items():
            right.plot(range(1, len(wave.dips) + 1), wave.dips, "o-", label=title)
        right.set(xlabel="place in the platoon", ylabel="loss of speed, m/s", ylim=0)
        left.legend()
        right.legend()

    crowded = {count: figures(crowds) for count, crowds in zip(counts, groups, strict=True)}
    data = {"crowds": crowded, "platoons": {title: w._asdict() for title, w in waves.items()}, "ablation": ablated}
    failed = any(found["contacts"] or found["unfinished"] for found in crowded.values())
    text = "\n".join((_crowd_table(counts, groups), platoon_table, ablation_table))
    return Result(data, text, draw, safe=not (failed or any(wave.contacts for wave in waves.values())))
