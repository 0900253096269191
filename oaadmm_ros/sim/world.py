"""The bodies on the road: when they appear, how they move, what their sensors show, and when they leave."""

import math
import random

import numpy as np

from oaadmm_ros.agent.drive import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Command, Objects, State
from oaadmm_ros.sim.entry import can_appear
from oaadmm_ros.sim.plant import Body, Car
from oaadmm_ros.sim.scenario import Noise, Participant, Scenario


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.bodies: dict[str, Body] = {}
        self.arrivals: dict[str, float] = {}  # the time at which each reached its goal
        self._steps = 0
        # What cannot wait for others, or will never move out of the way, appears first.
        self._waiting = sorted(scenario.participants, key=lambda p: (p.start_time, not p.parked, p.cooperative))
        self._to_arrive = sum(not participant.parked for participant in scenario.participants)
        self._numbers = {participant.id: number for number, participant in enumerate(scenario.participants)}
        self._noise = np.random.default_rng(scenario.seed)
        self._seen: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def time(self) -> float:
        return round(self._steps * CONTROL_PERIOD, 6)

    @property
    def over(self) -> bool:
        return (len(self.arrivals) == self._to_arrive and self._steps > 0) or self.time >= self.scenario.timeout

    def admit(self) -> list[Participant]:
        """Puts on the road those whose time has come, where that is safe."""
        admitted, queues = [], set()
        for participant in self._waiting:
            if participant.start_time > self.time + 1e-9:
                break
            entry = tuple(participant.route.points[0].round(1))
            if entry in queues:
                continue
            chance = random.Random(f"{self.scenario.seed}/plant/{participant.id}")
            body = Car(participant, self.scenario.mismatch, chance) if participant.cooperative else Body(participant)
            if can_appear(body, self.bodies.values(), self.scenario.network, self.time):
                self.bodies[participant.id], self._seen = body, None
                admitted.append(participant)
            else:
                queues.add(entry)
        for participant in admitted:
            self._waiting.remove(participant)
        return admitted

    def command(self, name: str, command: Command) -> None:
        if isinstance(car := self.bodies.get(name), Car):
            car.drive.accept(command)

    def advance(self) -> list[Participant]:
        """One control period. Returns those that have left the road."""
        left, now = [], self.time
        self._steps, self._seen = self._steps + 1, None
        for name, body in list(self.bodies.items()):
            body.advance(now)
            participant = body.participant
            if body.at_goal and not participant.parked and name not in self.arrivals:
                self.arrivals[name] = self.time - min(body.overshoot_time, CONTROL_PERIOD)
                if not (participant.cooperative and participant.parameters.stop_at_goal):
                    left.append(self.bodies.pop(name).participant)
        return left

    def sense(self, name: str) -> tuple[State, Objects]:
        body, noise = self.bodies[name], self.scenario.noise
        state = State(body.x, body.y, body.yaw, body.speed)
        if noise != Noise():
            bounds = noise.position, noise.position, noise.yaw, min(noise.speed, body.speed)
            state = State(*(state + self._noise.uniform(-1, 1, 4) * bounds).tolist())
        numbers, boxes = self._seen = self._seen or self._everything_as_seen()
        near = np.hypot(boxes[:, 0] - body.x, boxes[:, 1] - body.y) < self.scenario.sensor_range
        near &= numbers != self._numbers[name]
        return state, Objects(numbers[near].tolist(), boxes[near])

    def _everything_as_seen(self) -> tuple[np.ndarray, np.ndarray]:
        rows = []
        for body in self.bodies.values():
            vehicle, velocity = (
                body.participant.parameters,
                (body.speed * math.cos(body.course), body.speed * math.sin(body.course)),
            )
            rows.append((body.x, body.y, body.yaw, *velocity, vehicle.length, vehicle.width))
        boxes, noise = np.array(rows), self.scenario.noise
        if noise != Noise():
            boxes[:, :3] += self._noise.uniform(-1, 1, (len(rows), 3)) * (noise.position, noise.position, noise.yaw)
        return np.array([self._numbers[name] for name in self.bodies]), boxes
