"""The order of events in a run. `Simulation` has the agents in this process; the simulator node has them on DDS."""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Negotiation, Output, State, Status
from oaadmm_ros.agent.negotiator import Negotiator
from oaadmm_ros.agent.regions import Region, region_of
from oaadmm_ros.methods import make_agent
from oaadmm_ros.sim.metrics import Metrics
from oaadmm_ros.sim.monitor.invariant import Monitor
from oaadmm_ros.sim.plant import Car
from oaadmm_ros.sim.player import Player, Turn
from oaadmm_ros.sim.scenario import Participant, Scenario
from oaadmm_ros.sim.world import World
from oaadmm_ros.timing import PERIOD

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


class Post:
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
class Seat:
    rounds: int
    admitted_at: float
    region: Region = (0, 0)
    incarnation: int = 0
    talking: bool = True


class Loop(ABC):
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.world, self.metrics = scenario, World(scenario), Metrics(scenario)
        self.seats: dict[str, Seat] = {}
        self._post = Post()

    @abstractmethod
    def play(self, turns: dict[str, Turn]) -> dict[str, Output]:
        """Gives each of these vehicles its turn."""

    @property
    def over(self) -> bool:
        return self.world.over

    def run(self, record: Callable[[Frame], None] | None = None) -> dict[str, Any]:
        """To the end; returns the summary."""
        while not self.over:
            frame = self.tick()
            if record:
                record(frame)
        return self.summary()

    def summary(self) -> dict[str, Any]:
        return self.metrics.summary(self.world.arrivals, self.world.time, self.world.retired)

    def tick(self) -> Frame:
        """One planning period."""
        frame = self.open_frame()
        self._exchange(frame, self._first_turns(frame), {})
        for round_ in range(1, max((self.seats[name].rounds for name in frame.statuses), default=1)):
            names = [name for name in frame.statuses if round_ < self.seats[name].rounds]
            turns = {name: Turn(self.world.odometry_stamp, self._heard_by(name), round=round_) for name in names}
            self._exchange(frame, turns, {message.vehicle_id: message for message in self._post.messages})
        for name, status in frame.statuses.items():
            self.metrics.count(name, status)
        for _ in range(CONTROLS_PER_PERIOD):
            self.world.advance()
        return frame

    def open_frame(self) -> Frame:
        self.world.apply_events()
        for participant in self.world.admit():
            if participant.cooperative:
                self.seats[participant.id] = Seat(participant.parameters.iterations, self.world.time)
        states = {name: body.state for name, body in self.world.bodies.items()}
        gap = self.metrics.observe(self.world.time, states)
        return Frame(self.world.time, states, len(self.world.arrivals), gap)

    def _heard_by(self, name: str) -> list[Negotiation]:
        return self._post.heard_by(name, self.seats[name].region)

    def turn_of(self, name: str) -> Turn:
        """What has happened to a vehicle, without messages or measurements."""
        world, admitted = self.world, self.seats[name].admitted_at == self.world.time
        departed = name not in world.bodies
        return Turn(world.odometry_stamp, (), departed=departed, admitted=admitted, events=world.events_done[name])

    def _first_turns(self, frame: Frame) -> dict[str, Turn]:
        turns = {}
        for name, seat in self.seats.items():
            if name in frame.states:
                state, objects = self.world.sense(name)
                seat.region = region_of(state.x, state.y)
                turns[name] = self.turn_of(name)._replace(sent=self._heard_by(name), state=state, objects=objects)
            elif seat.talking or seat.incarnation in self._post.addressed:
                turns[name] = self.turn_of(name)._replace(sent=self._heard_by(name))
        return turns

    def _exchange(self, frame: Frame, turns: dict[str, Turn], sent: dict[str, Negotiation]) -> None:
        for name, (command, message, status) in self.play(turns).items():
            seat = self.seats[name]
            seat.talking = message is not None or name in frame.states
            if command:
                self.world.command(name, command)
            if message:
                sent[name], seat.incarnation = message, message.incarnation
            if name in frame.states:
                frame.statuses[name] = status
        frame.messages = {name: message for name, message in sent.items() if name in frame.states}
        self._post = Post(sent.values())


class Simulation(Loop):
    def __init__(self, scenario: Scenario, monitored: bool = True) -> None:
        super().__init__(scenario)
        self.players: dict[str, Player] = {}
        self._incarnations = itertools.count(1 << 20, 1 << 20)
        guarded = all(participant.parameters.guarded for participant in scenario.cooperative)
        self.monitor = Monitor() if monitored and guarded else None

    def start(self, participant: Participant) -> Player:
        """Gives a vehicle a new agent, as when its node starts."""
        name, vehicle = participant.id, participant.parameters
        player = self.players[name] = Player(
            lambda: make_agent(name, vehicle, next(self._incarnations)), self.scenario.radio(name), participant.events
        )
        player.set_route(participant.route)
        return player

    def open_frame(self) -> Frame:
        frame = super().open_frame()
        if self.monitor:
            vehicles = {}
            for name, car in self.world.bodies.items():
                if isinstance(car, Car) and name in self.players:
                    agent = self.players[name].agent
                    vehicles[name] = car, agent if isinstance(agent, Negotiator) else None
            self.monitor.check(frame.time, vehicles)
        return frame

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        if self.monitor:
            summary["violations"] = [v._asdict() | {"vehicles": list(v.vehicles)} for v in self.monitor.violations]
            summary["strays"] = {name: round(stray, 4) for name, stray in self.monitor.strays.items()}
        return summary

    def play(self, turns: dict[str, Turn]) -> dict[str, Output]:
        for name in turns:
            if name not in self.players:
                self.start(self.world.bodies[name].participant)
        return {name: self.players[name].play(turn) for name, turn in turns.items()}


def simulate(scenario: Scenario) -> dict[str, Any]:
    """Runs a scenario in this process, writes nothing, and returns what summary.json would hold."""
    return Simulation(scenario).run()
