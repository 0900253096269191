"""What one vehicle's perception misses, and the ids that it gives."""

import random

import numpy as np

from oaadmm_ros.agent.messages import Objects
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.sight import are_in_sight
from oaadmm_ros.sim.scenario import Scenario


class Sensor:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self._faults, self._floor, self._count = scenario.perception, scenario.floor, len(scenario.participants)
        self._chance, self._ids = random.Random(f"{scenario.seed}/sensor/{name}"), dict[int, int]()

    def show(self, objects: Objects, eye: complex) -> Objects:
        """A body's first id is its place in the scenario. Each later one is higher by the number of bodies."""
        faults, chance = self._faults, self._chance
        shown = np.array([chance.random() >= faults.dropout for _ in objects.ids], bool)
        if faults.occlusion:
            shown &= are_in_sight(eye, objects.bodies, self._floor)
        for number in objects.ids:
            if chance.random() < faults.id_switches * PERIOD:
                self._ids[number] = self._ids.get(number, number) + self._count
        return objects._replace(ids=[self._ids.get(number, number) for number in objects.ids]).only(shown)
