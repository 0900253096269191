"""Scenes that need the local search: does the vehicle get there, touch nothing, and keep its period meanwhile?"""

import gc
import math
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.agent.messages import Output
from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.manoeuvres import KINDS, close_start, scene
from oaadmm_ros.bench.trial import free_time
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.metrics import late_vehicles
from oaadmm_ros.sim.scenario_file import build_scenario

CLOSE_START, FINISHING = "close start", 0.98  # the share of them that has to finish
RETRIES, WORTH_A_RETRY = 2, 0.4  # the second in periods


class Run(NamedTuple):
    finished: bool
    unsafe: bool  # contact, or a report from the monitor
    unexplained: bool  # a vehicle neither arrived nor said what blocks it
    min_gap: float
    delay: float | None  # of the first vehicle, against its quickest drive alone
    worst_step_ms: float


class _Timed(Simulation):
    """By the processor time of this thread, since other runs share the machine."""

    def __init__(self, document: Document) -> None:
        super().__init__(build_scenario(document))
        self.step_times: list[float] = []

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        outputs: dict[str, Output] = {}
        for name, step in steps.items():
            agent, started = name in self.runners and self.runners[name].agent, time.thread_time()
            was_under_way = agent and agent.under_way
            outputs |= super().play({name: step})
            self.step_times.append(time.thread_time() - started if was_under_way else 0.0)
        return outputs


def _worst_step(document: Document, times: np.ndarray) -> float:
    """Runs repeat, and a shared machine only ever adds time. So a slow step counts with the least of a few tries."""
    for _ in range(RETRIES):
        if not len(slow := np.flatnonzero(times > WORTH_A_RETRY * PERIOD)):
            break
        again = _Timed(document)
        while len(again.step_times) <= slow[-1]:
            again.tick()
        times[slow] = np.minimum(times[slow], np.take(again.step_times, slow))
    return float(times.max())


def drive(document: Document) -> Run:
    gc.freeze()  # as the node does
    simulation = _Timed(document)
    driven, world = [participant.id for participant in simulation.scenario.cooperative], simulation.world
    # What strangers do to each other afterwards is of no interest.
    while not (simulation.over or all(p.id in world.arrivals or p.parked for p in simulation.scenario.cooperative)):
        simulation.tick()
    summary, first = simulation.summary(), simulation.scenario.participants[0]
    late = [name for name in late_vehicles(summary) if name in driven]
    touched = any(name in driven for pair in simulation.metrics.contacts for name in pair)
    arrival = None if first.goals else world.arrivals.get(first.id)
    worst_step = _worst_step(document, np.array(simulation.step_times))
    gc.unfreeze()
    return Run(
        not late,
        touched or bool(summary["violations"]),
        any(name not in summary["blocked"] for name in late),
        simulation.metrics.min_gap,
        arrival and arrival - free_time(first),
        1e3 * worst_step,
    )


def _row(title: str, runs: list[Run]) -> list[Any]:
    counts = [sum(getattr(run, name) for run in runs) for name in ("finished", "unexplained", "unsafe")]
    gap, delays = min(run.min_gap for run in runs), [run.delay for run in runs if run.delay is not None]
    worst = max(run.worst_step_ms for run in runs) / 1e3 / PERIOD
    return [title, len(runs), *counts, gap if gap < math.inf else None, spread(delays, 1) if delays else None, worst]


def run(quick: bool) -> Result:
    each, close_starts = (1, 4) if quick else (64, 380)
    with tempfile.TemporaryDirectory() as folder:
        documents = {kind: [scene(kind, seed, Path(folder)) for seed in range(each)] for kind in KINDS}
        documents[CLOSE_START] = [close_start(seed) for seed in range(close_starts)]
        runs = {kind: in_parallel(drive, [(d,) for d in scenes], kind) for kind, scenes in documents.items()}
    headings = "", "Scenes", "Finished", "Unexplained", "Unsafe", "Closest, m", "Delay, s", "Worst step / period"

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for kind, results in runs.items():
            axes.plot(sorted(run.worst_step_ms for run in results), np.linspace(0, 100, len(results)), label=kind)
        axes.set(xlabel="a scene's worst step, ms", ylabel="scenes with a shorter one, %", xlim=(0, 1e3 * PERIOD))
        axes.legend(fontsize="small")

    sound = not any(run.unsafe or run.unexplained for results in runs.values() for run in results)
    finish = all(np.mean([run.finished for run in results]) >= FINISHING for results in runs.values())
    data = {kind: [run._asdict() for run in results] for kind, results in runs.items()}
    return Result({"runs": data}, table(headings, [_row(*entry) for entry in runs.items()]), draw, sound and finish)
