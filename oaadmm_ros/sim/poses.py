"""A scenario's start and goal poses, and what can be told about them before the run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import label

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.settings import present_keys, read_settings, setting, settings_of
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose, fitted, wall_gaps
from oaadmm_ros.road.route import MAX_COORDINATE

LIMIT = MAX_COORDINATE / 2


@dataclass(frozen=True)
class PoseKeys:
    x: float = setting(0.0, "Of the body's centre", "m", -LIMIT, LIMIT)
    y: float = setting(0.0, "Of the body's centre", "m", -LIMIT, LIMIT)
    yaw: float = setting(0.0, "Anticlockwise from the x axis; a goal without one may be reached at any", "rad", -7, 7)


def read_pose(given: Any, where: str, usual_yaw: float) -> GoalPose:
    values = read_settings(PoseKeys, present_keys(given, settings_of(PoseKeys), where, required="xy"), where)
    return GoalPose(values["x"], values["y"], values.get("yaw", usual_yaw))


def check_start(start: GoalPose, floor: Floor, vehicle: Parameters) -> None:
    """It may be nearer to a wall than a goal may."""
    if not wall_gaps(np.array(start), floor, vehicle, vehicle.tracking_error):
        raise InputError(f"at {vehicle.place(start.x, start.y)}, the body would be in a wall or off the map")


class Reach:
    """Refuses only what is certain: that not even a disc as wide as the body could get there."""

    def __init__(self, floor: Floor) -> None:
        self._floor, self._rooms = floor, dict[float, np.ndarray]()

    def rooms(self, radius: float) -> np.ndarray:
        """For each cell, the number of the area within which a disc there can move; 0 if it does not fit."""
        if radius not in self._rooms:
            fits = self._floor.distances > max(radius / self._floor.resolution, 0)
            self._rooms[radius], _ = label(fits, np.ones((3, 3)))
        return self._rooms[radius]

    def check(self, start: GoalPose, goal: GoalPose, vehicle: Parameters) -> None:
        fitted(goal, self._floor, vehicle)
        rooms = self.rooms(min(vehicle.width, vehicle.length) / 2 - self._floor.resolution)
        cells = (self._floor.in_cells(pose.x, pose.y) for pose in (start, goal) if self._floor.holds(pose.x, pose.y))
        if len({rooms[math.floor(cell.imag), math.floor(cell.real)] for cell in cells} - {0}) > 1:
            raise InputError(f"{vehicle.place(goal.x, goal.y)} is out of reach: no gap that leads there is wide enough")
