"""When a vehicle with a goal pose plans a route: for a new goal, round what has come to block it, and to make way."""

import math
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.manoeuvres.bodies import boxes_to_clear
from oaadmm_ros.agent.manoeuvres.route_requests import RouteRequests
from oaadmm_ros.agent.manoeuvres.search import Search, Way
from oaadmm_ros.agent.manoeuvres.surroundings import Surroundings
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.route_search import NO_BOXES, SPARE, PlannedRoute
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import XY, Box
from oaadmm_ros.native.route.layout import Obstacle
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.shapes import gaps

LOOK_AHEAD, PATIENCE, TRY_AGAIN = 5.0, 0.7, 2.5  # s: to an obstacle, for the local search, and after a failure
FREE_DETOUR = 6.0  # s that a way round may cost before the vehicle has even had to wait
HASTY_SEARCH, QUICK_SEARCH, LONG_SEARCH = 1.0, 3.0, 15.0  # s for which it looks for a way past bodies
WAY_TO_CLEAR = 150.0  # m of a neighbour's way


def _time_to_search(waiting: Waiting) -> float:
    """The others in a cycle cannot decide who makes way until it has its answer."""
    if not waiting.in_cycle:
        return LONG_SEARCH
    return HASTY_SEARCH if waiting.another_has_a_way_out else QUICK_SEARCH


class Navigator:
    def __init__(self, mission: Mission, paths: PathManager, vehicle: Parameters, around: Surroundings) -> None:
        self._mission, self._paths, self._vehicle, self._around = mission, paths, vehicle, around
        self._requests = RouteRequests(mission, paths, vehicle, around)
        self._job: Iterator[None] | None = None
        self._for: tuple = ()  # what the job was begun for
        self._detour_due, self._stops_first = math.inf, False  # the second: no route was found from under way

    @property
    def has_a_goal(self) -> bool:
        return bool(self._mission.destination and self._mission.destination.is_open)

    @property
    def progress(self) -> tuple[GoalPose, float] | None:
        """Its next goal, and a number that grows as it gets nearer."""
        if not ((destination := self._mission.destination) and destination.is_open):
            return None
        return destination.goals[0], -math.dist(destination.goals[0][:2], self._paths.pose[XY])

    def take(self, route: PlannedRoute) -> None:
        self._mission.take(route, self._paths)

    def propose(self, situation: Situation, scene: Scene, obstructed_at: float) -> bool:
        """Returns whether it is at work, so that no other path should be proposed."""
        if not (self._mission.destination or self._job):
            return False
        mission, paths, motion, now = self._mission, self._paths, situation.motion, situation.now
        destination, rolling = mission.destination, motion.speed >= STANDSTILL
        if self._for != (destination, paths.floor):
            self._job, self._for, mission.hold_at = None, (destination, paths.floor), math.inf
        self._stops_first &= rolling
        if destination is None or not (destination.is_open and self._vehicle.cruise_speed):
            return False
        if not self._job and destination.needs_route:
            root = self._root(motion) if rolling else 0
            self._job = None if root is None else self._plan(situation, scene, root)
        elif not self._job and rolling and obstructed_at < min(paths.reference.stop_line, self._sight(situation)):
            self._detour_due = min(self._detour_due, now + PATIENCE)
            if now >= self._detour_due and (root := self._root(motion, obstructed_at)):
                self._job, self._detour_due = self._detour(scene, root), now + TRY_AGAIN
        elif not self._job:
            self._detour_due = math.inf
        if self._job and next(self._job, True):
            self._job, mission.hold_at = None, math.inf
        return bool(self._job) or destination.needs_route

    def way_out(
        self, scene: Scene, standing: Collection[Neighbour], clear_for: Neighbour | None, waiting: Waiting
    ) -> Search:
        """From rest: to its goals past all that stands, or to a place where a neighbour can pass."""
        request, obstacles = self._requests.at(0), self._requests.obstacles(scene, standing)
        if clear_for:
            request = request._replace(goals=(), ways=boxes_to_clear(clear_for, WAY_TO_CLEAR))
        elif self._requests.at_goal(obstacles).any() or not self._is_obstructed(obstacles):
            return None
        try:
            route = yield from self._requests.find(request, obstacles, partial(_time_to_search, waiting))
        except InputError:
            return None
        return Way(route.legs[0], self._loss(route), False, route) if route.legs else None

    def _is_obstructed(self, obstacles: np.ndarray) -> bool:
        """If it only waits for its turn, a search would find the same route again."""
        paths = self._paths
        ahead = paths.reference.path.boxes_from(paths.station)[:, None]
        touches = (gaps(ahead, obstacles[:, : Box.size]) < obstacles[:, Obstacle.gap] + SPARE).any()
        return bool(touches) or not (paths.keeps_off_walls(paths.reference) and paths.is_on_leg)

    def _sight(self, situation: Situation) -> float:
        return situation.motion.gentle_stop + LOOK_AHEAD * self._vehicle.cruise_speed

    def _root(self, motion: Motion, before: float = math.inf) -> int | None:
        return None if self._stops_first else self._requests.root(motion, before)

    def _loss(self, route: PlannedRoute) -> float:
        """In seconds, against the route that it has."""
        if route.to_refuge:
            return route.cost
        length = sum(leg.goal - leg.start for leg in route.legs) - self._mission.itinerary.distance_left(self._paths)
        return max(length / self._vehicle.cruise_speed + len(route.legs) - len(self._mission.itinerary.legs), 0.0)

    def _plan(self, situation: Situation, scene: Scene, root: int) -> Iterator[None]:
        """Bodies move, so where they leave no way, the vehicle drives up to them and waits."""
        mission, request, lasting = self._mission, self._requests.at(root), self._requests.lasting_obstacles(scene)
        assert mission.destination is not None
        mission.hold_at = self._paths.reference.path.stations.item(root) if root else situation.motion.station
        for obstacles, seconds in [(lasting, lambda: QUICK_SEARCH)] * bool(len(lasting)) + [
            (NO_BOXES, lambda: math.inf)
        ]:
            try:
                self.take((yield from self._requests.find(request, obstacles, seconds)))
                return
            except InputError as error:
                reason = str(error)
            yield
        if root:
            self._stops_first = True
        else:
            mission.destination.refuse(reason)

    def _detour(self, scene: Scene, root: int) -> Iterator[None]:
        reference = self._paths.reference
        self._mission.hold_at = reference.path.stations.item(root)
        request, obstacles = self._requests.at(root), self._requests.lasting_obstacles(scene)
        try:
            route = yield from self._requests.find(request, obstacles, lambda: QUICK_SEARCH)
        except InputError:
            return
        if self._loss(route) < FREE_DETOUR and self._paths.reference is reference:
            self.take(route)
