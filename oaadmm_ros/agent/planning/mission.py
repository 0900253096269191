"""The route that the vehicle is meant to be on, and the stops that have nothing to do with other vehicles."""

import math

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.constraints import STANDING_GAP, YieldConstraint, stop_by, stop_gently
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.line import Line, drivable_line, standing_line
from oaadmm_ros.road.route import Route

NO_ROUTE = "waiting for a route"
RETRY = 0.25  # s between attempts to join a new route
NEAR_END, END_RESERVE = 6.0, 12.0  # s and m
ARRIVED = 0.5  # m before the stop line


class Mission:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle = vehicle
        self.line: Line | None = None
        self.problem, self.halting = "", False
        self._listen_until = self._retry_at = -math.inf

    def set_route(self, route: Route) -> None:
        self.line, self.problem, self._retry_at = drivable_line(route, self._vehicle), "", -math.inf

    def start(self, state: State, listen_until: float) -> PathManager:
        """A vehicle at rest that cannot take up a route gets a path on which to stand. A moving one raises."""
        self._listen_until = listen_until
        try:
            if self.line is None:
                raise InputError(NO_ROUTE)
            return PathManager(self.line, state, self._vehicle)
        except InputError:
            if state.speed > STANDSTILL:
                raise
            return PathManager(standing_line(state.x, state.y, state.yaw), state, self._vehicle)

    def constraints(self, paths: PathManager, situation: Situation) -> list[YieldConstraint]:
        reference = paths.reference
        # A vehicle is taken off the road only at the end of the route that it is meant to be on.
        stop_line = reference.stop_line if reference.line is self.line else min(reference.stop_line, reference.goal)
        constraints = [stop_by(stop_line + STANDING_GAP)] if stop_line < math.inf else []
        if constraints and not reference.final:
            # The path is about to be extended. A plan to stop at its end would mislead all who follow.
            constraints[0].planned_for = stop_line - paths.station < NEAR_END * self._vehicle.cruise_speed + END_RESERVE
        if situation.now < self._listen_until or (paths.proposal and paths.proposal.from_rest):
            constraints.append(stop_by(situation.motion.station))
        elif self.problem or self.halting:
            constraints.append(stop_gently(reference.path))
        return constraints

    def propose_new_route(self, paths: PathManager, situation: Situation) -> None:
        """A route that parts from the old one too soon is joined once the vehicle has slowed enough."""
        latest = paths.proposal.reference if paths.proposal else paths.reference
        if self.line is not None and latest.line is not self.line and situation.now >= self._retry_at:
            try:
                paths.proposal, self.problem = paths.transfer(self.line, situation.motion.speed, situation.now), ""
            except InputError as error:
                self.problem, self._retry_at = str(error), situation.now + RETRY

    def mode(self, paths: PathManager, situation: Situation) -> str:
        """Empty while the vehicle is on its way."""
        reference, motion = paths.reference, situation.motion
        if reference.line.leads_nowhere:
            return "no_route" if self.line is None else "fault" if self.problem else "listening"
        if motion.speed < STANDSTILL and reference.final and motion.station > reference.stop_line - ARRIVED:
            return "arrived"
        return "listening" if situation.now < self._listen_until else ""

    @property
    def reason_to_stand(self) -> str:
        return NO_ROUTE if self.line is None else ""
