"""A route as the user gives it: a polyline."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.native.packing import Layout, number

MAX_POINTS = 100_000
SHORTEST, MAX_LENGTH = 0.05, 50_000.0  # m
MAX_COORDINATE = 1e8  # m
_FOR_EACH_POINT = "points", "heights", "lane_widths", "speed_limits", "lanes"

Stretch = tuple[float, float]  # from one station to another
Point = Sequence[float]
Router = Callable[[Point, Point, Sequence[Point]], "Route"]  # from, to, and places to keep away from
LaneFinder = Callable[[Point, float, float], list[np.ndarray]]  # as in maps/lanes_ahead.py


class LaneRoom(Layout):
    """What a map says of the lanes beside a point of a route. Left is positive."""

    right, left = number(), number()  # the middles of the outermost lanes that a vehicle may change to
    middle, width = number(), number()  # of the lane that it is on
    shift = number()  # by how much the route has changed lanes so far


def arc_lengths(points: np.ndarray) -> np.ndarray:
    steps = points[1:] - points[:-1]
    return np.concatenate(([0.0], np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))))


def interpolate(where: np.ndarray, stations: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(where, stations, column) for column in rows.T], axis=-1)


class Route:
    """Points in driving order, as rows of x, y and perhaps the height. Other arrays have a value for each point.

    `lane_widths` narrow the corridor to the lane. `junctions` are the stations between which it is inside one.
    `lanes` has a LaneRoom for each point.
    """

    router: "Router | None" = None  # a route from a map can find others on it
    lanes_ahead: LaneFinder | None = None  # and where the lanes lead that others drive on
    one_way = False  # it is known that nobody comes the other way
    goal_yaw: float | None = None  # to which a robot turns at the end

    def __init__(
        self,
        points: np.ndarray | list,
        lane_widths: np.ndarray | None = None,
        junctions: Sequence[Stretch] = (),
        speed_limits: np.ndarray | None = None,
        lanes: np.ndarray | None = None,
    ) -> None:
        if len(points) > MAX_POINTS:
            raise InputError(f"the route has {len(points)} points; the limit is {MAX_POINTS}")
        given = np.array(points, dtype=float)
        if not len(given) or given.ndim != 2 or given.shape[1] not in (2, 3):
            raise InputError("a route is a list of at least two [x, y] points")
        if not np.all(np.abs(given) < MAX_COORDINATE):
            raise InputError(f"route coordinates must be finite and within {MAX_COORDINATE:g} m of the origin")
        self.points, self.heights = given[:, :2], given[:, 2] if given.shape[1] > 2 else None
        self.lane_widths, self.speed_limits, self.junctions, self.lanes = lane_widths, speed_limits, junctions, lanes
        self._keep(np.diff(arc_lengths(given), prepend=-1) > 1e-6)
        if self.length < SHORTEST:
            raise InputError("a route needs at least two different points")
        if self.length > MAX_LENGTH:
            raise InputError(f"the route is {self.length:.0f} m long; the limit is {MAX_LENGTH:.0f} m")

    def _keep(self, which: np.ndarray) -> None:
        for name in _FOR_EACH_POINT:
            if (values := getattr(self, name)) is not None:
                setattr(self, name, values[which])
        self.stations = arc_lengths(self.points)

    def changed(self, **values: Any) -> "Route":
        route = copy(self)
        vars(route).update(values)
        route.stations = arc_lengths(route.points)
        return route

    def taken(self, indices: np.ndarray) -> "Route":
        """Through these of its points. It knows no junctions, and cannot be planned anew."""
        route = self.changed(junctions=(), router=None)
        route._keep(indices)
        return route

    def scaled(self, factor: float) -> "Route":
        if factor == 1:
            return self
        router, finder = self.router, self.lanes_ahead

        def scaled_router(start: Point, goal: Point, closed: Sequence[Point]) -> "Route":
            assert router is not None
            start, goal, *closed = ([value / factor for value in point] for point in (start, goal, *closed))
            return router(start, goal, closed).scaled(factor)

        def scaled_finder(place: Point, course: float, distance: float) -> list[np.ndarray]:
            assert finder is not None
            return [way * factor for way in finder([value / factor for value in place], course, distance / factor)]

        values = {name: value * factor for name in _FOR_EACH_POINT if (value := getattr(self, name)) is not None}
        junctions = [(entry * factor, exit * factor) for entry, exit in self.junctions]
        values |= {"router": router and scaled_router, "lanes_ahead": finder and scaled_finder}
        return self.changed(junctions=junctions, **values)

    def place(self, index: int) -> list[float]:
        """With its height, if it has one."""
        return self.points[index].tolist() + ([] if self.heights is None else [self.heights.item(index)])

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    def at(self, stations: np.ndarray) -> np.ndarray:
        """Points at these distances along the route, which runs straight on past both ends."""
        before, after = np.minimum(stations, 0)[:, None], np.maximum(stations - self.length, 0)[:, None]
        step = min(0.5, self.length)
        ends = interpolate(np.array([0, step, self.length - step, self.length]), self.stations, self.points)
        first, last = ends[1] - ends[0], ends[3] - ends[2]
        inside = interpolate(stations, self.stations, self.points)
        return inside + before * first / np.linalg.norm(first) + after * last / np.linalg.norm(last)
