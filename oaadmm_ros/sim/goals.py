"""A working vehicle's list of goals, and the laps of a closed route."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.planning.path_builder import JOIN_DISTANCE
from oaadmm_ros.config.settings import setting
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.route import MAX_LENGTH, MAX_POINTS, Route

MAX_GOALS = 1000
CLOSED = 1.0  # m between the ends of a closed route


@dataclass(frozen=True, kw_only=True, eq=False)
class Goal:
    route: Route | None = None  # None: the vehicle plans its own
    legs: tuple[Line, ...] = ()
    pose: GoalPose | None = None
    again: "Goal | None" = None  # the first goal as it is reached from the last, if that takes another route
    dwell: float = setting(0.0, "How long the vehicle stays before it gets its next goal", "s", 0, 86_400)

    @property
    def end(self) -> GoalPose:
        if self.pose:
            return self.pose
        assert self.route is not None
        return GoalPose(*self.route.points[-1].tolist())


def check_follows(before: Goal, goal: Goal, scale: float) -> None:
    end, near = before.end[:2], JOIN_DISTANCE * scale
    if not goal.pose and np.hypot(*(goal.legs[0].points - end).T).min() > near:
        raise InputError(f"it does not pass within {near:.2g} m of the goal before, at ({end[0]:g}, {end[1]:g})")


def lapped(route: Route, laps: int, distance: float, scale: float) -> Route:
    """With `laps` 0, as many as make up `distance`."""
    if (gap := math.dist(route.points[0], route.points[-1])) > CLOSED * scale:
        raise InputError(f"only goals and closed routes can be repeated, and this route's ends are {gap:.2f} m apart")
    length, laps = route.length, laps or math.ceil(distance / route.length) + 1
    if laps * length > MAX_LENGTH or laps * len(route.points) > MAX_POINTS:
        raise InputError(f"{laps} laps are more than a route's limit of {MAX_LENGTH:.0f} m or {MAX_POINTS} points")
    order = np.append(np.tile(np.arange(len(route.points) - 1), laps), 0)
    junctions = [(entry + lap * length, exit + lap * length) for lap in range(laps) for entry, exit in route.junctions]
    return route.taken(order).changed(junctions=junctions)
