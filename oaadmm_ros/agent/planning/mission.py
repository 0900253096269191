"""The route that the vehicle is meant to be on, and the stops that have nothing to do with other vehicles."""

import math
from collections.abc import Callable

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.constraints import STANDING_GAP, YieldConstraint, stop_by, stop_gently
from oaadmm_ros.agent.planning.path_builder import distances_to
from oaadmm_ros.agent.planning.path_manager import TOO_LATE, PathManager
from oaadmm_ros.agent.planning.reference_path import GOAL_RADIUS
from oaadmm_ros.agent.planning.routing import Rerouting
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.legs import drivable_legs
from oaadmm_ros.road.line import Line, standing_line
from oaadmm_ros.road.route import Route

NO_ROUTE = "waiting for a route"
BESIDE_GOAL = "it stands beside or beyond its goal, and has found no way onto it"
RETRY = 0.25  # s between attempts to join a new route
NEAR_END, END_RESERVE = 6.0, 12.0  # s and m
RUN_ON, LONGEST_RUN_ON = 0.08, 0.2  # s and m
EASING = 0.8  # s to come off the brakes, beyond which those two grow
SAME_LEG = 0.5  # m by which an earlier leg may be further from the vehicle than a later one, and still be taken
AGREEMENT = 1.5  # s before it has to brake for a fork, up to which a vehicle counts on its neighbours' word

PlaceToStand = Callable[[float], float]  # the first station from a given one on at which it would block nobody


def _distance(leg: Line, state: State, vehicle: Parameters) -> float:
    """Of the axles, whichever way the vehicle faces."""
    askew = vehicle.wheelbase * np.abs(np.sin(leg.headings - state.yaw))
    return float((distances_to(leg, state.x, state.y) + askew)[leg.stations >= leg.start - SAME_LEG].min())


