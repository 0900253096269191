"""One vehicle's planning, layer by layer. A method is a choice of coordination and of optimiser."""

import math
from collections.abc import Collection, Sequence

from oaadmm_ros.agent.comms.broadcaster import Broadcaster
from oaadmm_ros.agent.comms.neighbours import Neighbour, Neighbourhood
from oaadmm_ros.agent.control.bounds_check import BoundsCheck
from oaadmm_ros.agent.control.controller import Controller
from oaadmm_ros.agent.control.jumps import JumpDetector
from oaadmm_ros.agent.coordination.base import Coordination
from oaadmm_ros.agent.live_parameters import LiveParameters
from oaadmm_ros.agent.manoeuvres.planner import Manoeuvres
from oaadmm_ros.agent.messages import HEALTHY, NO_OBJECTS, Health, Negotiation, Objects, Output, Scan, State, Status
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.agent.perception.laser import Laser
from oaadmm_ros.agent.perception.objects import Perception
from oaadmm_ros.agent.planning.constraints import YieldConstraint, before_wall, lasting_stop, obstructed_at
from oaadmm_ros.agent.planning.destination import Progress
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.agent.safety.first_contact import speed_limits
from oaadmm_ros.agent.safety.guard import Guard
from oaadmm_ros.agent.safety.startup import Handover, listening_time
from oaadmm_ros.agent.status import UNDER_WAY, driving_status
from oaadmm_ros.agent.values import Plan, Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, PERIOD, STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.route import Route

LOST = 0.5  # m off its path, beyond twice `tracking_error`, at which a vehicle stops and starts afresh


