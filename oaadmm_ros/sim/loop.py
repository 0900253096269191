"""The order of events in a run. `Simulation` keeps the agents in this process; the simulator node has them on DDS."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.drive import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Negotiation, Objects, Output, State, Status
from oaadmm_ros.agent.regions import Region, region_of
from oaadmm_ros.methods import make_agent
from oaadmm_ros.sim.metrics import Metrics
from oaadmm_ros.sim.radio import Radio
from oaadmm_ros.sim.scenario import Participant, Scenario
from oaadmm_ros.sim.world import World
from oaadmm_ros.timing import PERIOD


@dataclass
class Frame:
    """One instant of a run, for whoever records it."""

    time: float
    states: dict[str, State]  # true ones
    gap: float
    arrived: int
    statuses: dict[str, Status] = field(default_factory=dict)
    messages: dict[str, Negotiation] = field(default_factory=dict)


class Post:
    """Sorts one round's messages by who hears them, as the region topics do."""

    def __init__(self, messages: Iterable[Negotiation] = ()) -> None:
        self._by_region: dict[Region, list[Negotiation]] = defaultdict(list)
        self.addressed: set[int] = set()
        self.messages = sorted(messages, key=lambda message: message.vehicle_id)
        for message in self.messages:
            self.addressed.update(message.links)
            for region in message.regions:
                self._by_region[region].append(message)

    def heard_in(self, region: Region, incarnation: int) -> list[Negotiation]:
        return [message for message in self._by_region.get(region, ()) if message.incarnation != incarnation]


def true_frame(world: World, metrics: Metrics) -> Frame:
    states = {name: State(body.x, body.y, body.yaw, body.speed) for name, body in world.bodies.items()}
    metrics.observe(world.time, states)
    return Frame(world.time, states, metrics.gap_now, len(world.arrivals))


def timed_step(agent: Agent, stamp: float, state: State, messages: list[Negotiation], objects: Objects) -> Output:
    started = time.perf_counter()
    output = agent.step(stamp, state, messages, objects)
    output.status.step_ms = 1e3 * (time.perf_counter() - started)
    return output


def timed_refine(agent: Agent, messages: list[Negotiation], status: Status) -> Negotiation | None:
    """A further round, whose time is added to the period's `status`."""
    started = time.perf_counter()
    message = agent.refine(messages)
    if message is not None:
        status.step_ms += 1e3 * (time.perf_counter() - started)
        status.solver_ms += 1e3 * agent.trajectory.solver.seconds
    return message


@dataclass
class Seat:
    agent: Agent
    radio: Radio
    region: Region = (0, 0)
    saying_goodbye: bool = True


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.world, self.metrics = scenario, World(scenario), Metrics(scenario)
        self.seats: dict[str, Seat] = {}
        self._post = Post()
        self._incarnations = 0
        self._rounds = max((participant.parameters.iterations for participant in scenario.cooperative), default=1)

    def run(self, record: Callable[[Frame], None] | None = None) -> dict[str, Any]:
        """To the end; returns the summary."""
        while not self.world.over:
            frame = self.tick()
            if record:
                record(frame)
        return self.summary()

    def summary(self) -> dict[str, Any]:
        return self.metrics.summary(self.world.arrivals)

    def seat(self, participant: Participant) -> None:
        """Gives a vehicle a new agent, as when its node starts."""
        self._incarnations += 1
        agent = make_agent(participant.id, participant.parameters, self._incarnations << 20)
        agent.set_route(participant.route)
        self.seats[participant.id] = Seat(agent, Radio(self.scenario.network, self.scenario.seed, participant.id))

    def tick(self) -> Frame:
        """One planning period."""
        for participant in self.world.admit():
            if participant.cooperative:
                self.seat(participant)
        frame = true_frame(self.world, self.metrics)
        self._post = Post([message for name, seat in self.seats.items() if (message := self._step(name, seat, frame))])
        for round_ in range(1, self._rounds):
            self._refine(round_, frame)
        for status in frame.statuses.values():
            self.metrics.count(status)
        for _ in range(round(PERIOD / CONTROL_PERIOD)):
            for participant in self.world.advance():
                if participant.id in self.seats:
                    self.seats[participant.id].agent.leave()
        return frame

    def plan(self, agent: Agent, stamp: float, state: State, messages: list[Negotiation], objects: Objects) -> Output:
        """One agent's step. Benchmarks and tests override it, to watch or to interfere."""
        return timed_step(agent, stamp, state, messages, objects)

    def _inbox(self, seat: Seat) -> list[Negotiation]:
        return seat.radio.carry(self._post.heard_in(seat.region, seat.agent.incarnation), self.world.time)

    def _step(self, name: str, seat: Seat, frame: Frame) -> Negotiation | None:
        agent = seat.agent
        if agent.departed:
            if not (seat.saying_goodbye or agent.incarnation in self._post.addressed):
                return None
            message = agent.goodbye(frame.time, self._inbox(seat))
            seat.saying_goodbye = message is not None
            return message
        state, objects = self.world.sense(name)
        seat.region = region_of(state.x, state.y)
        command, message, frame.statuses[name] = self.plan(agent, frame.time, state, self._inbox(seat), objects)
        if command:
            self.world.command(name, command)
        if message:
            frame.messages[name] = message
        return message

    def _refine(self, round_: int, frame: Frame) -> None:
        sent = {message.vehicle_id: message for message in self._post.messages}
        for name, status in frame.statuses.items():
            seat = self.seats[name]
            if round_ < seat.agent.vehicle.iterations and (message := timed_refine(seat.agent, self._inbox(seat), status)):
                sent[name] = frame.messages[name] = message
        self._post = Post(sent.values())


def simulate(scenario: Scenario) -> dict[str, Any]:
    """Runs a scenario in this process, writes nothing, and returns what summary.json would hold."""
    return Simulation(scenario).run()
