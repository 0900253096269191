"""Keeps the path that the vehicle follows, and drafts its successors."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.course import OVERRUN, Course
from oaadmm_ros.agent.messages import State
from oaadmm_ros.errors import InputError
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.outline import Outline
from oaadmm_ros.road.path import MAX_POSES, Path
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING, smooth_within
from oaadmm_ros.timing import STANDSTILL

JOIN_DISTANCE, JOIN_ANGLE = 3.0, 0.8  # how far off a route, in m and rad, a vehicle may be when it takes it up
QUICKEST_HANDSHAKE, SLOWEST_HANDSHAKE = 0.3, 2.5  # s
RENEWAL = 0.6  # the share of a path that is left when it is extended
STANDING_FORK = 0.25  # m ahead of a vehicle at rest; its measured station wanders by less
SAME_POSE = 0.2  # share of `tracking_error` by which a new path may miss the pose that it starts from
CANNOT_JOIN = "the vehicle cannot steer from where it is onto its route"
TOO_FAST = 0.3  # m/s over a path's limit at which it cannot be taken up
LONGEST = MAX_POSES - 32  # samples


@dataclass(eq=False)
class Proposal:
    """A course that the vehicle may take up once its neighbours agree. It is the present one up to `fork`."""

    course: Course
    fork: float
    made_at: float
    needed: bool  # False: merely better, so it may not add a zone
    extension: bool = False
    rerouting: bool = False
    from_rest: bool = False  # it may need other wheel angles at once, so the vehicle stands until it is taken up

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
        self._outline = Outline(line, vehicle)
        # Errors that the margin covers are the MPC's to correct; bending the path to sensor noise would only slow it.
        self.course = self._course_from(line, *state[:3], None, 0.6 * vehicle.tracking_error)
        self.station = self.course.path.start
        self._standing_place: tuple[float, np.ndarray] | None = None
        self.locate(state)

    def locate(self, state: State) -> None:
        self.station, self.offset, yaw = self.course.locate(state.x, state.y, self.station)
        self.yaw_error, self.wheel_angle = wrap(state.yaw - yaw), self.course.wheel_angle(self.station)
        if self._standing_place and (
            state.speed > STANDSTILL or abs(self.station - self._standing_place[0]) > 2 * self._vehicle.tracking_error
        ):
            self._standing_place = None

    @property
    def standing_place(self) -> tuple[float, np.ndarray]:
        """The station and pose from which all paths start until the vehicle moves.

        Were each to start from the one before, their small misses would add up.
        """
        self._standing_place = self._standing_place or (self.station, self.pose)
        return self._standing_place

    @property
    def stray(self) -> float:
        """How far the ends of the body are from the path, to first order."""
        return abs(self.offset) + abs(self.yaw_error) * self._vehicle.length / 2

    @property
    def pose(self) -> np.ndarray:
        """Of the path, at the vehicle's station."""
        return self.course.frames(np.array([self.station]))[0, :3]

    @property
    def courses_to_drive(self) -> tuple[Course, ...]:
        proposal = self.proposal
        return (
            (self.course, proposal.course)
            if proposal and proposal.needed and not proposal.extension
            else (self.course,)
        )

    @property
    def paths(self) -> list[Path]:
        """The one that is followed, then the one that is proposed, if any."""
        return [self.course.path, self.proposal.course.path] if self.proposal else [self.course.path]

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

    def draft(self, offsets: np.ndarray, start: float | None = None, yaw: float | None = None) -> Course:
        """A course with these offsets, counted from the sample at or behind the vehicle.

        By default it has the present course's station and yaw there.
        """
        course, index = self.course, self.index
        start, yaw = (
            course.path.stations[index] if start is None else start,
            course.path.boxes[index, 2] if yaw is None else yaw,
        )
        return self._course(course.line, course.first + index, offsets, float(start), float(yaw))

    def extension(self, now: float, longest: bool = False) -> Proposal | None:
        course, window = self.course, LONGEST if longest else self._window
        if course.final or len(course.offsets) - self.index > (0.9 if longest else RENEWAL) * window:
            return None
        return Proposal(self.draft(self.offsets_ahead(window)), course.path.end, now, needed=True, extension=True)

    def transfer(self, line: Line, speed: float, now: float) -> Proposal:
        """A course on another line that keeps to the present one up to the fork."""
        if speed < STANDSTILL:
            station, pose = self.standing_place
            x, y, yaw = pose.tolist()
            return self.from_rest(self._course_from(line, x, y, yaw, station, 0.0), now)
        fork, path = self.fork(speed), self.course.path
        kept = path.boxes[self.index :][: self.pinned(fork) + 1]
        first = self._nearest(line, *kept[0, :3].tolist())
        index, ahead, left = line.project(kept[:, :2], slice(first, first + 2 * len(kept) + 4))
        along = line.stations[index] + ahead
        if np.abs(left).max() > JOIN_DISTANCE or np.diff(along).min() < SPACING / 2:
            raise InputError("the new route parts from the old one too close to the vehicle")
        pins = np.interp(line.stations[first : max(index[-1], first + 2)], along, left)
        start = float(path.stations[self.index] - ahead[0])
        course = self._joining(line, first, pins, start, float(kept[0, 2]))
        if course.speed_limit(self.station) < min(speed, self.course.speed_limit(self.station)) - TOO_FAST:
            raise InputError("the vehicle is too fast for the new route's first curve")
        return Proposal(course, fork, now, needed=True, rerouting=True)

    def from_rest(self, course: Course, now: float) -> Proposal:
        """Proposes a course that shares only the pose at which the vehicle stands."""
        return Proposal(course, self.station + STANDING_FORK, now, needed=True, rerouting=True, from_rest=True)

    def adopt(self, now: float) -> None:
        assert self.proposal is not None
        self.handshake = min(max(1.5 * (now - self.proposal.made_at), QUICKEST_HANDSHAKE), SLOWEST_HANDSHAKE)
        self.course, self.proposal = self.proposal.course, None
        self.wheel_angle = self.course.wheel_angle(self.station)

    def abandon(self) -> None:
        self.handshake, self.proposal = min(1.3 * self.handshake, SLOWEST_HANDSHAKE), None

    def _course(self, line: Line, first: int, offsets: np.ndarray, start: float, yaw: float) -> Course:
        self._version += 1
        self._outline = self._outline if self._outline.line is line else Outline(line, self._vehicle)
        return Course(self._outline, first, offsets, start, yaw, self._version, self._vehicle)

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
        """A course that begins with the offsets `pins` and returns to the line: the quickest that can be steered."""
        wish = np.zeros(max(self._count(line, first), len(pins)))
        wish[: len(pins)] = pins
        part = slice(first, first + len(wish))
        courses: list[Course] = []
        for span in (1.0, 1.5, 2.5, 4.0) if pins.any() else (1.0,):
            # A vehicle that starts outside its corridor, or heading out of it, needs some way to come back.
            outside = max(pins[-1] - line.high[first], line.low[first] - pins[-1], 0) + 10 * span * abs(
                pins[-1] - pins[-2]
            )
            leeway = 1.5 * outside * (np.arange(len(wish)) < len(pins) + 12 * span)
            offsets = smooth_within(wish, line.low[part] - leeway, line.high[part] + leeway, len(pins), span)
            course = self._course(line, first, offsets, start, yaw)
            if course.steerable and (not courses or course.trespass <= max(courses[0].trespass, 0)):
                courses.append(course)
        if not courses:
            raise InputError(CANNOT_JOIN)
        # Of equally quick ones, the gentlest.
        return min(reversed(courses), key=lambda course: round(course.free_times.item(-1), 1))

    def _course_from(self, line: Line, x: float, y: float, yaw: float, station: float | None, ignored: float) -> Course:
        """A course through a pose, which lies at `station` on it. A miss of the line under `ignored` counts as none."""
        first = self._nearest(line, x, y, yaw)
        _, (ahead,), (left,) = line.project(np.array([[x, y]]), slice(first, first + 1))
        turned = wrap(yaw - np.interp(line.stations[first] + ahead, line.stations, line.yaws))
        on_line = abs(left) + abs(turned) * self._vehicle.length / 2 < ignored
        if on_line:
            left = turned = 0.0
        pins = left + math.tan(turned) * (np.array([0, SPACING]) - ahead)
        start, first_yaw = 0.0 if station is None else station - float(ahead), float(line.yaws[first]) + turned
        if self._vehicle.cruise_speed == 0 or line.leads_nowhere:
            return self._course(line, first, pins[0] + (pins[1] - pins[0]) * np.arange(4), start, first_yaw)
        # The course starts at a sample behind the pose. In a curve it takes corrections to hit the pose from there.
        for _ in range(4):
            course = self._joining(line, first, pins, start, first_yaw)
            there, beside, path_yaw = course.locate(x, y, start + ahead)
            short, turned = 0.0 if station is None else station - there, wrap(yaw - path_yaw)
            miss = math.hypot(short, beside) + abs(turned) * self._vehicle.length / 2
            if on_line or miss < SAME_POSE * self._vehicle.tracking_error:
                return course
            pins, start, first_yaw = pins + beside, start + short, first_yaw + turned
        raise InputError(CANNOT_JOIN)
