"""Yards and warehouses: do all get there where there are no lanes, and does a fleet keep working?"""

import math
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.progress.stops import LongestStop
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.open_space import open_space
from oaadmm_ros.bench.scenes.warehouse import DWELL, warehouse
from oaadmm_ros.bench.trial import free_time
from oaadmm_ros.sim.loop import Simulation, simulate
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import build_scenario

HOUR, PARTS = 3600.0, 3
FINISHING = 0.98  # the share of open-space scenes that has to finish


class Run(NamedTuple):
    finished: bool
    unsafe: bool  # contact, or a report from the monitor
    min_gap: float
    delays: list[float]  # of those that have one goal and reached it
    misses: list[float]  # m from that goal
    goals_at: list[float]  # the time at which each goal of a list was reached
    longest_stop: float
    blocked: dict[str, Any]


def _drive(document: Document) -> Run:
    simulation, longest_stop = Simulation(build_scenario(document)), LongestStop()
    world, goals_at = simulation.world, list[float]()
    while not simulation.over:
        frame = simulation.tick()
        goals_at += [frame.time] * (world.goals_reached.total() - len(goals_at))
        longest_stop.observe(world, world.arrivals)
    summary = simulation.summary()
    parked = [body for name, body in world.bodies.items() if name in world.arrivals and not body.participant.goals]
    return Run(
        succeeded(summary) and not longest_stop.is_gridlock,
        bool(summary["collisions"] or summary["violations"]),
        simulation.metrics.min_gap,
        [world.arrivals[body.participant.id] - free_time(body.participant) for body in parked],
        [math.dist(body.participant.route.points[-1], (body.x, body.y)) for body in parked],
        goals_at,
        longest_stop.seconds,
        summary["blocked"],
    )


def _jobs_alone(document: Document, vehicle: Document) -> float:
    """An hour, from one round of its goals."""
    summary = simulate(build_scenario(document | {"timeout": HOUR, "vehicles": [vehicle | {"repeat": 1}]}))
    return len(vehicle["goals"]) * HOUR / (summary["duration"] + DWELL)


def _open_space_row(count: int, runs: list[Run]) -> list[Any]:
    delays, misses = [np.mean(run.delays).item() for run in runs if run.finished], [m for r in runs for m in r.misses]
    counts = len(runs), sum(run.finished for run in runs), sum(run.unsafe for run in runs)
    return [count, *counts, min(run.min_gap for run in runs), spread(delays or [math.nan], 1), spread(misses)]


def run(quick: bool) -> Result:
    scenes, duration, fleet_size = (1, 60.0, 2) if quick else (100, 1800.0, 12)
    fleet, squares = warehouse(0, duration, fleet_size), [open_space(seed) for seed in range(scenes)]
    work, *crossings = in_parallel(_drive, [(document,) for document in (fleet, *squares)], "yard")
    alone = sum(in_parallel(_jobs_alone, [(fleet, vehicle) for vehicle in fleet["vehicles"]], "alone"))

    by_count: dict[int, list[Run]] = {}
    for document, crossing in zip(squares, crossings, strict=True):
        by_count.setdefault(len(document["vehicles"]), []).append(crossing)
    headings = "Cars", "Scenes", "Finished", "Unsafe", "Closest, m", "Delay a vehicle, s", "Parked from the goal, m"
    text = table(headings, [_open_space_row(*entry) for entry in by_count.items()]) + "\n"
    rate = len(work.goals_at) / duration * HOUR
    parts = np.histogram(work.goals_at, PARTS, (0, duration))[0] * PARTS / duration * HOUR
    headings = "Vehicles", "Jobs an hour", "In each third", "Alone", "Longest stop, s", "Closest, m", "Unsafe"
    figures = f"{rate:.0f}", ", ".join(f"{part:.0f}" for part in parts), f"{alone:.0f}", f"{work.longest_stop:.0f}"
    text += table(headings, [[fleet_size, *figures, work.min_gap, int(work.unsafe)]])

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        for count, runs in by_count.items():
            delays = sorted(delay for run in runs for delay in run.delays)
            left.plot(delays, np.linspace(0, 100, len(delays)), label=f"{count} cars")
        left.set(xlabel="delay in the open, s", ylabel="vehicles that lost less, %")
        right.step(work.goals_at, np.arange(len(work.goals_at)) + 1, label="together")
        right.plot([0, duration], [0, alone * duration / HOUR], color="grey", label="each alone")
        right.set(xlabel="time in the warehouse, s", ylabel="jobs done")
        left.legend()
        right.legend()

    data = {"open_space": [run._asdict() for run in crossings], "warehouse": work._asdict(), "jobs_alone": alone}
    finish = work.finished and sum(run.finished for run in crossings) >= FINISHING * scenes
    return Result(data, text, draw, safe=finish and not any(run.unsafe for run in (work, *crossings)))
