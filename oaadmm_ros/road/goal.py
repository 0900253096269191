"""A pose to drive to, and what can be told about it before any search."""

import math
from typing import NamedTuple

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.shapes import boxes_at, wrap

WANTED_SPARE, LEAST_SPARE = 0.15, 0.02  # m beyond `tracking_error` between a goal and a wall, since no stop is exact
# The shares of its tolerances by which a goal may be moved for that, and what a metre of moving costs in gap.
SHIFTS = np.append(0, np.outer([0.2, 0.4, 0.6, 0.8], np.exp(1j * np.arange(12) * math.pi / 6)))
TURNS, DEVIATION_COST = np.array([0, 0.35, -0.35, 0.7, -0.7]), 0.5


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


def wall_gaps(poses: np.ndarray, floor: Floor, vehicle: Parameters, enough: float) -> np.ndarray:
    return floor.gaps(boxes_at(poses, vehicle.length, vehicle.width), enough)


def fitted(goal: GoalPose, floor: Floor, vehicle: Parameters) -> GoalPose:
    """The pose to aim for: the goal, or near a wall one within its tolerances. Raises InputError if none will do."""
    place, any_yaw = vehicle.place(goal.x, goal.y), math.isnan(goal.yaw)
    if not floor.holds(goal.x, goal.y):
        raise InputError(f"{place} is off the map")
    wanted, least = (vehicle.tracking_error + spare * vehicle.scale for spare in (WANTED_SPARE, LEAST_SPARE))
    yaws = np.arange(8) * math.pi / 8 if any_yaw else goal.yaw + TURNS * min(vehicle.yaw_goal_tolerance, 1)
    roomy = wanted + vehicle.radius - min(vehicle.length, vehicle.width) / 2 if any_yaw else wanted
    if wall_gaps(np.array([goal.x, goal.y, yaws[0]]), floor, vehicle, roomy) >= roomy:
        return goal
    shifts, yaws = (values.ravel() for values in np.meshgrid(SHIFTS * vehicle.goal_radius, yaws))
    poses = np.column_stack((goal.x + shifts.real, goal.y + shifts.imag, yaws))
    gaps, turns = wall_gaps(poses, floor, vehicle, wanted), 0.0 if any_yaw else np.abs(yaws - goal.yaw)
    if not gaps.max():
        raise InputError(f"at {place}, the body would be in a wall or on unknown cells")
    if gaps.max() < least:
        sizes = f"{gaps.max() * vehicle.unit:.2f} m from a wall, and it needs {least * vehicle.unit:.2f} m"
        raise InputError(f"at {place}, the body would be {sizes}")
    worth = np.where(gaps < least, -np.inf, gaps - DEVIATION_COST * (np.abs(shifts) + turns * vehicle.radius))
    return GoalPose(*poses[worth.argmax()].tolist())
