"""The plane is cut into squares. A vehicle listens in its own square and speaks in those within range."""

import math
from functools import lru_cache

import numpy as np

SIDE = 100.0  # m
_FINE = 10.0  # m: positions are rounded to this, so that the answer can be reused

Region = tuple[int, int]


def region_of(x: float, y: float) -> Region:
    return math.floor(x / SIDE + 0.5), math.floor(y / SIDE + 0.5)


def regions_within(x: float, y: float, distance: float) -> frozenset[Region]:
    return _regions_around(round(x / _FINE) * _FINE, round(y / _FINE) * _FINE, distance + _FINE)


def regions_along(points: np.ndarray, distance: float) -> frozenset[Region]:
    """Within a distance of a polyline, whose points are complex."""
    stations = np.append(0, np.cumsum(np.abs(np.diff(points))))
    places = np.interp(np.append(np.arange(0, stations[-1], SIDE / 2), stations[-1]), stations, points)
    return frozenset().union(*(regions_within(place.real, place.imag, distance) for place in places.tolist()))


@lru_cache(maxsize=1024)
def _regions_around(x: float, y: float, distance: float) -> frozenset[Region]:
    (left, bottom), (right, top) = region_of(x - distance, y - distance), region_of(x + distance, y + distance)

    def outside(value: float, index: int) -> float:
        return max(abs(value - index * SIDE) - SIDE / 2, 0)

    columns, rows = range(left, right + 1), range(bottom, top + 1)
    return frozenset((i, j) for i in columns for j in rows if outside(x, i) ** 2 + outside(y, j) ** 2 <= distance**2)
