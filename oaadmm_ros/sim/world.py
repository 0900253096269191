"""The bodies on the road: when they appear, how they move, what their sensors show, and when they leave."""

import math
import random
from collections import Counter, defaultdict

import numpy as np

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Command, Objects, State
from oaadmm_ros.native.layouts import POSE, XY, Box
from oaadmm_ros.sim.body import Body, RecordedBody, TrackedBody
from oaadmm_ros.sim.differential_plant import DifferentialBase
from oaadmm_ros.sim.entry import obstacle_to_appearing
from oaadmm_ros.sim.events import LEAVE, POWER_OFF, POWER_ON, STOP, Event
from oaadmm_ros.sim.goals import Goal
from oaadmm_ros.sim.plant import Car, ModelCar
from oaadmm_ros.sim.scenario import Noise, Participant, PerceptionFaults, Scenario
from oaadmm_ros.sim.sensor import Sensor
from oaadmm_ros.sim.stock_plant import StockCar

NO_FAULTS = PerceptionFaults()


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.bodies: dict[str, Body] = {}
        self.arrivals: dict[str, float] = {}  # the time at which each reached its goal
        self.retired: dict[str, str] = {}  # the action after which each of these is no longer meant to arrive
        self.events_done: Counter[str] = Counter()
        self.goals_reached: Counter[str] = Counter()
        self.goals_left: Counter[str] = Counter()  # how many each vehicle has set out from
        self.kept_out: dict[str, str] = {}  # why each of those that are due has not appeared
        self._dwelling: dict[str, float] = {}  # until when
        self._steps = 0
        # What cannot wait for others, or will never move out of the way, appears first.
        self._waiting = sorted(scenario.participants, key=lambda p: (p.start_time, not p.parked, p.cooperative))
        self._to_arrive = {participant.id for participant in scenario.participants if participant.has_to_arrive}
        self._numbers = {participant.id: number for number, participant in enumerate(scenario.participants)}
        self._noise = np.random.default_rng(scenario.seed)
        self._seen: tuple[np.ndarray, np.ndarray, np.ndarray | None] | None = None
        self._strangers = {number: p.id for number, p in enumerate(scenario.participants) if not p.cooperative}
        self._shown_at: dict[str, dict[str, float]] = defaultdict(dict)
        self._sensors: dict[str, Sensor] = {}
        self._has_heights = scenario.has_heights

    @property
    def time(self) -> float:
        return round(self._steps * CONTROL_PERIOD, 6)

    @property
    def heights(self) -> dict[str, float]:
        """Empty in a flat world."""
        return {name: body.height for name, body in self.bodies.items()} if self._has_heights else {}

    @property
    def all_arrived(self) -> bool:
        return not self._to_arrive and self._steps > 0

    @property
    def over(self) -> bool:
        return self.all_arrived or self.time >= self.scenario.timeout

    @property
    def expects_change(self) -> bool:
        """The scenario still has something in store, without anybody's moving."""
        if self._dwelling or self.scenario.network.is_down(self.time):
            return True
        if any(p.start_time > self.time and not p.recording for p in self._waiting[::-1]):
            return True
        return any(self.events_done[name] < len(body.participant.events) for name, body in self.bodies.items())

    def admit(self) -> list[Participant]:
        """Puts on the road those whose time has come, where that is safe."""
        admitted: list[Participant] = []
        queues: dict[tuple, str] = {}
        for participant in self._waiting:
            if participant.start_time > self.time + 1e-9:
                break
            if participant.timetable is not None or participant.recording:
                replayed = TrackedBody(participant, self.time) if participant.recording else RecordedBody(participant)
                self.bodies[participant.id], self._seen = replayed, None
                admitted.append(participant)
                continue
            entry = (
                *np.round(np.divide(participant.start or participant.route.place(0), participant.parameters.scale), 1),
                participant.start_distance,
            )
            if entry in queues:
                self.kept_out[participant.id] = f"it was behind {queues[entry]!r} in the queue to appear"
                continue
            body = self.new_car(participant) if participant.cooperative else Body(participant)
            body.unsure_by = self.scenario.noise.bias + self.scenario.noise.position
            if reason := obstacle_to_appearing(body, self.bodies.values(), self.scenario.network, self.time):
                queues[entry], self.kept_out[participant.id] = participant.id, reason
            else:
                self.bodies[participant.id], self._seen = body, None
                admitted.append(participant)
        for participant in admitted:
            self.kept_out.pop(participant.id, None)
            self._waiting.remove(participant)
        return admitted

    def new_car(self, participant: Participant) -> Body:
        chance = random.Random(f"{self.scenario.seed}/plant/{participant.id}")
        kind = StockCar if participant.parameters.has_drive else ModelCar
        kind = DifferentialBase if participant.parameters.is_differential else kind
        return kind(participant, self.scenario.mismatch, chance, self.time)

    def apply_events(self) -> None:
        """Lets those happen that are due."""
        for name in [name for name, until in self._dwelling.items() if until <= self.time + 1e-9]:
            del self._dwelling[name]
            self.goals_left[name] += 1
            if (body := self.bodies.get(name)) and (goal := body.participant.goal(self.goals_left[name])):
                body.head_for(goal)
        for name, body in list(self.bodies.items()):
            events = body.participant.events
            while (done := self.events_done[name]) < len(events) and events[done].time <= self.time + 1e-9:
                self.events_done[name] += 1
                self._apply(events[done], body)

    def _apply(self, event: Event, body: Body) -> None:
        name, later = body.participant.id, body.participant.events[self.events_done[body.participant.id] :]
        if event.legs:
            body.head_for(Goal(route=event.route, legs=event.legs))
            self.arrivals.pop(name, None)
        elif event.action == LEAVE or (event.action == POWER_OFF and not any(e.action == POWER_ON for e in later)):
            self.retired[name] = event.action
            self._to_arrive.discard(name)
        body.stopped = event.action == STOP
        if event.action == LEAVE:
            del self.bodies[name]
            self._seen = None

    def command(self, name: str, command: Command) -> None:
        if isinstance(car := self.bodies.get(name), Car):
            car.accept(command, self.time)

    def advance(self) -> None:
        """One control period."""
        now = self.time
        self._steps, self._seen = self._steps + 1, None
        for name, body in list(self.bodies.items()):
            body.advance(now)
            participant = body.participant
            if participant.goals and not self._has_done_its_goals(body):
                continue
            if participant.recording:
                if body.at_goal:
                    del self.bodies[name]
            elif body.at_goal and not participant.parked and name not in self.arrivals:
                self.arrivals[name] = self.time - min(body.overshoot_time, CONTROL_PERIOD)
                stays = participant.cooperative and participant.parameters.stop_at_goal
                if not stays:
                    del self.bodies[name]
                if not (stays and any(event.route for event in participant.events[self.events_done[name] :])):
                    self._to_arrive.discard(name)

    def _has_done_its_goals(self, body: Body) -> bool:
        participant = body.participant
        name, number = participant.id, self.goals_left[participant.id]
        if self.goals_reached[name] == number and body.at_goal:
            self.goals_reached[name] += 1
            if (goal := participant.goal(number)) and participant.goal(number + 1):
                self._dwelling[name] = self.time + goal.dwell
        return participant.goal(self.goals_reached[name]) is None

    @property
    def odometry_stamp(self) -> float:
        return round(self.time - self.scenario.mismatch.odometry_age, 6)

    def sense(self, name: str) -> tuple[State, Objects]:
        """Both as of `odometry_stamp`. Objects are measured from the vehicle, so they share its bias."""
        car, noise = self.bodies[name], self.scenario.noise
        state = car.sensed_state if isinstance(car, Car) else car.state
        numbers, boxes, heights = self._seen = self._seen or self._everything_as_seen()
        near = np.hypot(boxes[:, Box.x] - car.x, boxes[:, Box.y] - car.y) < self.scenario.sensor_range
        near &= numbers != self._numbers[name]
        objects = Objects(numbers[near].tolist(), boxes[near], True, None if heights is None else heights[near])
        if self.scenario.perception != NO_FAULTS:
            sensor = self._sensors[name] = self._sensors.get(name) or Sensor(self.scenario, name)
            objects = sensor.show(objects, complex(car.x, car.y))
        if self._strangers:
            shown = (self._strangers.get(key % len(self._numbers)) for key in objects.ids)
            self._shown_at[name].update((other, self.time) for other in shown if other)
        if noise != Noise():
            bounds = noise.position, noise.position, noise.yaw, min(noise.speed, abs(state.speed))
            direction = random.Random(f"{self.scenario.seed}/bias/{name}").uniform(0, math.tau)
            bias = noise.bias * math.cos(direction), noise.bias * math.sin(direction)
            state = State(*(state + self._noise.uniform(-1, 1, 4) * bounds + (*bias, 0, 0)).tolist())
            objects.boxes[:, XY] += bias
        if isinstance(car, StockCar):
            car.drive.sense(self.odometry_stamp, state)
        age = self.scenario.mismatch.odometry_age
        return state, objects.aged(-age) if age else objects

    def unseen_by(self, name: str) -> dict[str, float]:
        """For how long the sensor of this vehicle has not shown each stranger that it has ever shown."""
        return {other: self.time - time for other, time in self._shown_at[name].items()}

    def _everything_as_seen(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        rows = []
        for body in self.bodies.values():
            vehicle, velocity = body.participant.parameters, body.velocity
            rows.append((body.x, body.y, body.yaw, velocity.real, velocity.imag, vehicle.length, vehicle.width))
        boxes, noise = np.array(rows), self.scenario.noise
        if noise != Noise():
            boxes[:, POSE] += self._noise.uniform(-1, 1, (len(rows), 3)) * (noise.position, noise.position, noise.yaw)
        heights = np.array(list(self.heights.values())) if self._has_heights else None
        return np.array([self._numbers[name] for name in self.bodies]), boxes, heights