class Mission:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._rerouting = vehicle, Rerouting(vehicle)
        self._route: Route | None = None
        self._legs: tuple[Line, ...] = ()  # those still to drive
        self._placed = False  # the first of them is the one that the vehicle is on
        self._arrived_on: Line | None = None  # it stays there, or noise would have it creep to and fro
        self._cannot_join, self._beside_goal, self.halting, self.paused = "", False, False, False
        self._listen_until = self._retry_at = self._stand_at = -math.inf

    @property
    def has_route(self) -> bool:
        return bool(self._legs)

    def set_route(self, route: Route) -> None:
        self._legs, self._route, self._placed = drivable_legs(route, self._vehicle), route, False
        self._cannot_join, self._retry_at, self._stand_at = "", -math.inf, -math.inf

    def start(self, state: State, listen_until: float) -> PathManager:
        """A vehicle at rest that cannot take up a route gets a path on which to stand. A moving one raises."""
        self._listen_until, self._stand_at, self._arrived_on = listen_until, -math.inf, None
        try:
            if not self._legs:
                raise InputError(NO_ROUTE)
            return PathManager(self._leg_at(state), state, self._vehicle)
        except InputError:
            if state.speed > STANDSTILL:
                raise
            return PathManager(standing_line(state.x, state.y, state.yaw), state, self._vehicle)

    def constraints(
        self, paths: PathManager, situation: Situation, place_to_stand: PlaceToStand
    ) -> list[YieldConstraint]:
        reference, proposal, motion = paths.reference, paths.proposal, situation.motion
        if self._legs:
            paths.leg = self._leg_at(situation.state)
        # A vehicle is taken off the road only at the end of the route that it is meant to be on.
        stop_line = reference.stop_line if paths.is_on_leg else min(reference.stop_line, reference.goal)
        # The MPC eases off the brakes and so runs on a little. It aims short by that much.
        tolerance = paths.goal_tolerance
        gap, short = (2 * tolerance, self._run_on(motion.speed)) if reference.final else (STANDING_GAP, 0.0)
        constraints = [stop_by(stop_line + gap, gap + short)] if stop_line < math.inf else []
        at_end = (
            motion.speed < STANDSTILL and paths.parks_at < motion.station + tolerance and self._drives_last_leg(paths)
        )
        overshot = max(motion.station - reference.goal, 0)
        self._beside_goal = at_end and math.hypot(reference.goal_miss, overshot) > GOAL_RADIUS
        if at_end and not self._beside_goal:
            self._arrived_on = paths.leg
        if constraints and not reference.final:
            # The path is about to be extended. A plan to stop at its end would mislead all who follow.
            constraints[0].planned_for = stop_line - paths.station < NEAR_END * self._vehicle.cruise_speed + END_RESERVE
        if not (self.paused or self._cannot_join):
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
        if (self.paused or off_route) and not reference.line.retreats:
            self._stand_at = place_to_stand(motion.gentle_stop if self._stand_at == -math.inf else self._stand_at)
            if self._stand_at < stop_line:
                constraints.append(stop_gently(reference.path, self._stand_at))
        return constraints

    def propose(self, paths: PathManager, situation: Situation, blocked_at: float) -> None:
        """The next leg at a cusp, a new route until it has been joined, and on a map another if there is no way on.

        `blocked_at` is the station of a stop that no manoeuvre gets round.
        """
        if not self._legs or situation.now < self._retry_at:
            return
        missed, route = self._has_missed_route(paths), self._route
        if route and route.router and (route := self._rerouting.route(route, paths, situation, blocked_at, missed)):
            self.set_route(route)
            paths.leg = self._leg_at(situation.state)
        if len(self._legs) > 1 and paths.is_at_end(situation.motion) and paths.is_on_leg and not paths.is_retreating:
            self._legs = self._legs[1:]
            paths.leg = self._legs[0]
        latest = paths.proposal.reference if paths.proposal else paths.reference
        if latest.line.leg is paths.leg:
            self._cannot_join = ""
        elif not paths.is_retreating or paths.is_at_end(situation.motion):
            try:
                paths.proposal, self._cannot_join = paths.transfer(situation.motion, situation.now), ""
            except InputError as error:
                self._retry_at = situation.now + RETRY
                self._cannot_join = TOO_LATE if self._cannot_join == TOO_LATE else str(error)

    def _run_on(self, speed: float) -> float:
        vehicle = self._vehicle
        return min(RUN_ON * speed, LONGEST_RUN_ON) * max(vehicle.gentle_braking / vehicle.max_jerk / EASING, 1)

    def _drives_last_leg(self, paths: PathManager) -> bool:
        return len(self._legs) == 1 and paths.is_on_leg and paths.reference.final and self._vehicle.cruise_speed > 0

    def has_arrived(self, paths: PathManager) -> bool:
        """At the end of the route that its path serves, which may since have been replaced."""
        return self._arrived_on is paths.reference.line.leg

    def is_listening(self, situation: Situation) -> bool:
        return situation.now < self._listen_until

    def _has_missed_route(self, paths: PathManager) -> bool:
        return bool(self._cannot_join) and not paths.is_on_leg

    def problem(self, paths: PathManager) -> str:
        """Why the vehicle is not on its route although it has tried to join it, or not at its goal."""
        return BESIDE_GOAL * self._beside_goal if paths.is_on_leg else self._cannot_join

    def mode(self, paths: PathManager, situation: Situation) -> str:
        """Empty while the vehicle is on its way."""
        if paths.reference.line.leads_nowhere:
            return "no_route" if not self._legs else "fault" if self._cannot_join else "listening"
        if self._arrived_on is paths.leg:
            return "arrived"
        return "listening" if self.is_listening(situation) else ""

    @property
    def reason_to_stand(self) -> str:
        return NO_ROUTE if not self._legs else "`speed` is 0" if self.paused else ""

    def _leg_at(self, state: State) -> Line:
        """A planner that starts under way finds its leg by where it is."""
        if not self._placed and len(self._legs) > 1:
            distances = [_distance(leg, state, self._vehicle) for leg in self._legs]
            first = next(number for number, distance in enumerate(distances) if distance < min(distances) + SAME_LEG)
            self._legs = self._legs[first:]
        self._placed = True
        return self._legs[0]
