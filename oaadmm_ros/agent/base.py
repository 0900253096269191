"""What every method's agent does in a period: locate, find its leaders, pace, optimise, check, command, tell."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oaadmm_ros.agent.control.controller import Controller
from oaadmm_ros.agent.farewell import Farewell
from oaadmm_ros.agent.leads import STANDING_GAP, Lead
from oaadmm_ros.agent.messages import NO_OBJECTS, Link, Negotiation, Objects, Output, State, Status
from oaadmm_ros.agent.navigator import Navigator
from oaadmm_ros.agent.neighbours import UNANSWERED, Neighbour, Neighbourhood
from oaadmm_ros.agent.pace import Pace
from oaadmm_ros.agent.perception import Perception
from oaadmm_ros.agent.safety.first_contact import speed_limit
from oaadmm_ros.agent.safety.silence import advance_by_sight
from oaadmm_ros.agent.safety.startup import Handover, listening_time
from oaadmm_ros.agent.safety.stopping import Motion
from oaadmm_ros.agent.trajectory import Trajectory
from oaadmm_ros.errors import InputError
from oaadmm_ros.mpc import layout as c
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import Line, drivable_line, standing_line
from oaadmm_ros.road.path import OVERHANG
from oaadmm_ros.road.route import Route
from oaadmm_ros.road.zones import Stairs
from oaadmm_ros.timing import FORECAST_TIMES, PERIOD, STAGE, STANDSTILL

PATH_REPEAT = 10  # every so many messages carry the paths, for vehicles that are not yet known, or long silent
WORTH_MOVING = 0.25  # m in the next two seconds; less would be creeping
NO_ROUTE = "waiting for a route"
SILENT = 0.5  # s after which a leader's forecast is no longer believed


class Agent(ABC):
    """One vehicle. Call `step` every 0.05 s, and `refine` for each further ADMM round in between."""

    navigator: Navigator

    def __init__(self, name: str, vehicle: Parameters, incarnation: int) -> None:
        self.name, self.vehicle, self.incarnation = name, vehicle, incarnation
        self.trajectory, self.pace, self.perception = Trajectory(vehicle), Pace(vehicle), Perception(vehicle)
        self.neighbourhood = Neighbourhood(name, incarnation, vehicle)
        self.now = 0.0  # follows the stamps, but never runs backwards
        self._line: Line | None = None
        self._route_problem = ""
        self.under_way = False
        self._stamp: float | None = None
        self._planned_at = self._listen_until = self._retry_at = -math.inf
        self._controller, self._handover = Controller(vehicle), Handover(vehicle)
        self._halting = False
        self._speed_limits = {perceiving: speed_limit(vehicle, perceiving) for perceiving in (False, True)}
        self.speed_limit = self._speed_limits[False]
        self.lookahead = 0.0  # s from the stamp to the start of the plan
        self._sequence = 0
        self._last_message: Negotiation | None = None

    def set_route(self, route: Route) -> None:
        """Takes effect as soon as the neighbours agree. Raises InputError if the vehicle cannot steer it."""
        self._line, self._route_problem, self._retry_at = drivable_line(route, self.vehicle), "", -math.inf

    def step(
        self,
        stamp: float,
        state: State,
        messages: Sequence[Negotiation] = (),
        objects: Objects = NO_OBJECTS,
        age: float = 0.0,
        admitted: bool = False,
    ) -> Output:
        """`stamp` is the odometry's, and `age` how old that is known to be by now.

        `admitted` is a simulator's word that the vehicle has just appeared, and that first contact is safe.
        """
        if not (math.isfinite(stamp + state.yaw) and abs(state.x) + abs(state.y) < 1e9 and abs(state.speed) < 100):
            return Output(None, None, Status("fault", "odometry is not finite"))
        if state.speed < 0:
            state = state._replace(speed=0.0)
        self.now += PERIOD if self._stamp is None or stamp < self._stamp else stamp - self._stamp
        self._stamp, age = stamp, max(age, self.vehicle.odometry_delay)
        if not (self.under_way or admitted or self._handover.allows(self.now, state.speed)):
            return Output(None, None, Status("listening", "the vehicle is moving; its drive stops it first"))
        if problem := self._locate(state, admitted):
            return Output(
                self._controller.full_stop(stamp, age), None, Status("fault" if self._line else "no_route", problem)
            )
        self.neighbourhood.receive(messages, stamp, self.now, state.x, state.y)
        return self._plan(state, objects, age)

    def refine(self, messages: Sequence[Negotiation]) -> Negotiation | None:
        """One more ADMM round in the same period. It improves the plan that the next command starts from."""
        last = self._last_message
        if last is None or self._planned_at != self.now:
            return None
        self.neighbourhood.receive(messages, last.stamp, self.now, last.x, last.y)
        for neighbour in self.neighbourhood.members.values():
            neighbour.reply = replace(neighbour.reply, copy=None)
        self._optimise(last.speed, None)
        return self._message(last.x, last.y, last.speed)

    def halt(self) -> None:
        """The vehicle comes gently to rest on its path, and stays there."""
        self._halting = True

    def leave(self) -> Farewell:
        """The vehicle is off the road; what is returned takes this agent's place."""
        return Farewell(self._last_message)

    @abstractmethod
    def _begin(self, stamp: float) -> None:
        """Starts the method's own state afresh."""

    @abstractmethod
    def _leads(self, motion: Motion) -> list[Lead]:
        """Settles with the neighbours whom to stay behind, and takes up a proposed path if it may."""

    @abstractmethod
    def _prepare(self, motion: Motion) -> None:
        """After the plan is made: what to ask or propose next."""

    @abstractmethod
    def _complete(self, message: Negotiation) -> None:
        """Adds the method's own fields."""

    def _optimise(self, speed: float, elapsed: float | None) -> None:
        """Improves the trajectory. `elapsed` is the time since the last period, or None within one."""
        self.trajectory.x_update(self.navigator.course, self.pace, math.inf, None)

    def _describe(self, status: Status, motion: Motion) -> None:  # noqa: B027
        """Adds the method's own figures."""

    def _behind(self, neighbour: Neighbour, stairs: Stairs, gate: bool) -> Lead:
        """Following a neighbour, as its messages will show it: late by the latency and by the usual lapse."""
        m, forecast = neighbour.message, None
        if neighbour.silence <= SILENT:
            forecast = neighbour.forecast
            if abs(shift := neighbour.silence - neighbour.lapse + self.lookahead - m.lookahead) > 0.005:
                forecast = np.interp(FORECAST_TIMES + shift, FORECAST_TIMES, forecast)
        return Lead(stairs, neighbour.progress, forecast, m.incarnation if gate else None, m.vehicle_id)

    def _locate(self, state: State, admitted: bool) -> str:
        """Finds the vehicle on its path, or makes a path from where it is. Returns why not, if not."""
        if self.under_way:
            navigator, vehicle = self.navigator, self.vehicle
            navigator.locate(state)
            path, allowed = navigator.course.path, 0.5 + 2 * vehicle.tracking_error + vehicle.corridor * vehicle.pure
            inside = path.start - OVERHANG < navigator.station < path.end + OVERHANG
            if inside and abs(navigator.offset) < allowed and abs(navigator.yaw_error) < 0.8:
                return ""
            if state.speed > STANDSTILL:
                return f"the vehicle is {abs(navigator.offset):.1f} m off its path; it stops, then starts afresh"
            self.under_way, self.incarnation = False, self.incarnation + 1
            self.neighbourhood.become(self.incarnation)
        try:
            if self._line is None:
                raise InputError(NO_ROUTE)
            self.navigator = Navigator(self._line, state, self.vehicle)
        except InputError as error:
            if state.speed > STANDSTILL:
                return str(error)
            self.navigator = Navigator(standing_line(*state[:3]), state, self.vehicle)
        self.under_way, self._planned_at, self._sequence = True, -math.inf, 0
        self._listen_until = self.now + listening_time(self.vehicle, state.speed, admitted)
        self._begin(self._stamp or 0.0)
        return ""

    def _plan(self, state: State, objects: Objects, age: float) -> Output:
        navigator, trajectory, neighbours = self.navigator, self.trajectory, self.neighbourhood.members.values()
        elapsed, self._planned_at = self.now - self._planned_at, self.now
        controller, path_steering = self._controller, navigator.wheel_angle
        ahead, self.lookahead, pedals_later = controller.predict(
            self._stamp or 0.0, self.now, age, state, path_steering
        )
        motion = Motion(navigator.station, state.speed, controller.in_flight, self.vehicle, age)
        for neighbour in neighbours:
            neighbour.reply = Link()
            if neighbour.silence > UNANSWERED and objects.complete:
                advance_by_sight(neighbour, objects, state.x, state.y, self.vehicle)
        self.speed_limit = self._speed_limits[objects.complete]
        if navigator.proposal and motion.coasting.stop > navigator.proposal.fork:
            navigator.abandon()

        leads = self._leads(motion) + self._own_limits(motion)
        self.perception.update(self.neighbourhood.foreign.added_to(objects, self.now), neighbours, self.now)
        leads += self.perception.leads(navigator.course, motion, self.pace)
        as_measured = abs(ahead.x - state.x) + abs(ahead.y - state.y) < 1e-3
        station = motion.station if as_measured else navigator.course.locate(ahead.x, ahead.y, motion.station)[0]
        self.pace.limit_speed(navigator.courses_to_drive, self.speed_limit.speed)
        self.pace.plan(station, ahead.speed, age + pedals_later, leads, min(elapsed, 1.0))
        trajectory.advance(elapsed, navigator.course, self.pace)
        trajectory.start_from(ahead, station, controller.wheel_angle)
        self._optimise(state.speed, min(elapsed, 1.0))

        wanted = self._wanted_acceleration()
        acceleration = motion.admissible(wanted, [(lead.stairs, lead.progress) for lead in leads])
        self._take_up_new_route(motion)
        self._prepare(motion)
        status = self._status(motion, leads, overruled=acceleration < min(wanted - 1, -self.vehicle.gentle_braking))
        return Output(
            controller.command(acceleration, motion, trajectory, navigator.wheel_angle),
            self._message(state.x, state.y, state.speed),
            status,
        )

    def _own_limits(self, motion: Motion) -> list[Lead]:
        course = self.navigator.course
        # A vehicle is taken off the road only at the end of the route that it is meant to be on.
        stop_line = course.stop_line if course.line is self._line else min(course.stop_line, course.goal)
        leads = [Lead(Stairs.wall(stop_line + STANDING_GAP))] if stop_line < math.inf else []
        if self.now < self._listen_until or (self.navigator.proposal and self.navigator.proposal.from_rest):
            leads.append(Lead(Stairs.wall(motion.station)))
        elif self._route_problem or self._halting:
            leads.append(Lead(Stairs.wall(course.path.end), gap=course.path.end - course.path.start + 10))
        return leads

    def _take_up_new_route(self, motion: Motion) -> None:
        """A route that parts from the old one too soon is joined once the vehicle has slowed enough."""
        navigator, line = self.navigator, self._line
        latest = navigator.proposal.course if navigator.proposal else navigator.course
        if line is not None and latest.line is not line and self.now >= self._retry_at:
            try:
                navigator.proposal, self._route_problem = navigator.transfer(line, motion.speed, self.now), ""
            except InputError as error:
                self._route_problem, self._retry_at = str(error), self.now + 0.25

    def _wanted_acceleration(self) -> float:
        pace, vehicle, speed = self.pace, self.vehicle, self.pace.speeds.item(0)
        if not self.trajectory.usable:
            return -vehicle.max_braking
        creeping = speed < STANDSTILL and pace.stations[round(2 / STAGE)] - pace.stations[0] < WORTH_MOVING
        if creeping or self._controller.must_turn_wheels(self.navigator.wheel_angle):
            return -vehicle.gentle_braking
        planned, paced = float(self.trajectory.plan[0, c.ACCELERATION]), float(pace.speeds[1] - speed) / STAGE
        if vehicle.pure and paced >= 0 and pace.speeds[1] > 0:
            return planned
        return max(min(planned, paced), -vehicle.max_braking)

    def _message(self, x: float, y: float, speed: float) -> Negotiation:
        navigator, vehicle, neighbourhood = self.navigator, self.vehicle, self.neighbourhood
        paths, top_speed = navigator.paths, max(vehicle.top_speed, speed)
        answering = [n for n in neighbourhood.members.values() if n.silence < UNANSWERED]
        heard = min([n.link.heard_path for n in answering], default=math.inf)
        if self._sequence < PATH_REPEAT or self._sequence % PATH_REPEAT == 0 or neighbourhood.stranger_heard:
            heard = 0
        self._sequence += 1
        message = self._last_message = Negotiation(
            stamp=self._stamp or 0.0,
            vehicle_id=self.name,
            incarnation=self.incarnation,
            sequence=self._sequence,
            x=x,
            y=y,
            station=navigator.station,
            speed=speed,
            hardest_braking=vehicle.hardest_braking,
            weight=vehicle.weight,
            range=vehicle.range,
            regions=neighbourhood.regions(x, y),
            protocol=neighbourhood.foreign.protocol,
            lookahead=self.lookahead,
            top_speed=top_speed,
            stopping_distance=vehicle.stopping_distance(top_speed),
            path_versions=tuple(path.version for path in paths),
            paths=tuple(path for path in paths if path.version > heard),
            plan=self.trajectory.poses_from(x, y),
            forecast=(self.pace.stations - navigator.station).astype(np.float32),
            links={key: neighbour.reply for key, neighbour in neighbourhood.members.items()},
        )
        self._complete(message)
        return message

    def _status(self, motion: Motion, leads: list[Lead], overruled: bool) -> Status:
        navigator, course = self.navigator, self.navigator.course
        held = self.pace.speeds[round(2 / STAGE)] < 0.9 * self.vehicle.cruise_speed or bool(self.pace.lags)
        yields_to = tuple(dict.fromkeys(lead.name for lead in leads if lead.name))
        status = Status("yielding" if held and yields_to else "driving", yields_to=yields_to)
        status.detail = (
            self._route_problem
            or self.neighbourhood.problem
            or self.neighbourhood.foreign.problem
            or self.perception.problem
        )
        if navigator.stray > self.vehicle.tracking_error and not self.vehicle.pure:
            status.detail = f"the body is {navigator.stray:.2f} m off its path, more than `tracking_error`"
        if not self.trajectory.usable:
            status.mode, status.detail = "fault", "the MPC failed; braking and starting it afresh"
        elif course.line.leads_nowhere:
            status.mode = "no_route" if self._line is None else "fault" if self._route_problem else "listening"
            status.detail = status.detail or NO_ROUTE * (self._line is None)
        elif motion.speed < STANDSTILL and course.final and motion.station > course.stop_line - 2 * WORTH_MOVING:
            status.mode = "arrived"
        elif self.now < self._listen_until:
            status.mode = "listening"
        elif (overruled and motion.speed > STANDSTILL) or (
            held and any(lead.forecast is None and lead.progress.elapsed > SILENT for lead in leads)
        ):
            status.mode = "safety_stop"
        status.neighbours, status.solver_ms = len(self.neighbourhood.members), 1e3 * self.trajectory.solver.seconds
        self._describe(status, motion)
        status.detail = status.detail or self.speed_limit.warning
        return status