class Agent:
    """Call `step` every 0.05 s, and `refine` for each further ADMM round in between."""

    path_manager: PathManager  # these exist once the vehicle is under way
    guard: Guard
    coordination: Coordination
    _manoeuvres: Manoeuvres
    _waiting: Waiting

    def __init__(
        self, name: str, vehicle: Parameters, incarnation: int, coordination: type[Coordination], optimiser: Optimiser
    ) -> None:
        self.name, self.vehicle, self.incarnation, self.under_way = name, vehicle, incarnation, False
        self.optimiser, self._coordination_type = optimiser, coordination
        self.neighbourhood = Neighbourhood(name, incarnation, vehicle)
        self._broadcaster = Broadcaster(name, vehicle, self.neighbourhood)
        self._mission, self._perception, self._laser = Mission(vehicle), Perception(vehicle), Laser(vehicle)
        self._controller, self._bounds, self._jumps = Controller(vehicle), BoundsCheck(vehicle), JumpDetector(vehicle)
        self._handover, self.live_parameters = Handover(vehicle), LiveParameters(vehicle)
        self._speed_limits = speed_limits(vehicle)
        self._speeds, self._blocked_at = SpeedPlan(0 * FORECAST_TIMES, 0 * FORECAST_TIMES, False), math.inf
        self._now, self._stamp, self._measured = 0.0, math.inf, State(0.0, 0.0, 0.0, 0.0)
        self._situation: Situation | None = None
        self._lost_beyond, self._why_lost = LOST + 2 * vehicle.tracking_error, ""

    def set_route(self, route: Route) -> None:
        """Takes effect as soon as the neighbours agree. Raises InputError if the vehicle cannot steer it."""
        self._mission.set_route(route)

    def set_goals(self, goals: Sequence[GoalPose]) -> None:
        """It plans a route through these, and stops at the last. With none, it stops where it blocks nobody."""
        self._mission.set_goals(goals)

    def set_floor(self, floor: Floor | None) -> None:
        self._mission.set_floor(floor)
        if self.under_way:
            self._heed_walls()

    def _heed_walls(self) -> None:
        paths = self.path_manager
        paths.floor = self._mission.floor
        self.guard.walls.set_floor(paths.floor, paths.reference.path, paths.station)

    @property
    def progress(self) -> Progress:
        return self._mission.progress(self.path_manager) if self.under_way else Progress()

    def halt(self) -> None:
        """The vehicle comes gently to rest on its path, and stays there."""
        self._mission.halting = True

    def step(
        self,
        stamp: float,
        state: State,
        messages: Sequence[Negotiation] = (),
        objects: Objects = NO_OBJECTS,
        age: float = 0.0,
        admitted: bool = False,
        health: Health = HEALTHY,
        scan: Scan | None = None,
    ) -> Output:
        """`stamp` is the odometry's, and `age` how old that is known to be by now.

        `admitted` is a simulator's word that the vehicle has just appeared, and that first contact is safe.
        """
        if not (math.isfinite(stamp) and state.is_plausible):
            return Output(None, None, Status("fault", "odometry is not finite"))
        rolling = abs(state.speed) if self.vehicle.max_reverse_speed else max(state.speed, 0.0)
        self._measured = state
        self._now += PERIOD if stamp < self._stamp else stamp - self._stamp
        self._stamp, age = stamp, max(age, self.vehicle.odometry_delay)
        self._apply_live_parameters()
        if (jump := self._jumps.jump(stamp, state)) and self.under_way:
            self._leave_to_drive(jump)
        if not (self.under_way or admitted or self._handover.allows(self._now, rolling)):
            mode, reason = ("fault", self._why_lost) if self._why_lost else ("listening", "the vehicle is moving")
            return Output(None, None, Status(mode, f"{reason}; its drive stops it first"))
        if problem := self._locate(rolling, admitted):
            mode = "fault" if self._mission.has_route else "no_route"
            # The product's own drive brakes just as hard without a command, and steers meanwhile.
            command = None if self.vehicle.has_drive else self._controller.full_stop(stamp, age)
            return Output(command, None, Status(mode, problem))
        self._check_bounds(health)
        return self._period(self._assess(age, objects.complete), messages, objects, scan)

    def _period(
        self, situation: Situation, messages: Sequence[Negotiation], objects: Objects, scan: Scan | None
    ) -> Output:
        paths, guard, neighbours = self.path_manager, self.guard, self.neighbourhood.members.values()
        # What the neighbours have said, and where their paths conflict with this vehicle's
        self.neighbourhood.receive(messages, situation)
        paths.abandon_if_passed(situation.motion, alone=not neighbours)
        if scan:
            self._laser.look(scan, situation.state, paths.floor, neighbours)
            objects = self._laser.with_people(objects, scan.age)
        objects = self._perception.memory.completed(objects, situation, paths.floor)
        guard.update(situation, objects, paths.proposal.offer if paths.proposal else None)
        # Who goes first, and on which path
        self.coordination.settle(situation, self._blocked_at)
        proposal = paths.due_proposal(situation)
        if proposal and self.coordination.is_ready_for(proposal, situation) and guard.take_up(situation):
            situation = self._change_path(situation)
        # What to stay behind on that path: neighbours, the own stops, walls, and what is only perceived
        constraints = self.coordination.constraints(situation, guard.bind(situation))
        constraints += self._mission.constraints(paths, situation, self.coordination.place_to_stand)
        if guard.walls.stop < paths.reference.stop_line:
            constraints.append(before_wall(guard.walls.stop))
        objects = self.neighbourhood.foreign.added_to(objects, situation.now)
        objects = self._laser.with_things(objects) if scan else objects
        scene = self._perception.scene(objects, neighbours, paths, situation, self._speeds, self._mission.lanes_ahead)
        constraints += scene.constraints
        guard.keep_clear_of(scene.people)
        # Optimiser
        speed_limits = (scene.crowd.stations, scene.crowd.speed_limits) if scene.crowd else None
        plan = self.optimiser.plan(paths, situation, constraints, self._on_this_level(), speed_limits)
        self._speeds, self._blocked_at = plan.speeds, lasting_stop(constraints)
        # Safety filter and control
        wanted = self._controller.wanted_acceleration(plan, self._mission.has_arrived(paths))
        acceleration = self._filter(wanted, situation, constraints)
        self._bounds.commanded(situation, acceleration, self._controller.in_flight.speed_gain)
        command = self._controller.command(acceleration, situation, plan, paths.reference)
        # What to ask of the neighbours, and what to tell them
        obstructed = obstructed_at(constraints)
        obstructed = math.inf if obstructed == math.inf or self._manoeuvres.has_a_way else obstructed
        self._mission.propose(paths, situation, obstructed)
        self.coordination.propose(situation, plan, scene)
        if not self._mission.is_listening(situation):  # until then, a neighbour may look like a parked car
            self._waiting.update(situation, plan, constraints, paths, self._mission)
            self._manoeuvres.propose(situation, plan, scene, self._waiting, obstructed)
        status = self._status(situation, plan, constraints, scene.problem, wanted, acceleration)
        return Output(command, self._message(situation, plan), status)

    def refine(self, messages: Sequence[Negotiation]) -> Negotiation | None:
        """One more ADMM round in the same period. It improves the plan that the next command starts from."""
        situation = self._situation
        if situation is None or situation.now != self._now:
            return None
        self.neighbourhood.receive(messages, situation, new_period=False)
        return self._message(situation, self.optimiser.refine(self.path_manager, situation, self._on_this_level()))

    def _change_path(self, situation: Situation) -> Situation:
        """A change of gear turns the situation round."""
        self.path_manager.adopt(situation.now)
        if self._controller.is_in_gear_for(self.path_manager.reference.line):
            return situation
        self.path_manager.locate(self._travel())
        return self._assess(situation.age, situation.perceiving)

    def _on_this_level(self) -> Collection[Neighbour]:
        neighbours, path = self.neighbourhood.members.values(), self.path_manager.reference.path
        return [n for n in neighbours if not n.is_over_or_under(path)] if len(path.heights) else neighbours

    def _filter(self, wanted: float, situation: Situation, constraints: list[YieldConstraint]) -> float:
        paths, speed = self.path_manager, situation.prediction.state.speed
        wanted = -self.vehicle.max_braking if self._bounds.stops else wanted
        wanted = self._controller.once_wheels_are_turned(wanted, paths.wheel_angle)
        curve_speed = paths.reference.hard_limit(self._speeds.stations.item(0))
        leaving = paths.reference.stop_line == math.inf
        acceleration = self.guard.filter(wanted, situation, constraints, curve_speed, leaving)
        if (acceleration < 0 and speed < STANDSTILL) or self._controller.creeping:
            self.optimiser.hold()
        return acceleration

    def _check_bounds(self, health: Health) -> None:
        paths, bounds, speed = self.path_manager, self._bounds, abs(self._measured.speed)
        bounds.hold(health.problem, speed)
        bounds.check_localiser(self._now, self._measured, health.uncertainty)
        bounds.check_tracking(self._now, paths.stray, health.uncertainty, speed)
        bounds.check_steering(self._controller.steering_delay, paths.reference.speed_limit(paths.station))
        bounds.check_braking(self._now, speed)

    def _leave_to_drive(self, jump: float) -> None:
        """Steering by the new pose would be a swerve. Only the drive still knows the path as the body sees it."""
        size, self._handover = f"{jump * self.vehicle.unit:.2f} m, more than `tracking_error`", Handover(self.vehicle)
        self._why_lost = f"the localiser jumped by {size}, or the vehicle was pushed off its path"
        self._start_afresh()

    def _apply_live_parameters(self) -> None:
        was_parked = self.vehicle.cruise_speed == 0
        if not self.live_parameters.update(self._now):
            return
        self._speed_limits, self._mission.paused = speed_limits(self.vehicle), self.live_parameters.standing
        self.optimiser.retune()
        if self.under_way and was_parked and self.vehicle.cruise_speed:
            self._start_afresh()  # a parked vehicle's path leads nowhere
        elif self.under_way:
            self.path_manager.retune()

    def _start_afresh(self) -> None:
        self.under_way, self.incarnation = False, self.incarnation + 1
        self.neighbourhood.become(self.incarnation)

    def _travel(self) -> State:
        """The odometry along the path. Rolling the other way counts as standing."""
        reverses = self.under_way and self.path_manager.reference.line.reverses
        state = self._measured.turned_round() if reverses else self._measured
        return state if state.speed >= 0 else state._replace(speed=0.0)

    def _locate(self, rolling: float, admitted: bool) -> str:
        """Finds the vehicle on its path, or makes a path from where it is. Returns why not, if not."""
        if self.under_way:
            self.path_manager.locate(self._travel())
            if self.path_manager.is_on_path(self._lost_beyond):
                return ""
            if rolling > STANDSTILL:
                offset = abs(self.path_manager.offset) * self.vehicle.unit
                return f"it is {offset:.2f} m off its path, far beyond `tracking_error`; it stops, then starts afresh"
            self._start_afresh()
        if (state := self._travel()).speed < rolling > STANDSTILL:
            return "the vehicle is reversing; it stops, then starts afresh"
        try:
            paths = self._mission.start(state, self._now + listening_time(self.vehicle, state.speed, admitted))
        except InputError as error:
            return str(error)
        self.under_way, self.path_manager, self._situation = True, paths, None
        identity, vehicle, neighbourhood = (self.name, self.incarnation), self.vehicle, self.neighbourhood
        self.guard = Guard(self.incarnation, vehicle, paths.reference.path, neighbourhood)
        self.coordination = self._coordination_type(identity, vehicle, paths, neighbourhood, self.guard, self._stamp)
        self._manoeuvres = Manoeuvres(self._mission, paths, vehicle, neighbourhood, self.guard)
        self._waiting = Waiting(self.incarnation, self.neighbourhood, self.vehicle)
        self._heed_walls()
        self._broadcaster.restart(self.incarnation)
        self.optimiser.restart()
        return ""

    def _assess(self, age: float, perceiving: bool) -> Situation:
        stamp, now, paths, controller = self._stamp, self._now, self.path_manager, self._controller
        elapsed, state = now - self._situation.now if self._situation else math.inf, self._travel()
        # To the controller, a turn on the spot is a drive along the x axis.
        unrolled = State(paths.station, 0.0, 0.0, state.speed) if paths.reference.line.spin else state
        if not controller.is_in_gear_for(paths.reference.line):
            controller.change_gear(paths.reference.line, unrolled)
            self.optimiser.restart()
        prediction = controller.predict(stamp, now, age, unrolled, paths.wheel_angle)
        motion = Motion(paths.station, state.speed, controller.in_flight, self.vehicle, age)
        limit = self._bounds.applied_to(self._speed_limits[perceiving])
        self._situation = Situation(stamp, now, elapsed, age, state, motion, prediction, limit, perceiving)
        return self._situation

    def _message(self, situation: Situation, plan: Plan) -> Negotiation:
        reference = self.path_manager.reference
        message = self._broadcaster.compose(situation, self.path_manager.paths, plan, not reference.line.leg.one_way)
        message.reversing, message.turns_back = reference.line.reverses, reference.line.turns_back * reference.final
        message.wait, message.goal = self._waiting.wait, self.path_manager.parks_at
        self.coordination.add_to(message)
        self.optimiser.add_to(message)
        return message

    def _status(
        self,
        situation: Situation,
        plan: Plan,
        constraints: list[YieldConstraint],
        perception_problem: str,
        wanted: float,
        acceleration: float,
    ) -> Status:
        """Of several problems, the most pressing is named."""
        paths, neighbourhood = self.path_manager, self.neighbourhood
        status = driving_status(situation, self._speeds, constraints, wanted, acceleration, self.vehicle)
        status.mode, status.neighbours = self._mission.mode(paths, situation) or status.mode, len(neighbourhood.members)
        problems = (
            self._mission.problem(paths),
            neighbourhood.problem,
            neighbourhood.foreign.problem,
            perception_problem,
        )
        status.detail = next(filter(None, problems), "")
        if not plan.usable:
            status.mode, status.detail = "fault", "the MPC failed; braking and starting it afresh"
        elif (broken := self._bounds.problem) and status.mode != "listening":
            status.mode = "fault" if self._bounds.stops else status.mode
            status.detail = "; ".join(filter(None, (broken, status.detail)))
        if status.mode == "listening" and self._why_lost:
            status.detail = f"{self._why_lost}; it starts afresh"
        else:
            self._why_lost = ""
        status.detail = status.detail or self._mission.reason_to_stand
        if self._waiting.blocked and status.mode in UNDER_WAY:
            reason = self.coordination.reason_to_stand(situation) or self._waiting.reason
            status.mode, status.blocked_by = "blocked", self._waiting.name
            status.detail = "; ".join(dict.fromkeys(filter(None, (reason, status.detail))))
        status.detail = status.detail or situation.speed_limit.warning
        stands_anyway = wanted < 0 and situation.motion.speed < STANDSTILL
        status.overruled = not plan.usable or (acceleration < wanted and not stands_anyway)
        self.optimiser.describe(status)
        return status
