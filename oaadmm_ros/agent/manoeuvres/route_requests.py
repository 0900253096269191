"""What a vehicle with a goal pose asks of the route search: from where, past which bodies, and through what traffic."""

import math
from collections.abc import Callable, Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.manoeuvres.surroundings import Surroundings
from oaadmm_ros.agent.manoeuvres.timetable import timetable
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.route_search import SPARE, Request, RouteSearch, find_route, moves_along
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, Box
from oaadmm_ros.native.route.layout import Obstacle
from oaadmm_ros.native.search.layout import Body
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.shapes import boxes_at, gaps

THINKING = 0.8  # s of driving between a gentle stop and the place from which a route is planned under way
CLOSE_ENOUGH = 0.8  # of the tolerance, within which a robot only turns to its goal's yaw


class RouteRequests:
    def __init__(self, mission: Mission, paths: PathManager, vehicle: Parameters, around: Surroundings) -> None:
        self._mission, self._paths, self._vehicle, self._around = mission, paths, vehicle, around

    @property
    def _goals(self) -> tuple[GoalPose, ...]:
        assert self._mission.destination is not None
        return tuple(self._mission.destination.goals)

    def root(self, motion: Motion, before: float = math.inf) -> int | None:
        """The sample of its path from which a vehicle under way can plan. None if it has to stop first."""
        paths, reference = self._paths, self._paths.reference
        root = reference.path.index(max(motion.gentle_stop, paths.fork(motion.speed)) + THINKING * motion.speed) + 3
        is_open = not (reference.line.reverses or reference.line.spin or reference.line.retreats)
        fits = root < len(reference.offsets) and reference.path.stations[root] < min(reference.stop_line, before)
        return root if is_open and fits else None

    def at(self, root: int, neighbours: Collection[Neighbour] | None = None) -> Request:
        """A `root` of 0 is where the vehicle stands. The traffic is these `neighbours`, or all."""
        paths, goals, vehicle = self._paths, self._goals, self._vehicle
        traffic = timetable(self._around.neighbours if neighbours is None else neighbours)
        if root:
            times, poses = (
                paths.reference.free_times,
                paths.reference.path.boxes[max(paths.index - 2, 0) : root + 1, POSE],
            )
            time = times.item(root) - times.item(paths.index)
            return Request(poses[-1], goals, lead_in=moves_along(poses, vehicle), traffic=traffic, time=time)
        x, y, _ = (pose := paths.body_pose).tolist()
        if vehicle.is_differential and math.dist(goals[0][:2], (x, y)) < CLOSE_ENOUGH * vehicle.goal_radius:
            goals = GoalPose(x, y, goals[0].yaw), *goals[1:]
        return Request(pose, goals, traffic=traffic)

    def find(self, request: Request, obstacles: np.ndarray, seconds: Callable[[], float]) -> RouteSearch:
        """Bodies can leave no way, and to prove that takes very long. So it gives up after these `seconds`."""
        search, spent = find_route(request._replace(obstacles=obstacles), self._paths.floor, self._vehicle), 0.0
        while (spent := spent + PERIOD) < seconds():
            try:
                next(search)
            except StopIteration as done:
                return done.value
            yield
        raise InputError

    def obstacles(self, scene: Scene, neighbours: Collection[Neighbour]) -> np.ndarray:
        """Rows of Obstacle, for the objects at rest and these neighbours."""
        bodies = [body.row for body in self._around.standing(scene, neighbours)]
        rows = [(*body[Body.box], body[Body.gap] + SPARE, body[Body.gap], body[Body.error]) for body in bodies]
        obstacles = np.reshape(rows, (-1, Obstacle.size))
        # Beside a goal, it is enough that the vehicle fits.
        fitting = self._goal_gaps(obstacles) - SPARE / 4
        obstacles[:, Obstacle.gap] = np.clip(fitting, obstacles[:, Obstacle.gap] - SPARE, obstacles[:, Obstacle.gap])
        return obstacles

    def lasting_obstacles(self, scene: Scene) -> np.ndarray:
        """One that stands on the goal cannot be driven round, and may have left by then."""
        obstacles = self.obstacles(scene, [neighbour for neighbour in self._around.neighbours if neighbour.parked])
        return obstacles[~self.at_goal(obstacles)]

    def at_goal(self, obstacles: np.ndarray) -> np.ndarray:
        return self._goal_gaps(obstacles) < obstacles[:, Obstacle.gap]

    def _goal_gaps(self, obstacles: np.ndarray) -> np.ndarray:
        boxes = boxes_at(np.nan_to_num(self._goals), self._vehicle.length, self._vehicle.width)
        return gaps(boxes[:, None], obstacles[:, : Box.size]).min(axis=0)
