"""A route's legs: it is cut at each cusp, where the vehicle stops and changes between forwards and reverse."""

import cmath
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.line import Line, drivable_line
from oaadmm_ros.road.route import Route

CUSP = -0.87  # cosine of the turn from one piece of a route to the next: more than 150°
LAST_BEND = 1.5  # m of a leg from which its final curvature is taken
SHORTEST_LEG = 0.05  # m; less is a wobble in the points


def _cusps(route: Route) -> list[int]:
    steps = np.diff(route.points @ (1, 1j))
    return (np.flatnonzero(np.cos(np.angle(steps[1:] / steps[:-1])) < CUSP) + 1).tolist()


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
    ends = pairwise([0, *cusps, len(route.points) - 1])
    legs = [route.taken(np.arange(a, b + 1)) for a, b in ends if route.stations[b] - route.stations[a] >= SHORTEST_LEG]
    if not legs:
        raise InputError("a route needs at least two different points")
    lines = [
        replace(drivable_line(_past_the_cusp(leg, vehicle.model.axle_distance), vehicle), turns_back=after.length)
        for leg, after in pairwise(legs)
    ]
    return (*lines, drivable_line(legs[-1], vehicle))
