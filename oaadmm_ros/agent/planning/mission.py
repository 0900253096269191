"""The route that the vehicle is meant to be on, and the stops that have nothing to do with other vehicles."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.constraints import STANDING_GAP, YieldConstraint, stop_at_end, stop_by, stop_gently
from oaadmm_ros.agent.planning.destination import CORRECTIONS, Destination, Progress
from oaadmm_ros.agent.planning.itinerary import Itinerary
from oaadmm_ros.agent.planning.path_builder import CANNOT_JOIN
from oaadmm_ros.agent.planning.path_manager import TOO_LATE, PathManager
from oaadmm_ros.agent.planning.reference_path import GOAL_RADIUS
from oaadmm_ros.agent.planning.route_search import PlannedRoute
from oaadmm_ros.agent.planning.routing import Rerouting
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.legs import drivable_legs, straight_to
from oaadmm_ros.road.line import Line, standing_line
from oaadmm_ros.road.route import LaneFinder, Route

NO_ROUTE = "waiting for a route"
BESIDE_GOAL = "it stands beside or beyond its goal, and has found no way onto it"
RETRY = 0.25  # s between attempts to join a new route
AGREEMENT = 1.5  # s before it has to brake for a fork, up to which a vehicle counts on its neighbours' word

PlaceToStand = Callable[[float], float]  # the first station from a given one on at which it would block nobody


def _nose_pose(state: State, paths: PathManager) -> np.ndarray:
    """As measured, with the yaw of the body and not of its travel."""
    return np.array([state.x, state.y, state.yaw + math.pi * paths.reference.line.reverses])


class Mission:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._rerouting = vehicle, Rerouting(vehicle)
        self._route: Route | None = None
        self.itinerary = Itinerary(vehicle)
        self._arrived_on: Line | None = None  # it stays there, or noise would have it creep to and fro
        self._cannot_join, self._beside_goal, self.halting, self.paused = "", False, False, False
        self._listen_until = self._retry_at = self._stand_at = -math.inf
        self._corrections = 0
        self.floor: Floor | None = None
        self.destination: Destination | None = None
        self.hold_at = math.inf  # the station from which a route is being planned

    @property
    def has_route(self) -> bool:
        return bool(self.itinerary.legs or self.destination)

    @property
    def lanes_ahead(self) -> LaneFinder | None:
        return self._route.lanes_ahead if self._route else None

    def set_route(self, route: Route) -> None:
        self._begin(Itinerary(self._vehicle, drivable_legs(route, self._vehicle)))
        self._route, self.destination, self._corrections = route, None, 0
        self.set_floor(self.floor)

    def set_floor(self, floor: Floor | None) -> None:
        self.floor = floor
        self.itinerary.keep_off(floor)

    def set_goals(self, goals: Sequence[GoalPose]) -> None:
        """It drives on until it has a route to them."""
        self._route, self.itinerary.offered, self.destination = None, None, Destination(goals, self._vehicle)

    def take(self, route: PlannedRoute, paths: PathManager) -> None:
        assert self.destination is not None
        self.destination.needs_route, self.destination.to_refuge = False, route.to_refuge
        self._begin(Itinerary(self._vehicle, route.legs or (standing_line(*paths.body_pose.tolist()),), route.moves))
        paths.leg = self.itinerary.legs[0]

    def _begin(self, itinerary: Itinerary) -> None:
        self.itinerary, self._cannot_join, self._retry_at, self._stand_at = itinerary, "", -math.inf, -math.inf

    def progress(self, paths: PathManager) -> Progress:
        if destination := self.destination:
            return Progress(
                destination.reached, destination.refusal, self.itinerary.distance_left(paths), len(destination.goals)
            )
        return Progress(self.itinerary.legs[-1:] == (self._arrived_on,), "", self.itinerary.distance_left(paths), 1)

    def start(self, state: State, listen_until: float) -> PathManager:
        """A vehicle at rest that cannot take up a route gets a path on which to stand. A moving one raises."""
        self._listen_until, self._stand_at, self._arrived_on = listen_until, -math.inf, None
        if self.destination:
            self.itinerary, self.destination.needs_route = Itinerary(self._vehicle), self.destination.is_open
        try:
            if not self.itinerary.legs:
                raise InputError(NO_ROUTE)
            leg = self.itinerary.leg_at(state)
            if self._vehicle.is_differential and state.speed < STANDSTILL:
                leg = standing_line(state.x, state.y, state.yaw)  # it may have to turn first
            return PathManager(leg, state, self._vehicle)
        except InputError:
            if state.speed > STANDSTILL:
                raise
            return PathManager(standing_line(state.x, state.y, state.yaw), state, self._vehicle)

    def constraints(
        self, paths: PathManager, situation: Situation, place_to_stand: PlaceToStand
    ) -> list[YieldConstraint]:
        reference, proposal, motion = paths.reference, paths.proposal, situation.motion
        if self.itinerary.offered and self.itinerary.is_offered(reference.line.leg):
            self.take(self.itinerary.offered, paths)
        if self.itinerary.legs:
            paths.leg = self.itinerary.leg_at(situation.state)
        # A vehicle is taken off the road only at the end of the route that it is meant to be on.
        stop_line = reference.stop_line if paths.is_on_leg else min(reference.stop_line, reference.goal)
        constraints = [stop_at_end(stop_line, reference.final, motion, self._vehicle)] if stop_line < math.inf else []
        self._note_arrival(paths, situation)
        if self.hold_at < stop_line:
            constraints.append(stop_by(self.hold_at))
        paused = self.paused or self._has_no_use_for_route
        if not (paused or self._cannot_join):
            self._stand_at = -math.inf
        if self.is_listening(situation) or (proposal and proposal.from_rest):
            return [*constraints, stop_by(motion.station)]
        if self.halting or self.has_arrived(paths):
            return [*constraints, stop_gently(reference.path)]
        off_route = self._has_missed_route(paths)
        if proposal and proposal.rerouting:
            constraints.append(stop_by(proposal.fork))
            constraints[-1].planned_for = proposal.fork < motion.gentle_stop + AGREEMENT * motion.speed + STANDING_GAP
            off_route = False
        if (paused or off_route) and not reference.line.retreats:
            self._stand_at = place_to_stand(motion.gentle_stop if self._stand_at == -math.inf else self._stand_at)
            if self._stand_at < stop_line:
                constraints.append(stop_gently(reference.path, self._stand_at))
        return constraints

    def _note_arrival(self, paths: PathManager, situation: Situation) -> None:
        reference, motion = paths.reference, situation.motion
        at_end = motion.speed < STANDSTILL and paths.parks_at < motion.station + reference.goal_tolerance
        at_end, overshot = at_end and self._drives_last_leg(paths), max(motion.station - reference.goal, 0)
        self._beside_goal = at_end and math.hypot(reference.goal_miss, overshot) > GOAL_RADIUS
        if at_end and (end := self._missed_end(paths, situation.state)):
            self._beside_goal = self._corrections == CORRECTIONS
            if not self._beside_goal:
                legs = straight_to(_nose_pose(situation.state, paths), end, self._vehicle)
                self._begin(Itinerary.from_here(self._vehicle, legs))
                paths.leg, self._corrections = legs[0], self._corrections + 1
        elif at_end and not self._beside_goal:
            self._arrived_on = paths.leg

    def _missed_end(self, paths: PathManager, state: State) -> GoalPose | None:
        """Of its route, if a robot stands outside the tolerances. It then sets out for it again."""
        route, vehicle = self._route, self._vehicle
        if not (route and vehicle.is_differential) or self.has_arrived(paths):
            return None
        x, y = route.points[-1].tolist()
        end = GoalPose(x, y, math.nan if route.goal_yaw is None else route.goal_yaw)
        return None if end.is_met_by(state.x, state.y, _nose_pose(state, paths).item(2), vehicle) else end

    def propose(self, paths: PathManager, situation: Situation, blocked_at: float) -> None:
        """The next leg at a cusp, a new route until it has been joined, and on a map another if there is no way on.

        `blocked_at` is the station of a stop that no manoeuvre gets round.
        """
        if self.destination:
            self._follow(self.destination, paths, situation)
        if not self.itinerary.legs or situation.now < self._retry_at:
            return
        missed, route = self._has_missed_route(paths), self._route
        if route and route.router and (route := self._rerouting.route(route, paths, situation, blocked_at, missed)):
            self.set_route(route)
            paths.leg = self.itinerary.leg_at(situation.state)
        turned = paths.turns_first and paths.is_at_end(situation.motion) and not paths.proposal
        if (
            len(self.itinerary.legs) > 1
            and not self.itinerary.waits
            and paths.is_at_end(situation.motion)
            and paths.is_on_leg
            and paths.drives_its_leg
        ):
            paths.leg = self.itinerary.next_leg()
        latest = paths.proposal.reference if paths.proposal else paths.reference
        if (latest.line.leg is paths.leg and not turned) or self.itinerary.is_offered(latest.line.leg):
            self._cannot_join = ""
        elif not paths.is_retreating or paths.is_at_end(situation.motion):
            try:
                paths.proposal, self._cannot_join = paths.transfer(situation.motion, situation.now), ""
            except InputError as error:
                self._retry_at = situation.now + RETRY
                if self._vehicle.is_differential and self._route and str(error) == CANNOT_JOIN:
                    paths.leg = self.itinerary.go_straight_onto_leg(paths.body_pose)
                    return
                self._cannot_join = TOO_LATE if self._cannot_join == TOO_LATE else str(error)

    def _follow(self, destination: Destination, paths: PathManager, situation: Situation) -> None:
        destination.note_place(situation.state.x, situation.state.y)
        if situation.motion.speed >= STANDSTILL or paths.proposal:
            return
        is_parked = paths.is_on_leg and (self.has_arrived(paths) or paths.leg.leads_nowhere or self._beside_goal)
        if is_parked:
            destination.end_route(_nose_pose(situation.state, paths))
        elif destination.is_open:
            destination.needs_route |= self._has_missed_route(paths) and situation.now >= self._retry_at
        elif self._stand_at < situation.motion.station + 2 * STANDING_GAP or self._cannot_join:
            self.take(PlannedRoute((), 0.0), paths)  # so that its neighbours know that it stays

    @property
    def _has_no_use_for_route(self) -> bool:
        """Its goal was cancelled or refused, or the route to a new one has to be planned from rest."""
        destination = self.destination
        return bool(destination and (self.hold_at == math.inf if destination.needs_route else not destination.is_open))

    def _drives_last_leg(self, paths: PathManager) -> bool:
        is_last = len(self.itinerary.legs) == 1 and paths.is_on_leg and paths.reference.final
        return is_last and paths.drives_its_leg and self._vehicle.cruise_speed > 0

    def has_arrived(self, paths: PathManager) -> bool:
        """At the end of the route that its path serves, which may since have been replaced."""
        return self._arrived_on is paths.reference.line.leg

    def is_listening(self, situation: Situation) -> bool:
        return situation.now < self._listen_until

    def _has_missed_route(self, paths: PathManager) -> bool:
        return bool(self._cannot_join) and (paths.turns_first or not paths.is_on_leg)

    def problem(self, paths: PathManager) -> str:
        """Why the vehicle is not on its route although it has tried to join it, or not at its goal."""
        if self.destination and (self.destination.needs_route or not self.destination.is_open):
            return ""
        return BESIDE_GOAL * self._beside_goal if paths.is_on_leg and not paths.turns_first else self._cannot_join

    def mode(self, paths: PathManager, situation: Situation) -> str:
        """Empty while the vehicle is on its way."""
        if (destination := self.destination) and not self.is_listening(situation):
            if destination.is_open:
                return "planning" if situation.motion.speed < STANDSTILL and self._awaits_route(paths) else ""
            return "arrived" if destination.reached else "no_route"
        if paths.reference.line.leads_nowhere:
            return "no_route" if not self.has_route else "fault" if self._cannot_join else "listening"
        if self._arrived_on is paths.leg:
            return "arrived"
        return "listening" if self.is_listening(situation) else "yielding" if self._lets_one_pass(situation) else ""

    def _lets_one_pass(self, situation: Situation) -> bool:
        return self.itinerary.waits and situation.motion.speed < STANDSTILL

    def _awaits_route(self, paths: PathManager) -> bool:
        return bool(self.destination and self.destination.needs_route) or paths.reference.line.leads_nowhere

    @property
    def reason_to_stand(self) -> str:
        if self.destination and not (self.destination.is_open or self.destination.reached):
            return self.destination.refusal or "its goal was cancelled"
        return NO_ROUTE if not self.has_route else "`speed` is 0" if self.paused else ""
