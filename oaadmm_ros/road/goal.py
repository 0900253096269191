"""A pose to drive to, and what can be told about it before any search."""

import math
from typing import NamedTuple

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.shapes import boxes_at, wrap

PARKING_SPARE = 0.15  # m beyond `tracking_error` that a goal has to be from a wall, since no stop is exact


class GoalPose(NamedTuple):
    """Of the body's centre."""

    x: float
    y: float
    yaw: float = math.nan  # NaN: any will do

    def scaled(self, factor: float) -> "GoalPose":
        return GoalPose(self.x * factor, self.y * factor, self.yaw)

    def is_met_by(self, x: float, y: float, yaw: float, vehicle: Parameters, distance: float = 0.0) -> bool:
        """`distance` is allowed beyond the tolerance."""
        turned = 0.0 if math.isnan(self.yaw) else abs(wrap(yaw - self.yaw))
        near = math.hypot(x - self.x, y - self.y) <= vehicle.goal_radius + distance
        return near and turned <= vehicle.yaw_goal_tolerance

    def wall_gap(self, floor: Floor, vehicle: Parameters, enough: float) -> float:
        """Without a yaw, at the best of a few."""
        yaws = np.arange(8) * math.pi / 8 if math.isnan(self.yaw) else [self.yaw]
        poses = np.array([(self.x, self.y, yaw) for yaw in yaws])
        return float(floor.gaps(boxes_at(poses, vehicle.length, vehicle.width), enough).max())


def check_fits(goal: GoalPose, floor: Floor, vehicle: Parameters) -> None:
    place, needed = vehicle.place(goal.x, goal.y), vehicle.tracking_error + PARKING_SPARE * vehicle.scale
    if not floor.holds(goal.x, goal.y):
        raise InputError(f"{place} is off the map")
    if not (gap := goal.wall_gap(floor, vehicle, needed)):
        raise InputError(f"at {place}, the body would be in a wall or on unknown cells")
    if gap < needed:
        sizes = f"{gap * vehicle.unit:.2f} m from a wall, and it needs {needed * vehicle.unit:.2f} m"
        raise InputError(f"at {place}, the body would be {sizes}")
