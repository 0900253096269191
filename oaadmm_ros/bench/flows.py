"""Runs with many vehicles, for the delay of each."""

import random
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.agent.messages import Output
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.trial import free_time
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario import Scenario
from oaadmm_ros.sim.scenario_file import build_scenario

HOUR = 3600.0  # s
JAMMED = 90  # vehicles on the road or waiting; a run that gets there is only going to get worse


class Delays(NamedTuple):
    """Whoever has not finished counts with the delay that it had by the end, so the mean is then a lower bound."""

    each: list[float]  # s, in the order in which the vehicles were due
    unfinished: int
    contacts: int = 0
    min_gap: float | None = None

    @property
    def mean(self) -> float:
        return float(np.mean(self.each))

    @property
    def failed(self) -> bool:
        return bool(self.unfinished or self.contacts)


def delays_of(trips: list[tuple[float, float | None, float]], end: float) -> Delays:
    """A trip is when it was due, when it finished, and how long it takes alone."""
    each = [
        max(end - due - alone, 0.0) if finish is None else finish - due - alone
        for due, finish, alone in sorted(trips, key=lambda trip: trip[0])
        if due < end
    ]
    return Delays(each, sum(finish is None for _, finish, _ in trips))


class Unsynchronised(Simulation):
    """Each planner was switched on up to an hour before its vehicle appears, and its clock is up to an hour ahead.

    The network has to be perfect, since its faults are timed by the stamps.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, monitored=False)
        self._ahead: dict[str, float] = {}

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        for name in [name for name in steps if name not in self._ahead]:
            chance, step = random.Random(f"{self.scenario.seed}/clock/{name}"), steps[name]
            self._ahead[name], switched_on = chance.uniform(0, HOUR), step.stamp - chance.uniform(0, HOUR)
            super().play({name: step._replace(stamp=switched_on + self._ahead[name], sent=())})
        outputs = super().play({name: s._replace(stamp=s.stamp + self._ahead[name]) for name, s in steps.items()})
        return {
            name: output._replace(command=output.command and replace(output.command, stamp=steps[name].stamp))
            for name, output in outputs.items()
        }


def drive(document: Document, overrides: dict[str, Any], synchronised: bool = True) -> Delays:
    scenario = build_scenario(document, **overrides)
    simulation = Simulation(scenario, monitored=False) if synchronised else Unsynchronised(scenario)
    world, due = simulation.world, np.sort([participant.start_time for participant in scenario.participants])
    while not simulation.over and due.searchsorted(world.time) - len(world.arrivals) < JAMMED:
        simulation.tick()
    trips = [(p.start_time, world.arrivals.get(p.id), free_time(p)) for p in scenario.participants]
    summary = simulation.summary()
    return delays_of(trips, world.time)._replace(contacts=summary["collisions"], min_gap=summary["min_gap"])


def spread(values: list[float], digits: int = 2) -> str:
    """The mean, with the least and the most in brackets."""
    mean, least, most = (
        f"{round(value, digits) + 0.0:.{digits}f}" for value in (float(np.mean(values)), min(values), max(values))
    )
    return f"{mean} ({least} to {most})"
