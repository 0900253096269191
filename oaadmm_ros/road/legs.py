"""A route's legs: it is cut at each cusp, where the vehicle changes gear, and where a robot turns on the spot."""

import cmath
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.line import LEAD_IN, LEAD_OUT, Line, drivable_line, in_sequence
from oaadmm_ros.road.route import Route
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.spot_turn import spot_turn

CUSP = -0.87  # cosine of the turn from one piece of a route to the next: more than 150°
LAST_BEND = 1.5  # m of a leg from which its final curvature is taken
CORNER_RADIUS = 1.4  # times a robot's own, with which it rounds a corner off
SLIGHT, SHARPEST = 0.4, 2.0  # rad at a corner: a robot never stops for less, and always for more
SHORTEST_LEG = 0.05  # m; less is a wobble in the points


def _cusps(route: Route) -> list[int]:
    steps = np.diff(route.points @ (1, 1j))
    return (np.flatnonzero(np.cos(np.angle(steps[1:] / steps[:-1])) < CUSP) + 1).tolist()


def _corners(route: Route, vehicle: Parameters) -> list[int]:
    """Those that a differential robot cannot round off inside its corridor, so that it turns on the spot there."""
    steps = np.diff(route.points @ (1, 1j))
    turns, lengths = np.abs(np.angle(steps[1:] / steps[:-1])), np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))
    radius, halves = CORNER_RADIUS * vehicle.radius, np.minimum(turns / 2, 1.5)
    room = (
        vehicle.corridor
        if route.lane_widths is None
        else np.clip((route.lane_widths[1:-1] - vehicle.width) / 2, 0, vehicle.corridor)
    )
    cuts_too_much = radius * (1 / np.cos(halves) - 1) > room
    too_soon = (radius * np.tan(halves) > 2 * lengths) & (turns > SLIGHT)
    return (np.flatnonzero(cuts_too_much | too_soon | (turns > SHARPEST)) + 1).tolist()


def _robot_lines(route: Route, vehicle: Parameters) -> list[Line]:
    """Cut again at the sharpest corner for as long as it cannot be steered."""
    try:
        return [drivable_line(route, vehicle)]
    except InputError:
        steps = np.diff(route.points @ (1, 1j))
        if (turns := np.abs(np.angle(steps[1:] / steps[:-1]))).max(initial=0.0) < SLIGHT:
            raise
    return [line for piece in _pieces(route, [int(turns.argmax()) + 1]) for line in _robot_lines(piece, vehicle)]


def _last_turn(last: Line, route: Route, vehicle: Parameters) -> list[Line]:
    angle = 0.0 if route.goal_yaw is None else wrap(route.goal_yaw - (yaw := last.yaw_at(last.goal)))
    if abs(angle) < vehicle.yaw_goal_tolerance / 3:
        return []
    return [spot_turn(np.append(route.points[-1], yaw), angle, vehicle)]


def _pieces(route: Route, cuts: list[int]) -> list[Route]:
    ends = pairwise([0, *cuts, len(route.points) - 1])
    legs = [route.taken(np.arange(a, b + 1)) for a, b in ends if route.stations[b] - route.stations[a] >= SHORTEST_LEG]
    if not legs:
        raise InputError("a route needs at least two different points")
    return legs if cuts else [route]


def _past_the_cusp(leg: Route, distance: float) -> Route:
    """Planners put the rear axle on a cusp, so the centre has to go on round the last bend."""
    span = min(LAST_BEND, leg.length)
    first, second = np.diff(leg.at(leg.length - np.array([span, span / 2, 0])) @ (1, 1j))
    curvature, along = cmath.phase(second / first) / (span / 2), (np.arange(4) + 0.5) * distance / 4
    steps = np.cumsum(distance / 4 * np.exp(1j * (cmath.phase(second) + curvature * (span / 4 + along))))
    longer = leg.taken(np.minimum(np.arange(len(leg.points) + len(steps)), len(leg.points) - 1))
    return longer.changed(
        points=np.concatenate((leg.points, leg.points[-1] + np.column_stack((steps.real, steps.imag))))
    )


def drivable_legs(route: Route, vehicle: Parameters) -> tuple[Line, ...]:
    """Each in its direction of travel. Whether that is forwards depends on how the vehicle stands."""
    if (scale := vehicle.scale) != 1:
        return tuple(line.scaled(scale) for line in drivable_legs(route.scaled(1 / scale), vehicle.in_unit(scale)))
    if vehicle.is_differential:
        found = [line for piece in _pieces(route, _corners(route, vehicle)) for line in _robot_lines(piece, vehicle)]
        return in_sequence(found + _last_turn(found[-1], route, vehicle))
    cusps = _cusps(route)
    if not (cusps and vehicle.max_reverse_speed):
        try:
            return (drivable_line(route, vehicle),)
        except InputError as error:
            if not cusps:
                raise
            x, y = route.points[cusps[0]]
            raise InputError(
                f"{error}. To reverse at the cusp at {vehicle.place(x, y)}, set `max_reverse_speed`"
            ) from None
    legs = _pieces(route, cusps)
    lines = [
        replace(drivable_line(_past_the_cusp(leg, vehicle.model.axle_distance), vehicle), turns_back=after.length)
        for leg, after in pairwise(legs)
    ]
    return (*lines, drivable_line(legs[-1], vehicle))


def the_other_way(leg: Line, start: float, goal: float) -> Line:
    """For a robot: back along a leg, from one of its stations to an earlier one."""
    samples = np.flatnonzero((goal - LEAD_OUT - SPACING < leg.stations) & (leg.stations < start + LEAD_IN))[::-1]
    first, headings = leg.stations.item(samples[0]), leg.headings[samples] + math.pi
    shape = leg.points[samples], first - leg.stations[samples], headings, headings
    corridor = -leg.high[samples], -leg.low[samples]
    return Line(*shape, *corridor, first - start, first - goal, planned=True, **leg.along(samples))


def straight_to(pose: np.ndarray, goal: GoalPose, vehicle: Parameters) -> tuple[Line, ...]:
    """For a robot, which can get anywhere by turning, driving straight and turning again."""
    if math.dist(pose[:2], goal[:2]) > vehicle.goal_radius / 2:
        route = Route(np.array([pose[:2], goal[:2]]))
        return drivable_legs(route.changed(goal_yaw=None if math.isnan(goal.yaw) else goal.yaw), vehicle)
    return () if math.isnan(goal.yaw) else (spot_turn(pose, wrap(goal.yaw - pose.item(2)), vehicle),)
