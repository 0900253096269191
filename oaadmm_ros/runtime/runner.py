"""Starts an agent, gives it its steps, times them, and says its goodbye."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.comms.departure import Departure
from oaadmm_ros.agent.messages import HEALTHY, NO_OBJECTS, Health, Negotiation, Objects, Output, Scan, State, Status
from oaadmm_ros.agent.planning.destination import Progress
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.route import Route
from oaadmm_ros.runtime.units import Scaling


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
    health: Health = HEALTHY
    scan: Scan | None = None


class AgentRunner:
    """All that goes in and out is in metres."""

    def __init__(self, new_agent: Callable[[], Agent]) -> None:
        self._new_agent = new_agent
        self.agent: Agent | None = None  # None once it is stopped
        self.route: Route | None = None
        self.goals: Sequence[GoalPose] | None = None  # in place of a route
        self.floor: Floor | None = None
        self._status, self._departure = Status("no_route"), Departure(None)
        self.start()

    def start(self) -> None:
        """A new agent, with the map and the route, and no memory."""
        self.agent = self._new_agent()
        self.incarnation = self.agent.incarnation
        self._inwards, self._outwards = Scaling(1 / self.agent.vehicle.unit), Scaling(self.agent.vehicle.unit)
        self._said: Negotiation | None = None
        self.set_floor(self.floor)
        if self.route:
            self.set_route(self.route)
        elif self.goals is not None:
            self.set_goals(self.goals)

    def set_route(self, route: Route) -> None:
        if self.agent:
            self.agent.set_route(route.scaled(self._inwards.factor))
        self.route, self.goals = route, None

    def set_goals(self, goals: Sequence[GoalPose]) -> None:
        if self.agent:
            self.agent.set_goals([goal.scaled(self._inwards.factor) for goal in goals])
        self.route, self.goals = None, goals

    def set_floor(self, floor: Floor | None) -> None:
        if self.agent:
            self.agent.set_floor(floor and floor.scaled(self._inwards.factor))
        self.floor = floor

    @property
    def progress(self) -> Progress:
        progress = self.agent.progress if self.agent else Progress()
        return progress._replace(distance_left=progress.distance_left * self._outwards.factor)

    def play(self, step: StepInput) -> Output:
        """The status covers the whole period so far, so its times add up over the rounds."""
        if step.departed:
            self.stop()
            return Output(None, self._departure.say(step.stamp, step.sent), Status("departed"))
        if (agent := self.agent) is None:
            return Output(None, None, Status("fault", "the power is off"))
        started = time.perf_counter()
        if (inwards := self._inwards).factor == 1:
            output = self._turn(agent, step)
        else:
            sent = [inwards.message(message, agent.incarnation) for message in step.sent]
            state, objects = step.state and inwards.state(step.state), inwards.objects(step.objects)
            health = step.health._replace(uncertainty=step.health.uncertainty * inwards.factor)
            scan = step.scan and step.scan._replace(hits=step.scan.hits * inwards.factor)
            step = step._replace(sent=sent, state=state, objects=objects, health=health, scan=scan)
            output = self._outwards.output(self._turn(agent, step))
        self._said = output.message or self._said
        output.status.step_ms = self._status.step_ms = self._status.step_ms + 1e3 * (time.perf_counter() - started)
        return output

    def _turn(self, agent: Agent, step: StepInput) -> Output:
        if step.state is not None:
            output = agent.step(
                step.stamp, step.state, step.sent, step.objects, step.age, step.admitted, step.health, step.scan
            )
            self._status, self.incarnation = output.status, agent.incarnation
            return output
        message = agent.refine(step.sent)
        self._status.solver_ms += 1e3 * agent.optimiser.solver.seconds * (message is not None)
        return Output(None, message, self._status)

    def stop(self) -> None:
        """Frees the agent's memory, and keeps only its goodbye. Of one that has not spoken, nobody knows."""
        if self.agent and self._said:
            self._departure = Departure(self._said)
        self.agent = None

    def forget_goodbye(self) -> None:
        self._departure = Departure(None)
