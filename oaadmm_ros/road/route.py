"""A route as the user gives it: a polyline."""

from collections.abc import Callable, Sequence

import numpy as np

from oaadmm_ros.errors import InputError

MAX_POINTS = 100_000
MAX_LENGTH = 50_000.0  # m
MAX_COORDINATE = 1e8  # m

Stretch = tuple[float, float]  # from one station to another
Point = Sequence[float]
Router = Callable[[Point, Point, Sequence[Point]], "Route"]  # from, to, and places to keep away from


def arc_lengths(points: np.ndarray) -> np.ndarray:
    steps = points[1:] - points[:-1]
    return np.concatenate(([0.0], np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))))


def interpolate(where: np.ndarray, stations: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(where, stations, column) for column in rows.T], axis=-1)


class Route:
    """Points (n, 2) in driving order. `lane_widths` (n,) narrows the corridor to the lane.

    `junctions` are the stations between which it is inside one, as far as is known.
    """

    router: "Router | None" = None  # a route from a map can find others on it

    def __init__(
        self, points: np.ndarray | list, lane_widths: np.ndarray | None = None, junctions: Sequence[Stretch] = ()
    ) -> None:
        if len(points) > MAX_POINTS:
            raise InputError(f"the route has {len(points)} points; the limit is {MAX_POINTS}")
        given = np.array(points, dtype=float)
        if given.ndim != 2 or given.shape[1] != 2:
            raise InputError("a route is a list of at least two [x, y] points")
        if not np.all(np.abs(given) < MAX_COORDINATE):
            raise InputError(f"route coordinates must be finite and within {MAX_COORDINATE:g} m of the origin")
        distinct = np.concatenate(([True], np.diff(arc_lengths(given)) > 1e-6))
        self.points = given[distinct]
        self.lane_widths = None if lane_widths is None else np.asarray(lane_widths, dtype=float)[distinct]
        self.stations, self.junctions = arc_lengths(self.points), junctions
        if self.length < 0.05:
            raise InputError("a route needs at least two different points")
        if self.length > MAX_LENGTH:
            raise InputError(f"the route is {self.length:.0f} m long; the limit is {MAX_LENGTH:.0f} m")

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
