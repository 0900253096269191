"""What every method's agent does in a period: locate, find its leaders, pace, optimise, check, command, tell."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oaadmm_ros.agent.braking import Motion
from oaadmm_ros.agent.farewell import Farewell
from oaadmm_ros.agent.leads import STANDING_GAP, Lead
from oaadmm_ros.agent.messages import NO_OBJECTS, Command, Link, Negotiation, Objects, Output, State, Status
from oaadmm_ros.agent.navigator import Navigator
from oaadmm_ros.agent.neighbours import Neighbour, Neighbourhood
from oaadmm_ros.agent.pace import Pace
from oaadmm_ros.agent.perception import Perception
from oaadmm_ros.agent.steering import Steering
from oaadmm_ros.agent.trajectory import Trajectory
from oaadmm_ros.errors import InputError
from oaadmm_ros.mpc import layout as c
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import Line, drivable_line
from oaadmm_ros.road.route import Route
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import Stairs
from oaadmm_ros.timing import FORECAST_TIMES, PERIOD, STAGE, STANDSTILL

PATH_REPEAT = 10  # every so many messages carry the paths, for vehicles that are not yet known
WORTH_MOVING = 0.25  # m in the next two seconds; less would be creeping
SILENT = 0.5  # s after which a leader's forecast is no longer believed


class Agent(ABC):
    """One vehicle. Call `step` every 0.05 s, and `refine` for each further ADMM round in between."""

    navigator: Navigator

    def __init__(self, name: str, vehicle: Parameters, incarnation: int) -> None:
        self.name, self.vehicle, self.incarnation = name, vehicle, incarnation
        self.trajectory, self.pace, self.perception = Trajectory(vehicle), Pace(vehicle), Perception(vehicle)
        self.neighbourhood = Neighbourhood(name, incarnation, vehicle.range)
        self.now = 0.0  # follows the stamps, but never runs backwards
        self._line: Line | None = None
        self._route_problem = ""
        self._under_way = False
        self._stamp: float | None = None
        self._planned_at = self._listen_until = self._retry_at = -math.inf
        self._acceleration, self._steering = 0.0, Steering(vehicle)
        self._sequence = 0
        self._last_message: Negotiation | None = None

    def set_route(self, route: Route) -> None:
        """Takes effect as soon as the neighbours agree. Raises InputError if the vehicle cannot steer it."""
        self._line, self._route_problem, self._retry_at = drivable_line(route, self.vehicle), "", -math.inf

    def step(
        self, stamp: float, state: State, messages: Sequence[Negotiation] = (), objects: Objects = NO_OBJECTS
    ) -> Output:
        if not (math.isfinite(stamp + state.yaw) and abs(state.x) + abs(state.y) < 1e9 and abs(state.speed) < 100):
            return Output(None, None, Status("fault", "odometry is not finite"))
        if state.speed < 0:
            state = state._replace(speed=0.0)
        self.now += PERIOD if self._stamp is None or stamp < self._stamp else stamp - self._stamp
        self._stamp = stamp
        if problem := self._locate(state):
            return Output(self._full_stop(), None, Status("fault" if self._line else "no_route", problem))
        self.neighbourhood.receive(messages, stamp, self.now, state.x, state.y)
        return self._plan(state, objects)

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

    def _describe(self, status: Status) -> None:  # noqa: B027
        """Adds the method's own figures."""

    def _behind(self, neighbour: Neighbour, stairs: Stairs, gate: bool) -> Lead:
        """Following a neighbour, as its messages will show it: late by the latency and by the usual lapse."""
        m, forecast = neighbour.message, None
        if neighbour.silence <= SILENT:
            forecast = neighbour.forecast
            if abs(shift := neighbour.silence - neighbour.lapse) > 0.005:
                forecast = np.interp(FORECAST_TIMES + shift, FORECAST_TIMES, forecast)
        return Lead(stairs, neighbour.progress, forecast, m.incarnation if gate else None, m.vehicle_id)

    def _locate(self, state: State) -> str:
        """Finds the vehicle on its path, or makes a path from where it is. Returns why not, if not."""
        if self._under_way:
            navigator = self.navigator
            navigator.locate(state)
            allowed = 0.5 + 2 * self.vehicle.tracking_error + self.vehicle.corridor * self.vehicle.pure
            if (
                abs(navigator.offset) < allowed
                and abs(navigator.yaw_error) < 0.8
                and navigator.station > navigator.course.path.start - 2
            ):
                return ""
            if state.speed > STANDSTILL:
                return f"the vehicle is {abs(navigator.offset):.1f} m off its path; it stops, then starts afresh"
            self._under_way, self.incarnation = False, self.incarnation + 1
            self.neighbourhood.become(self.incarnation)
        if self._line is None:
            return "waiting for a route"
        try:
            self.navigator = Navigator(self._line, state, self.vehicle)
        except InputError as error:
            return str(error)
        self._under_way, self._planned_at, self._sequence = True, -math.inf, 0
        # A vehicle that comes up at rest or in mid-route may have been restarted, and forgotten its neighbours.
        enters = state.speed > STANDSTILL and self._line.stations[self.navigator.course.first] < self._line.start + 3
        self._listen_until = self.now + self.vehicle.listen_time * (not enters)
        self._begin(self._stamp or 0.0)
        return ""

    def _plan(self, state: State, objects: Objects) -> Output:
        navigator, trajectory, neighbours = self.navigator, self.trajectory, self.neighbourhood.members.values()
        elapsed, self._planned_at = self.now - self._planned_at, self.now
        if elapsed > self.vehicle.command_timeout + 1e-3:
            # The drive has been on its own, steering along the path.
            self._steering.assume(float(navigator.course.steering[navigator.index]))
        self._steering.observe(state, elapsed)
        motion = Motion(navigator.station, state.speed, self._acceleration, self.vehicle)
        for neighbour in neighbours:
            neighbour.reply = Link()
        if navigator.proposal and motion.coasting.stop > navigator.proposal.fork:
            navigator.abandon()

        leads = self._leads(motion) + self._own_limits(motion)
        self.perception.update(objects, neighbours, min(elapsed, 1.0))
        leads += self.perception.leads(navigator.course, motion, self.pace)
        self.pace.plan(navigator.course, motion, leads, min(elapsed, 1.0))
        trajectory.advance(elapsed, navigator.course, self.pace)
        trajectory.start_from(state, motion.station, self._steering.angle)
        self._optimise(state.speed, min(elapsed, 1.0))

        wanted = self._wanted_acceleration(motion)
        self._acceleration = motion.admissible(wanted, [(lead.stairs, lead.progress) for lead in leads])
        self._take_up_new_route(motion)
        self._prepare(motion)
        status = self._status(
            motion, leads, overruled=self._acceleration < min(wanted - 1, -self.vehicle.gentle_braking)
        )
        return Output(self._command(motion), self._message(state.x, state.y, state.speed), status)

    def _own_limits(self, motion: Motion) -> list[Lead]:
        course = self.navigator.course
        leads = [Lead(Stairs.wall(course.stop_line + STANDING_GAP))] if course.stop_line < math.inf else []
        if self.now < self._listen_until:
            leads.append(Lead(Stairs.wall(motion.station)))
        elif self._route_problem:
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

    def _wanted_acceleration(self, motion: Motion) -> float:
        pace, vehicle = self.pace, self.vehicle
        if not self.trajectory.usable:
            return -vehicle.max_braking
        if motion.speed < STANDSTILL and pace.stations[round(2 / STAGE)] - motion.station < WORTH_MOVING:
            return -vehicle.gentle_braking
        planned, paced = float(self.trajectory.plan[0, c.ACCELERATION]), float(pace.speeds[1] - motion.speed) / STAGE
        if vehicle.pure and paced >= 0 and pace.speeds[1] > 0:
            return planned
        return max(min(planned, paced), -vehicle.max_braking)

    def _command(self, motion: Motion) -> Command:
        navigator, vehicle = self.navigator, self.vehicle
        angle, rate = self._steering.turn(self.trajectory.plan.item(0, c.STEERING_RATE))
        index = navigator.index
        count = int((motion.coasting.stop - motion.station) / SPACING) + 4
        angles, gain = navigator.course.steering[index : index + count], self._steering.gain
        speed = min(max(motion.speed + self._acceleration * vehicle.command_timeout, 0.0), vehicle.top_speed)
        # The path's wheel angles lie on its own samples; the drive counts from the vehicle.
        share = min(max((motion.station - navigator.course.path.station_list[index]) / SPACING, 0.0), 1.0)
        ahead = np.correlate(angles, np.array([(1 - share) / gain, share / gain], np.float32))
        timeout, braking = vehicle.command_timeout, vehicle.max_braking
        return Command(self._stamp or 0.0, self._acceleration, speed, angle, rate, timeout, braking, ahead)

    def _full_stop(self) -> Command:
        vehicle = self.vehicle
        self._acceleration, ahead = -vehicle.max_braking, np.empty(0, np.float32)
        return Command(
            self._stamp or 0.0,
            self._acceleration,
            0.0,
            self._steering.commanded,
            0.0,
            vehicle.command_timeout,
            vehicle.max_braking,
            ahead,
        )

    def _message(self, x: float, y: float, speed: float) -> Negotiation:
        navigator, vehicle, neighbourhood = self.navigator, self.vehicle, self.neighbourhood
        paths = [navigator.course.path] + ([navigator.proposal.course.path] if navigator.proposal else [])
        heard = min([n.link.heard_path for n in neighbourhood.members.values()], default=math.inf)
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
        status.detail = self._route_problem or self.neighbourhood.problem or self.perception.problem
        if navigator.stray > self.vehicle.tracking_error and not self.vehicle.pure:
            status.detail = f"the body is {navigator.stray:.2f} m off its path, more than `tracking_error`"
        if not self.trajectory.usable:
            status.mode, status.detail = "fault", "the MPC failed; braking and starting it afresh"
        elif motion.speed < STANDSTILL and course.final and motion.station > course.stop_line - 2 * WORTH_MOVING:
            status.mode = "arrived"
        elif self.now < self._listen_until:
            status.mode = "listening"
        elif (overruled and motion.speed > STANDSTILL) or (
            held and any(lead.forecast is None and lead.progress.elapsed > SILENT for lead in leads)
        ):
            status.mode = "safety_stop"
        status.neighbours, status.solver_ms = len(self.neighbourhood.members), 1e3 * self.trajectory.solver.seconds
        self._describe(status)
        return status
