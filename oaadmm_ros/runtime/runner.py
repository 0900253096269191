"""Starts an agent, gives it its steps, times them, and says its goodbye."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.comms.departure import Departure
from oaadmm_ros.agent.messages import NO_OBJECTS, Negotiation, Objects, Output, State, Status
from oaadmm_ros.road.route import Route


class StepInput(NamedTuple):
    stamp: float  # the odometry's
    sent: Sequence[Negotiation]  # by the neighbours within earshot
    state: State | None = None  # None: a further ADMM round, or the vehicle has departed
    objects: Objects = NO_OBJECTS
    round: int = 0
    departed: bool = False
    age: float = 0.0  # of the odometry, where a clock shows it
    admitted: bool = False  # these three are as in msg/Tick.msg
    events: int = 0
    goal: int = 0


class AgentRunner:
    def __init__(self, new_agent: Callable[[], Agent]) -> None:
        self._new_agent = new_agent
        self.agent: Agent | None = None  # None once it is stopped
        self.route: Route | None = None
        self._status, self._departure = Status("no_route"), Departure(None)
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

    def play(self, step: StepInput) -> Output:
        """The status covers the whole period so far, so its times add up over the rounds."""
        if step.departed:
            self.stop()
            return Output(None, self._departure.say(step.stamp, step.sent), Status("departed"))
        if (agent := self.agent) is None:
            return Output(None, None, Status("fault", "the power is off"))
        started = time.perf_counter()
        if step.state is not None:
            output = agent.step(step.stamp, step.state, step.sent, step.objects, step.age, step.admitted)
            self._status, self.incarnation = output.status, agent.incarnation
        else:
            output = Output(None, agent.refine(step.sent), self._status)
            self._status.solver_ms += 1e3 * agent.optimiser.solver.seconds * (output.message is not None)
        self._status.step_ms += 1e3 * (time.perf_counter() - started)
        return output

    def stop(self) -> None:
        """Frees the agent's memory, and keeps only its goodbye."""
        if self.agent and (departure := self.agent.leave()).has_spoken:
            self._departure = departure
        self.agent = None

    def forget_goodbye(self) -> None:
        self._departure = Departure(None)
