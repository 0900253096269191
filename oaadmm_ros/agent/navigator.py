"""Keeps the path that the vehicle follows, and drafts its successors."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.course import OVERRUN, Course
from oaadmm_ros.agent.messages import State
from oaadmm_ros.errors import InputError
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.path import MAX_POSES
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING, smooth_within

JOIN_DISTANCE, JOIN_ANGLE = 3.0, 0.8  # how far off a route, in m and rad, a vehicle may be when it takes it up
QUICKEST_HANDSHAKE, SLOWEST_HANDSHAKE = 0.3, 2.5  # s
RENEWAL = 0.6  # the share of a path that is left when it is extended
LONGEST = MAX_POSES - 32  # samples


@dataclass
class Proposal:
    """A course that the vehicle may take up once its neighbours agree. It is the present one up to `fork`."""

    course: Course
    fork: float
    made_at: float
    needed: bool  # False: merely better, so it may not add a zone
    extension: bool = False
    rerouting: bool = False

    @property
    def unavoidable(self) -> bool:
        """There is no driving on without it."""
        return self.extension or self.rerouting


class Navigator:
    def __init__(self, line: Line, state: State, vehicle: Parameters) -> None:
        self._vehicle, self._version = vehicle, 0
        # The paths of two vehicles that face each other meet as soon as the vehicles are in range.
        length = max(14 * vehicle.cruise_speed + 30, 100, vehicle.range / 2 / RENEWAL)
        self._window = min(round(length / SPACING), LONGEST)
        self.handshake = QUICKEST_HANDSHAKE
        self.proposal: Proposal | None = None
        self.course = self._first_course(line, state)
        self.station = self.course.path.start
        self.locate(state)

    def locate(self, state: State) -> None:
        self.station, self.offset, yaw = self.course.locate(state.x, state.y, self.station)
        self.yaw_error = wrap(state.yaw - yaw)

    @property
    def stray(self) -> float:
        """How far the ends of the body are from the path, to first order."""
        return abs(self.offset) + abs(self.yaw_error) * self._vehicle.length / 2

    @property
    def index(self) -> int:
        return self.course.path.index(self.station)

    def fork(self, speed: float) -> float:
        """The nearest place where a path proposed now could differ from this one."""
        return self.station + self._vehicle.stopping_distance(speed) + speed * self.handshake + SPACING

    def pinned(self, fork: float) -> int:
        """How many samples from the vehicle on must be kept so that headings agree up to the fork."""
        return self.course.path.index(fork) - self.index + 3

    def offsets_ahead(self, window: int = 0) -> np.ndarray:
        """The present offsets from the vehicle on, continued to a full window."""
        kept = self.course.offsets[self.index :]
        count = self._count(self.course.line, self.course.first + self.index, window)
        fading = kept[-1] * (1 + np.cos(np.minimum(np.arange(1, max(count - len(kept), 0) + 1) / 60, 1) * math.pi)) / 2
        return np.concatenate((kept, fading))

    def draft(self, offsets: np.ndarray) -> Course:
        """A course with these offsets, counted from the sample at or behind the vehicle."""
        course, index = self.course, self.index
        start, yaw = float(course.path.stations[index]), float(course.path.boxes[index, 2])
        return self._course(course.line, course.first + index, offsets, start, yaw)

    def extension(self, now: float, longest: bool = False) -> Proposal | None:
        course, window = self.course, LONGEST if longest else self._window
        if course.final or len(course.offsets) - self.index > (0.9 if longest else RENEWAL) * window:
            return None
        return Proposal(self.draft(self.offsets_ahead(window)), course.path.end, now, needed=True, extension=True)

    def transfer(self, line: Line, speed: float, now: float) -> Proposal:
        """A course on another line that keeps to the present one up to the fork."""
        fork, path = self.fork(speed), self.course.path
        kept = path.boxes[self.index :][: self.pinned(fork) + 1]
        first = self._nearest(line, *kept[0, :3].tolist())
        index, ahead, left = line.project(kept[:, :2], slice(first, first + 2 * len(kept) + 4))
        along = line.stations[index] + ahead
        if np.abs(left).max() > JOIN_DISTANCE or np.diff(along).min() < SPACING / 2:
            raise InputError("the new route parts from the old one too close to the vehicle")
        pins = np.interp(line.stations[first : max(index[-1], first + 2)], along, left)
        start = float(path.stations[self.index] - ahead[0])
        return Proposal(
            self._joining(line, first, pins, start, float(kept[0, 2])), fork, now, needed=True, rerouting=True
        )

    def adopt(self, now: float) -> None:
        assert self.proposal is not None
        self.handshake = min(max(1.5 * (now - self.proposal.made_at), QUICKEST_HANDSHAKE), SLOWEST_HANDSHAKE)
        self.course, self.proposal = self.proposal.course, None

    def abandon(self) -> None:
        self.handshake, self.proposal = min(1.3 * self.handshake, SLOWEST_HANDSHAKE), None

    def _course(self, line: Line, first: int, offsets: np.ndarray, start: float, yaw: float) -> Course:
        self._version += 1
        return Course(line, first, offsets, start, yaw, self._version, self._vehicle)

    def _count(self, line: Line, first: int, window: int = 0) -> int:
        last = int(line.stations.searchsorted(line.goal + OVERRUN))
        return min(window or self._window, max(last + 1 - first, 4), len(line.stations) - first)

    def _nearest(self, line: Line, x: float, y: float, yaw: float) -> int:
        """The sample at or behind a pose. Where the route passes by more than once, the earliest."""
        distances = np.hypot(*(line.points - (x, y)).T) + 1e6 * (np.cos(line.yaws - yaw) < math.cos(JOIN_ANGLE))
        if distances.min() > JOIN_DISTANCE:
            limits = f"{JOIN_DISTANCE:g} m and {math.degrees(JOIN_ANGLE):.0f}°"
            raise InputError(f"the vehicle, at ({x:.1f}, {y:.1f}), is not within {limits} of its route")
        earliest = int(np.argmax(distances < distances.min() + SPACING))
        index, ahead, _ = line.project(np.array([[x, y]]), slice(earliest, earliest + 6))
        return min(max(int(index[0]) - int(ahead[0] < 0), 0), len(distances) - 4)

    def _joining(self, line: Line, first: int, pins: np.ndarray, start: float, yaw: float) -> Course:
        """A course that begins with the offsets `pins` and returns to the line."""
        wish = np.zeros(max(self._count(line, first), len(pins)))
        wish[: len(pins)] = pins
        part = slice(first, first + len(wish))
        for span in (1.0, 1.5, 2.5, 4.0):
            # A vehicle that starts outside its corridor, or heading out of it, needs some way to come back.
            outside = max(pins[-1] - line.high[first], line.low[first] - pins[-1], 0) + 10 * span * abs(
                pins[-1] - pins[-2]
            )
            leeway = 1.5 * outside * (np.arange(len(wish)) < len(pins) + 12 * span)
            offsets = smooth_within(wish, line.low[part] - leeway, line.high[part] + leeway, len(pins), span)
            course = self._course(line, first, offsets, start, yaw)
            if course.steerable:
                return course
        raise InputError("the vehicle cannot steer from where it is onto its route")

    def _first_course(self, line: Line, state: State) -> Course:
        first = self._nearest(line, state.x, state.y, state.yaw)
        _, (ahead,), (left,) = line.project(np.array([[state.x, state.y]]), slice(first, first + 1))
        turned = wrap(state.yaw - np.interp(line.stations[first] + ahead, line.stations, line.yaws))
        # Errors that the margin covers are the MPC's to correct; bending the path to sensor noise would only slow it.
        if abs(left) + abs(turned) * self._vehicle.length / 2 < 0.6 * self._vehicle.tracking_error:
            left = turned = 0.0
        pins = left + math.tan(turned) * (np.array([0, SPACING]) - ahead)
        if self._vehicle.cruise_speed == 0:
            offsets = pins[0] + (pins[1] - pins[0]) * np.arange(4)
            return self._course(line, first, offsets, 0.0, float(line.yaws[first]) + turned)
        return self._joining(line, first, pins, 0.0, float(line.yaws[first]) + turned)
