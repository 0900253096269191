"""Where a true pose lies on a path, and the places on two paths at which the bodies overlap."""

import cmath
import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.road.path import Path

STEP = 0.25  # m between samples
# Of a path's margin, to either side. True stations have used up the part that covers localisation, so not all counts.
MARGIN_SHARE = 0.5


class SampledPath:
    def __init__(self, planned: Path, unit: float = 1.0) -> None:
        """In metres. `unit` is that of the planner."""
        path = planned.scaled(unit)
        self.path, self.unit, self.step, poses = planned, unit, STEP * unit, path.poses.astype(float)
        points = poses[:, Pose.x] + 1j * poses[:, Pose.y] + complex(path.origin_x, path.origin_y)
        # In a turn on the spot, stations count the way of the corners.
        self._radius = math.hypot(path.length, path.width) / 2 * bool((points == points[0]).all())
        steps = np.abs(np.diff(points)) + self._radius * np.abs(np.diff(poses[:, Pose.yaw]))
        stations = path.start + np.append(0, np.cumsum(steps))
        self._points, self._yaws, self._stations = points.tolist(), poses[:, Pose.yaw].tolist(), stations.tolist()
        # A true body can stand a little behind the first pose.
        points, stations = (
            np.append(points[0] - (not self._radius) * unit * np.exp(1j * poses[0, Pose.yaw]), points),
            np.append(path.start - unit, stations),
        )
        self.stations = np.arange(stations[0], stations[-1], self.step)
        self.centres = np.interp(self.stations, stations, points)
        self.headings = np.exp(1j * np.interp(self.stations, stations[1:], poses[:, Pose.yaw]))
        self.heights = np.interp(self.stations, stations[1:], path.heights) if len(path.heights) else None
        self.headroom = path.headroom
        self.half_length, self.half_width = path.length / 2, path.width / 2 + MARGIN_SHARE * path.margin

    def locate(self, x: float, y: float, yaw: float, near: float) -> tuple[float, float]:
        """A pose's station, searched from `near`, and how far the body's ends lie beside those of the path's pose."""
        points, last = self._points, len(self._points) - 2
        if self._radius:
            rate = math.copysign(self._radius, self._yaws[1] - self._yaws[0])
            turned = math.remainder(yaw - self._yaws[0] - (near - self._stations[0]) / rate, math.tau)
            return near + turned * rate, abs(complex(x, y) - points[0])
        index = min(max(bisect_right(self._stations, near) - 1, 0), last)

        def share(i: int) -> complex:
            return (complex(x, y) - points[i]) / (points[i + 1] - points[i])

        while index > 0 and share(index).real < 0:
            index -= 1
        while index < last and share(index).real > 1:
            index += 1
        place, length = share(index), self._stations[index + 1] - self._stations[index]
        path_yaw = self._yaws[index] + place.real * (self._yaws[index + 1] - self._yaws[index])
        stray = abs(place.imag) * length + self.half_length * abs(cmath.rect(1, yaw - path_yaw) - 1)
        return self._stations[index] + place.real * length, stray

    def moves(self, station: float, distances: np.ndarray) -> np.ndarray:
        """What x, y and the yaw gain over these distances from a station. The first has to be 0."""
        centres, headings = (np.interp(station + distances, self.stations, v) for v in (self.centres, self.headings))
        return np.column_stack(
            ((centres - centres[0]).real, (centres - centres[0]).imag, np.angle(headings / headings[0]))
        )

    def within(self, other: "SampledPath", distance: float) -> np.ndarray:
        """The samples that lie within `distance` of the box round the other's."""
        own, theirs = (path.centres.view(float).reshape(-1, 2) for path in (self, other))
        return np.flatnonzero(
            ((own > theirs.min(axis=0) - distance) & (own < theirs.max(axis=0) + distance)).all(axis=1)
        )


class Cells(NamedTuple):
    """Boxes, a step of each path wide, in the plane of stations, all over which the bodies overlap. By `own`."""

    own: np.ndarray  # the station at which each begins
    other: np.ndarray

    def swapped(self) -> "Cells":
        order = self.other.argsort()
        return Cells(self.other[order], self.own[order])


def _apart_along_axes(first: SampledPath, second: SampledPath, offset: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """`offset` and `turn` are the second body's place and heading as the first sees them."""
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    lengthwise = np.abs(offset.real) > first.half_length + second.half_length * cos + second.half_width * sin
    return lengthwise | (np.abs(offset.imag) > first.half_width + second.half_length * sin + second.half_width * cos)


def overlapping_cells(own: SampledPath, other: SampledPath) -> Cells:
    distance = sum(math.hypot(path.half_length, path.half_width) for path in (own, other))
    rows, columns = own.within(other, distance), other.within(own, distance)
    i, j = np.nonzero(np.abs(own.centres[rows, None] - other.centres[columns]) < distance)
    i, j = rows[i], columns[j]
    offset, own_heading, heading = other.centres[j] - own.centres[i], own.headings[i], other.headings[j]
    apart = _apart_along_axes(own, other, offset / own_heading, heading / own_heading)
    apart |= _apart_along_axes(other, own, -offset / heading, own_heading / heading)
    if own.heights is not None and other.heights is not None:
        apart |= np.abs(own.heights[i] - other.heights[j]) > max(own.headroom, other.headroom)
    i, j = i[~apart], j[~apart]
    overlap = np.zeros((len(own.stations) + 1, len(other.stations) + 1), dtype=bool)
    overlap[i, j] = True
    whole = overlap[i + 1, j] & overlap[i, j + 1] & overlap[i + 1, j + 1]
    return Cells(own.stations[i[whole]], other.stations[j[whole]])
