"""Routes from a pose to a pose along the lanes of a map, or the edges of a graph."""

import math
from collections.abc import Sequence

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.route import Route


def route_between(road_map: RoadMap, start: GoalPose, goals: Sequence[GoalPose], vehicle: Parameters) -> Route | None:
    """A robot drives straight to and from the lanes, and turns at its goal. A car's goal has to be on a lane.

    None for a robot that is next to its goal already, and needs no lane.
    """
    goal, via, is_robot = goals[-1], [pose[:2] for pose in goals[:-1]], vehicle.is_differential
    if is_robot and not via and math.dist(start[:2], goal[:2]) < 2 * vehicle.radius:
        return None
    first, last = (None if is_robot or math.isnan(pose.yaw) else pose.yaw for pose in (start, goal))
    route = road_map.route(start[:2], goal[:2], via=via, headings=(first, last))
    if is_robot:
        return _from_and_to(route, start, goal, vehicle).changed(goal_yaw=None if math.isnan(goal.yaw) else goal.yaw)
    (x, y), (dx, dy) = route.points[-1].tolist(), route.points[-1] - route.points[-2]
    if not goal.is_met_by(x, y, yaw := math.atan2(dy, dx), vehicle):
        nearest = f"{vehicle.place(x, y)}, with a yaw of {yaw:.2f}"
        raise InputError(f"a car parks along the middle of its lane. The nearest such pose is {nearest}")
    return route


def _from_and_to(route: Route, start: GoalPose, goal: GoalPose, vehicle: Parameters) -> Route:
    before = math.dist(start[:2], route.points[0]) > vehicle.corridor / 2
    after = math.dist(goal[:2], route.points[-1]) > vehicle.goal_radius / 3
    if not (before or after):
        return route
    longer = route.taken(np.clip(np.arange(-before, len(route.points) + after), 0, len(route.points) - 1))
    points = np.vstack([start[:2]] * before + [route.points] + [goal[:2]] * after)
    return longer.changed(points=points)
