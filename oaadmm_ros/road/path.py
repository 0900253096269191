"""A path: the poses that a vehicle has committed to. Its owner and every neighbour hold the same numbers."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from oaadmm_ros.native.layouts import POSE, XY, Cell, Pose
from oaadmm_ros.native.packing import Layout, number
from oaadmm_ros.road.cells import cells_between
from oaadmm_ros.road.route import arc_lengths
from oaadmm_ros.road.shapes import boxes_at

MAX_POSES = 512
OVERHANG = 2.0  # m beyond either end of its path within which a vehicle still counts as on it
ROUTE_SLACK = 2.0  # m by which a path with detours may be longer than its route
_LENGTHS = "start", "origin_x", "origin_y", "length", "width", "margin", "room", "route", "scale", "heights", "headroom"


class RoutePoint(Layout):
    x, y = number(), number()
    half_width = number()  # how far the body can reach to either side, up to the next point


@dataclass(frozen=True, eq=False)
class Path:
    """The fields are those of msg/CommittedPath.msg, its msg/RouteAhead.msg and its msg/PathDetail.msg."""

    version: int
    start: float
    origin_x: float
    origin_y: float
    poses: np.ndarray  # (n, 3), float32
    length: float
    width: float
    margin: float
    room: float = 0.0
    route: np.ndarray = field(default_factory=lambda: np.empty((0, RoutePoint.size), np.float32))
    scale: float = 1.0  # its owner's unit of length, in the unit of these numbers
    heights: np.ndarray = field(default_factory=lambda: np.empty(0, np.float32))
    headroom: float = 0.0

    @classmethod
    def through(cls, poses: np.ndarray, version: int, start: float, *body: float) -> "Path":
        x, y = poses[0, XY].tolist()
        return cls(version, start, x, y, (poses - (x, y, 0)).astype(np.float32), *body)  # type: ignore[arg-type]

    def with_route(self, rows: np.ndarray) -> "Path":
        return replace(self, route=(rows - (self.origin_x, self.origin_y, 0)).astype(np.float32))

    def scaled(self, factor: float) -> "Path":
        values = {name: getattr(self, name) * factor for name in _LENGTHS}
        return replace(self, poses=self.poses * np.array([factor, factor, 1], np.float32), **values)

    @cached_property
    def radius(self) -> float:
        """Of the circle round the body."""
        return math.hypot(self.length, self.width) / 2

    @cached_property
    def boxes(self) -> np.ndarray:
        return boxes_at(self.poses + np.array([self.origin_x, self.origin_y, 0.0]), self.length, self.width)

    @cached_property
    def stations(self) -> np.ndarray:
        if self.poses[:, XY].any():
            return self.start + arc_lengths(self.boxes[:, XY])
        # A turn on the spot counts the way of the body's corners.
        turned = np.abs(self.boxes[:, Pose.yaw] - self.boxes[0, Pose.yaw])
        return self.start + turned * self.radius

    @cached_property
    def station_list(self) -> list[float]:
        return self.stations.tolist()

    @cached_property
    def steps(self) -> np.ndarray:
        return self.stations[1:] - self.stations[:-1]

    @cached_property
    def longest_step(self) -> float:
        return float(self.steps.max())

    @cached_property
    def end(self) -> float:
        return float(self.stations[-1])

    @cached_property
    def cells(self) -> np.ndarray:
        return cells_between(self.boxes[:-1, POSE], self.boxes[1:, POSE], self.length, self.width, self.margin)

    @cached_property
    def cell_radius(self) -> float:
        """Round its middle, this holds any cell during its step."""
        return float((np.hypot(self.cells[:, Cell.half_length], self.cells[:, Cell.half_width]) + self.steps / 2).max())

    def index(self, station: float) -> int:
        """The last pose at or before `station`, leaving at least one step after it."""
        return bisect_right(self.station_list, station, 1, len(self.poses) - 1) - 1

    def pose_at(self, station: float) -> np.ndarray:
        index = self.index(station)
        before, after = self.boxes[index : index + 2, POSE]
        return before + (after - before) * (station - self.station_list[index]) / self.steps.item(index)

    def boxes_from(self, station: float) -> np.ndarray:
        return self.boxes[self.index(station) :]

    def cells_between(self, first: float, last: float) -> np.ndarray:
        """From exactly the first station, to the pose at or after the last."""
        index = self.index(first)
        poses = self.boxes[index : max(self.index(last), index) + 2, POSE].copy()
        poses[0] = self.pose_at(first)
        return cells_between(poses[:-1], poses[1:], self.length, self.width, self.margin)

    def route_boxes_from(self, station: float) -> np.ndarray:
        """A box for each piece of the route from about `station` on, which holds the body anywhere on that piece."""
        points = self.route[:, XY].astype(float) @ (1, 1j) + complex(self.origin_x, self.origin_y)
        steps = points[1:] - points[:-1]
        lengths, headings = np.abs(steps), np.angle(steps)
        left = np.minimum(self.start + np.cumsum(lengths) - station + ROUTE_SLACK * self.scale, lengths)
        middles, half_lengths = points[1:] - left / 2 * np.exp(1j * headings), (left + self.length) / 2 + self.margin
        return np.column_stack(
            (middles.real, middles.imag, headings, half_lengths, self.route[:-1, RoutePoint.half_width])
        )[left >= 0]
