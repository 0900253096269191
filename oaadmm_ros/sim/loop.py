"""The order of events in a run. `Simulation` has the agents in this process; the simulator node has them on DDS."""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.comms.regions import Region, region_of
from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Negotiation, Output, State, Status
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.runtime.methods import make_agent
from oaadmm_ros.runtime.runner import AgentRunner, StepInput
from oaadmm_ros.sim.faulty_runner import FaultyRunner
from oaadmm_ros.sim.metrics import Metrics
from oaadmm_ros.sim.monitor.invariant import Monitor
from oaadmm_ros.sim.plant import Car
from oaadmm_ros.sim.scenario import Participant, Scenario
from oaadmm_ros.sim.world import World

CONTROLS_PER_PERIOD = round(PERIOD / CONTROL_PERIOD)


@dataclass
class Frame:
    """One instant of a run, for whoever records it."""

    time: float
    states: dict[str, State]  # true ones
    arrived: int
    gap: float = float("inf")
    statuses: dict[str, Status] = field(default_factory=dict)
    messages: dict[str, Negotiation] = field(default_factory=dict)
    heights: dict[str, float] = field(default_factory=dict)  # empty in a flat world; NaN where a route has none


class MessageBus:
    """Sorts one round's messages by who hears them, as the region topics do."""

    def __init__(self, messages: Iterable[Negotiation] = ()) -> None:
        self.messages = sorted(messages, key=lambda message: message.vehicle_id)
        self.addressed: set[int] = set()
        self._by_region: dict[Region, list[Negotiation]] = defaultdict(list)
        for message in self.messages:
            self.addressed.update(message.links)
            for region in message.regions:
                self._by_region[region].append(message)

    def heard_by(self, name: str, region: Region) -> list[Negotiation]:
        return [message for message in self._by_region.get(region, ()) if message.vehicle_id != name]


@dataclass
class AgentSlot:
    rounds: int
    admitted_at: float
    region: Region = (0, 0)
    incarnation: int = 0
    talking: bool = True


