"""A platoon at its closest spacing, whose first vehicle brakes without having planned to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.messages import Output
from oaadmm_ros.bench.harness import in_parallel, table
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.runtime.runner import StepInput
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario

SPEED, CATCHING_UP = 8.0, 11.0  # m/s, of the first and of the others
SETTLING, AFTERMATH = 4.0, 20.0  # s for each vehicle before the disturbance, and s after it
BRAKING, BRAKING_TIME = 2.0, 1.0  # m/s² and s
CONDITIONS: dict[str, Document] = {
    "perfect": {},
    "100 ms latency, 0.2 s dead time": {"network": {"latency": 0.1}, "mismatch": {"dead_time": 0.2}},
}


class Wave(NamedTuple):
    """From the first vehicle to the last."""

    dips: list[float]  # m/s under the platoon's speed
    efforts: list[float]  # m²/s³
    headway: float  # s between centres just before, on average
    contacts: int


class _Disturbed(Simulation):
    begins = 0.0

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        outputs = super().play(steps)
        if 0 <= self.world.time - self.begins < BRAKING_TIME and (command := outputs["v0"].command):
            outputs["v0"] = outputs["v0"]._replace(command=replace(command, acceleration=-BRAKING, speed=0.0))
        return outputs


def wave(count: int, conditions: Document) -> Wave:
    begins = SETTLING * (count + 2)
    route = [[0, 0], [CATCHING_UP * (begins + AFTERMATH) + 200, 0]]
    vehicles = [{"id": f"v{n}", "route": route, "speed": CATCHING_UP if n else SPEED} for n in range(count)]
    simulation = _Disturbed(build_scenario({"vehicles": vehicles, "timeout": begins + AFTERMATH} | conditions), False)
    simulation.begins, frames = begins, []
    while not simulation.over:
        if (frame := simulation.tick()).time >= begins:
            frames.append([frame.states[f"v{n}"] for n in range(count)])
    x, _, _, speeds = np.array(frames).T
    efforts = (np.diff(speeds) ** 2).sum(axis=1) / PERIOD
    headway = float(x[0, 0] - x[-1, 0]) / (count - 1) / SPEED
    return Wave((SPEED - speeds.min(axis=1)).tolist(), efforts.tolist(), headway, simulation.summary()["collisions"])


def measure(quick: bool) -> tuple[str, dict[str, Wave]]:
    count, titles = (2, list(CONDITIONS)[:1]) if quick else (10, list(CONDITIONS))
    waves = dict(zip(titles, in_parallel(wave, [(count, CONDITIONS[t]) for t in titles], "platoon"), strict=True))
    rows: list[list] = []
    for title, found in waves.items():
        rows += [[title, found.headway, "speed lost, m/s", *found.dips], ["", None, "effort, m²/s³", *found.efforts]]
    return table(["Platoon", "Headway, s", "Place", *map(str, range(1, count + 1))], rows), waves
