"""An agent behind its radio, taking turns. The in-process loop and the vehicle node both drive it this way."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.farewell import Farewell
from oaadmm_ros.agent.messages import NO_OBJECTS, Negotiation, Objects, Output, State, Status
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.events import LEAVE, POWER_OFF, POWER_ON, Event
from oaadmm_ros.sim.radio import Radio


class Turn(NamedTuple):
    stamp: float  # the odometry's
    sent: Sequence[Negotiation]  # within earshot, before the radio's faults
    state: State | None = None  # None: a further ADMM round, or the vehicle has departed
    objects: Objects = NO_OBJECTS
    round: int = 0
    departed: bool = False
    age: float = 0.0  # of the odometry, where a clock shows it
    admitted: bool = False  # these two are as in msg/Tick.msg
    events: int = 0


class Player:
    def __init__(self, new_agent: Callable[[], Agent], radio: Radio, events: Sequence[Event] = ()) -> None:
        self._new_agent, self._radio, self._events = new_agent, radio, events
        self.agent: Agent | None = None  # None while the power is off, and after departing
        self.route: Route | None = None
        self._status, self._position, self._events_done = Status("no_route"), (0.0, 0.0), 0
        self._farewell = Farewell(None)
        self.start()

    def start(self) -> None:
        """A new agent, with the route and no memory."""
        self.agent = self._new_agent()
        self.incarnation = self.agent.incarnation
        if self.route:
            self.agent.set_route(self.route)

    def set_route(self, route: Route) -> None:
        if self.agent:
            self.agent.set_route(route)
        self.route = route

    def play(self, turn: Turn) -> Output:
        """The status covers the whole period so far, so its times add up over the rounds."""
        self._undergo(turn.events)
        self._position = turn.state[:2] if turn.state else self._position
        messages = self._radio.carry(turn.sent, turn.stamp, *self._position)
        if turn.departed:
            self._end()
            return Output(None, self._farewell.say(turn.stamp, messages), Status("departed"))
        if (agent := self.agent) is None:
            return Output(None, None, Status("fault", "the power is off"))
        started = time.perf_counter()
        if turn.state is not None:
            output = agent.step(turn.stamp, turn.state, messages, turn.objects, turn.age, turn.admitted)
            self._status, self.incarnation = output.status, agent.incarnation
        else:
            output = Output(None, agent.refine(messages), self._status)
            self._status.solver_ms += 1e3 * agent.trajectory.solver.seconds * (output.message is not None)
        self._status.step_ms += 1e3 * (time.perf_counter() - started)
        return output

    def _end(self) -> None:
        """Frees the agent's memory. Its goodbye is kept, since a dead vehicle may yet roll off the simulated road."""
        if self.agent and (farewell := self.agent.leave()).has_spoken:
            self._farewell = farewell
        self.agent = None

    def _undergo(self, count: int) -> None:
        for event in self._events[self._events_done : count]:
            if event.route:
                self.set_route(event.route)
            elif event.action == POWER_OFF:
                self._end()
            elif event.action == LEAVE and self.agent is None:
                self._farewell = Farewell(None)
            elif event.action == POWER_ON:
                self.start()
            self._events_done += 1