class Loop(ABC):
    def __init__(self, scenario: Scenario, world: World | None = None) -> None:
        self.scenario, self.world, self.metrics = scenario, world or World(scenario), Metrics(scenario)
        self.slots: dict[str, AgentSlot] = {}
        self._bus = MessageBus()

    @abstractmethod
    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        """Gives each of these vehicles its turn."""

    @property
    def over(self) -> bool:
        return self.world.over or self.metrics.standstill.reached

    def run(self, record: Callable[[Frame], None] | None = None) -> dict[str, Any]:
        """To the end; returns the summary."""
        while not self.over:
            frame = self.tick()
            if record:
                record(frame)
        return self.summary()

    def summary(self) -> dict[str, Any]:
        world = self.world
        summary = self.metrics.summary(world.arrivals, world.time, world.retired, objects_are_numbered=True)
        goals = {p.id: world.goals_reached[p.id] for p in self.scenario.participants if p.goals}
        return summary | {"never_appeared": dict(world.kept_out), "goals": goals}

    def tick(self) -> Frame:
        """One planning period."""
        frame = self.open_frame()
        self._exchange(frame, self._first_inputs(frame), {})
        for round_ in range(1, max((self.slots[name].rounds for name in frame.statuses), default=1)):
            names = [name for name in frame.statuses if round_ < self.slots[name].rounds]
            steps = {name: StepInput(self.world.odometry_stamp, self._heard_by(name), round=round_) for name in names}
            self._exchange(frame, steps, {message.vehicle_id: message for message in self._bus.messages})
        for name, status in frame.statuses.items():
            self.metrics.count(name, status)
        for _ in range(CONTROLS_PER_PERIOD):
            self.world.advance()
        return frame

    def open_frame(self) -> Frame:
        self.world.apply_events()
        for participant in self.world.admit():
            if participant.cooperative:
                self.slots[participant.id] = AgentSlot(participant.parameters.iterations, self.world.time)
        states = {name: body.state for name, body in self.world.bodies.items()}
        gap = self.metrics.observe(self.world.time, states, heights := self.world.heights)
        if self.world.expects_change:
            self.metrics.standstill.expect_change()
        return Frame(self.world.time, states, len(self.world.arrivals), gap, heights=heights)

    def _heard_by(self, name: str) -> list[Negotiation]:
        return self._bus.heard_by(name, self.slots[name].region)

    def input_of(self, name: str) -> StepInput:
        """What has happened to a vehicle, without messages or measurements."""
        world, admitted = self.world, self.slots[name].admitted_at == self.world.time
        departed, events, goal = name not in world.bodies, world.events_done[name], world.goals_left[name]
        return StepInput(world.odometry_stamp, (), departed=departed, admitted=admitted, events=events, goal=goal)

    def _first_inputs(self, frame: Frame) -> dict[str, StepInput]:
        steps = {}
        for name, slot in self.slots.items():
            if name in frame.states:
                state, objects = self.world.sense(name)
                slot.region = region_of(state.x, state.y)
                steps[name] = self.input_of(name)._replace(sent=self._heard_by(name), state=state, objects=objects)
            elif slot.talking or slot.incarnation in self._bus.addressed:
                steps[name] = self.input_of(name)._replace(sent=self._heard_by(name))
        return steps

    def _exchange(self, frame: Frame, steps: dict[str, StepInput], sent: dict[str, Negotiation]) -> None:
        for name, (command, message, status) in self.play(steps).items():
            slot = self.slots[name]
            slot.talking = message is not None or name in frame.states
            if command:
                self.world.command(name, command)
            if message:
                sent[name], slot.incarnation = message, message.incarnation
            if name in frame.states:
                frame.statuses[name] = status
        frame.messages = {name: message for name, message in sent.items() if name in frame.states}
        self._bus = MessageBus(sent.values())


class Simulation(Loop):
    def __init__(self, scenario: Scenario, monitored: bool = True) -> None:
        super().__init__(scenario)
        self.runners: dict[str, AgentRunner] = {}
        self._incarnations = itertools.count(1 << 20, 1 << 20)
        guarded = all(participant.parameters.guarded for participant in scenario.cooperative)
        self.monitor = Monitor(self.metrics.walls) if monitored and guarded else None

    def make_agent(self, name: str, vehicle: Parameters, incarnation: int) -> Agent:
        return make_agent(name, vehicle, incarnation)

    def start(self, participant: Participant) -> AgentRunner:
        """Gives a vehicle a new agent, as when its node starts."""
        name, vehicle = participant.id, participant.parameters
        runner = self.runners[name] = FaultyRunner(
            lambda: self.make_agent(name, vehicle, next(self._incarnations)), self.scenario, participant
        )
        return runner

    def open_frame(self) -> Frame:
        frame = super().open_frame()
        if self.monitor:
            vehicles = {}
            for name, car in self.world.bodies.items():
                if isinstance(car, Car) and name in self.runners:
                    vehicles[name] = car, self.runners[name].agent
            self.monitor.check(frame.time, vehicles)
            if len(vehicles) < len(frame.states):
                self.monitor.check_people(self.world)
        return frame

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        if self.monitor:
            summary["violations"] = [v._asdict() | {"vehicles": list(v.vehicles)} for v in self.monitor.violations]
            summary["strays"] = {name: round(stray, 4) for name, stray in self.monitor.strays.items()}
        return summary

    def play(self, steps: dict[str, StepInput]) -> dict[str, Output]:
        for name in steps:
            if name not in self.runners:
                self.start(self.world.bodies[name].participant)
        return {name: self.runners[name].play(step) for name, step in steps.items()}


def simulate(scenario: Scenario) -> dict[str, Any]:
    """Runs a scenario in this process, writes nothing, and returns what summary.json would hold."""
    return Simulation(scenario).run()
