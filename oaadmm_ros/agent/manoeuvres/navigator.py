"""When a vehicle with a goal pose plans a route: for a new goal, round what has come to block it, and to make way."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.manoeuvres.bodies import way_to_clear
from oaadmm_ros.agent.manoeuvres.search import Search, Way
from oaadmm_ros.agent.manoeuvres.surroundings import Surroundings
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.route_search import (
    NO_BOXES,
    SPARE,
    PlannedRoute,
    Request,
    RouteSearch,
    find_route,
    moves_along,
)
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, XY, Box, Cell
from oaadmm_ros.native.route.layout import Obstacle
from oaadmm_ros.native.search.layout import Body
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.shapes import boxes_at, gaps

THINKING = 0.8  # s of driving between a gentle stop and the place from which a route is planned under way
LOOK_AHEAD, PATIENCE, TRY_AGAIN = 5.0, 0.7, 2.5  # s: to an obstacle, for the local search, and after a failure
WORTH_A_DETOUR = 6.0  # s that a way round may cost before the vehicle has even had to wait
WAY_TO_CLEAR = 150.0  # m of a neighbour's way


class Navigator:
    def __init__(self, mission: Mission, paths: PathManager, vehicle: Parameters, around: Surroundings) -> None:
        self._mission, self._paths, self._vehicle, self._around = mission, paths, vehicle, around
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
            root = self._root(situation) if rolling else 0
            self._job = None if root is None else self._plan(situation, scene, root)
        elif not self._job and rolling and obstructed_at < min(paths.reference.stop_line, self._sight(situation)):
            self._detour_due = min(self._detour_due, now + PATIENCE)
            if now >= self._detour_due and (root := self._root(situation, obstructed_at)):
                self._job, self._detour_due = self._detour(scene, root), now + TRY_AGAIN
        elif not self._job:
            self._detour_due = math.inf
        if self._job and next(self._job, True):
            self._job, mission.hold_at = None, math.inf
        return bool(self._job) or destination.needs_route

    def way_out(self, scene: Scene, standing: Collection[Neighbour], clear_for: Neighbour | None) -> Search:
        """From rest: to its goals past all that stands, or to a place where a neighbour can pass."""
        request = self._request(0)._replace(obstacles=self._obstacles(scene, standing))
        if clear_for:
            cells = way_to_clear(clear_for, WAY_TO_CLEAR, swerves=False).cells
            yaws, halves = np.arctan2(*cells[:, Cell.heading].T[::-1]), cells[:, [Cell.half_length, Cell.half_width]]
            halves[:, 0] += np.hypot(*cells[:, Cell.step].T) / 2
            request = request._replace(goals=(), ways=np.column_stack((cells[:, Cell.middle], yaws, halves)))
        elif self._at_goal(request.obstacles).any() or not self._is_obstructed(request.obstacles):
            return None
        try:
            route = yield from self._find(request)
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

    def _root(self, situation: Situation, before: float = math.inf) -> int | None:
        """The sample of its path from which a vehicle under way can plan. None if it has to stop first."""
        paths, motion = self._paths, situation.motion
        reference, station = (
            paths.reference,
            max(motion.gentle_stop, paths.fork(motion.speed)) + THINKING * motion.speed,
        )
        root = reference.path.index(station) + 3
        is_open = not (reference.line.reverses or reference.line.spin or reference.line.retreats)
        fits = root < len(reference.offsets) and reference.path.stations[root] < min(reference.stop_line, before)
        return root if is_open and fits and not self._stops_first else None

    def _request(self, root: int) -> Request:
        paths, destination = self._paths, self._mission.destination
        assert destination is not None
        if not root:
            return Request(paths.body_pose, tuple(destination.goals))
        poses = paths.reference.path.boxes[max(paths.index - 2, 0) : root + 1, POSE]
        return Request(poses[-1], tuple(destination.goals), lead_in=moves_along(poses, self._vehicle))

    def _find(self, request: Request) -> RouteSearch:
        return find_route(request, self._paths.floor, self._vehicle)

    def _obstacles(self, scene: Scene, neighbours: Collection[Neighbour]) -> np.ndarray:
        rows = [(*body.row[Body.box], body.row[Body.gap] + SPARE) for body in self._around.standing(scene, neighbours)]
        obstacles = np.reshape(rows, (-1, Obstacle.size))
        # Beside a goal, it is enough that the vehicle fits.
        fitting = self._goal_gaps(obstacles) - SPARE / 4
        obstacles[:, Obstacle.gap] = np.clip(fitting, obstacles[:, Obstacle.gap] - SPARE, obstacles[:, Obstacle.gap])
        return obstacles

    def _goal_gaps(self, obstacles: np.ndarray) -> np.ndarray:
        assert self._mission.destination is not None
        goals = np.nan_to_num(self._mission.destination.goals)
        boxes = boxes_at(goals, self._vehicle.length, self._vehicle.width)
        return gaps(boxes[:, None], obstacles[:, : Box.size]).min(axis=0)

    def _at_goal(self, obstacles: np.ndarray) -> np.ndarray:
        return self._goal_gaps(obstacles) < obstacles[:, Obstacle.gap]

    def _lasting_obstacles(self, scene: Scene) -> np.ndarray:
        """One that stands on the goal cannot be driven round, and may have left by then."""
        obstacles = self._obstacles(scene, [neighbour for neighbour in self._around.neighbours if neighbour.parked])
        return obstacles[~self._at_goal(obstacles)]

    def _loss(self, route: PlannedRoute) -> float:
        """In seconds, against the route that it has."""
        if route.to_refuge:
            return route.cost
        length = sum(leg.goal - leg.start for leg in route.legs) - self._mission.distance_left(self._paths)
        return max(length / self._vehicle.cruise_speed + len(route.legs) - self._mission.legs_left, 0.0)

    def _plan(self, situation: Situation, scene: Scene, root: int) -> Iterator[None]:
        """Bodies move, so where they leave no way, the vehicle drives up to them and waits."""
        mission, request, lasting = self._mission, self._request(root), self._lasting_obstacles(scene)
        assert mission.destination is not None
        mission.hold_at = self._paths.reference.path.stations.item(root) if root else situation.motion.station
        for obstacles in [lasting] * bool(len(lasting)) + [NO_BOXES]:
            try:
                self.take((yield from self._find(request._replace(obstacles=obstacles))))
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
        try:
            route = yield from self._find(self._request(root)._replace(obstacles=self._lasting_obstacles(scene)))
        except InputError:
            return
        if self._loss(route) < WORTH_A_DETOUR and self._paths.reference is reference:
            self.take(route)
