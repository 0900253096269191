"""Keeps the path that the vehicle follows, and drafts its successors."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.reference_path import OVERRUN, ReferencePath
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, XY, Pose
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.outline import Outline
from oaadmm_ros.road.path import MAX_POSES, OVERHANG, Path
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING, smooth_within

JOIN_DISTANCE, JOIN_ANGLE = 3.0, 0.8  # how far off a route, in m and rad, a vehicle may be when it takes it up
QUICKEST_HANDSHAKE, SLOWEST_HANDSHAKE = 0.3, 2.5  # s
HANDSHAKE_RESERVE, HANDSHAKE_GROWTH = 1.5, 1.3  # times the last one that succeeded, and the last that was too short
PATH_TIME, PATH_RESERVE, SHORTEST_PATH = 14, 30, 100  # a new path is so many s and m long, and at least so many m
RENEWAL, EARLY_RENEWAL = 0.6, 0.9  # the share of a path that is left when it is extended; the second to the longest
FADE = 60  # samples over which an extension returns to the line
JOIN_SPANS = (1.0, 1.5, 2.5, 4.0)  # m of smoothing
ON_LINE = 0.6  # share of `tracking_error` within which a vehicle that starts counts as on its line
SAME_PLACE = 1e-3  # m
STANDING_FORK = 0.25  # m ahead of a vehicle at rest; its measured station wanders by less
SAME_POSE = 0.2  # share of `tracking_error` by which a new path may miss the pose that it starts from
CANNOT_JOIN = "the vehicle cannot steer from where it is onto its route"
TOO_FAST = 0.3  # m/s over a path's limit at which it cannot be taken up
LONGEST = MAX_POSES - 32  # samples


@dataclass(eq=False)
class Proposal:
    """A path that the vehicle may take up once its neighbours agree. It is the present one up to `fork`."""

    reference: ReferencePath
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


class PathManager:
    def __init__(self, line: Line, state: State, vehicle: Parameters) -> None:
        self._vehicle, self._version = vehicle, 0
        # The paths of two vehicles that face each other meet as soon as the vehicles are in range.
        length = max(PATH_TIME * vehicle.cruise_speed + PATH_RESERVE, SHORTEST_PATH, vehicle.range / 2 / RENEWAL)
        self._window = min(round(length / SPACING), LONGEST)
        self.handshake = QUICKEST_HANDSHAKE
        self.proposal: Proposal | None = None
        self._outline = Outline(line, vehicle)
        # Errors that the margin covers are the MPC's to correct; bending the path to sensor noise would only slow it.
        self.reference = self._reference_from(line, state.x, state.y, state.yaw, None, ON_LINE * vehicle.tracking_error)
        self.station = self.reference.path.start
        self._standing_place: tuple[float, np.ndarray] | None = None
        self.locate(state)

    def locate(self, state: State) -> None:
        self.station, self.offset, yaw = self.reference.locate(state.x, state.y, self.station)
        self.yaw_error, self.wheel_angle = wrap(state.yaw - yaw), self.reference.wheel_angle(self.station)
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

    def is_on_path(self, allowed_offset: float) -> bool:
        path = self.reference.path
        inside = path.start - OVERHANG < self.station < path.end + OVERHANG
        return inside and abs(self.offset) < allowed_offset and abs(self.yaw_error) < JOIN_ANGLE

    def place_of(self, predicted: State, measured: State) -> tuple[float, float, float]:
        """The station, offset and yaw error."""
        if abs(predicted.x - measured.x) + abs(predicted.y - measured.y) < SAME_PLACE:
            return self.station, self.offset, wrap(self.yaw_error + predicted.yaw - measured.yaw)
        station, offset, yaw = self.reference.locate(predicted.x, predicted.y, self.station)
        return station, offset, wrap(predicted.yaw - yaw)

    @property
    def stray(self) -> float:
        """How far the ends of the body are from the path, to first order."""
        return abs(self.offset) + abs(self.yaw_error) * self._vehicle.length / 2

    @property
    def pose(self) -> np.ndarray:
        """Of the path, at the vehicle's station."""
        return self.reference.frames(np.array([self.station]))[0, POSE]

    @property
    def references_to_drive(self) -> tuple[ReferencePath, ...]:
        proposal = self.proposal
        return (
            (self.reference, proposal.reference)
            if proposal and proposal.needed and not proposal.extension
            else (self.reference,)
        )

    @property
    def paths(self) -> list[Path]:
        """The one that is followed, then the one that is proposed, if any."""
        return [self.reference.path, self.proposal.reference.path] if self.proposal else [self.reference.path]

    @property
    def index(self) -> int:
        return self.reference.path.index(self.station)

    def fork(self, speed: float) -> float:
        """The nearest place where a path proposed now could differ from this one."""
        return self.station + self._vehicle.stopping_distance(speed) + speed * self.handshake + SPACING

    def pinned(self, fork: float) -> int:
        """How many samples from the vehicle on must be kept so that headings agree up to the fork."""
        return self.reference.path.index(fork) - self.index + 3

    def offsets_ahead(self, window: int = 0) -> np.ndarray:
        """The present offsets from the vehicle on, continued to a full window."""
        kept = self.reference.offsets[self.index :]
        count = self._count(self.reference.line, self.reference.first + self.index, window)
        fading = (
            kept[-1] * (1 + np.cos(np.minimum(np.arange(1, max(count - len(kept), 0) + 1) / FADE, 1) * math.pi)) / 2
        )
        return np.concatenate((kept, fading))

    def draft(self, offsets: np.ndarray, start: float | None = None, yaw: float | None = None) -> ReferencePath:
        """A path with these offsets, counted from the sample at or behind the vehicle.

        By default it has the present path's station and yaw there.
        """
        reference, index = self.reference, self.index
        start, yaw = (
            reference.path.stations[index] if start is None else start,
            reference.path.boxes[index, Pose.yaw] if yaw is None else yaw,
        )
        return self._reference(reference.line, reference.first + index, offsets, float(start), float(yaw))

    def extension(self, now: float, longest: bool = False) -> Proposal | None:
        reference, window = self.reference, LONGEST if longest else self._window
        if reference.final or len(reference.offsets) - self.index > (EARLY_RENEWAL if longest else RENEWAL) * window:
            return None
        return Proposal(self.draft(self.offsets_ahead(window)), reference.path.end, now, needed=True, extension=True)

    def transfer(self, line: Line, speed: float, now: float) -> Proposal:
        """A path on another line that keeps to the present one up to the fork."""
        if speed < STANDSTILL:
            station, pose = self.standing_place
            x, y, yaw = pose.tolist()
            return self.from_rest(self._reference_from(line, x, y, yaw, station, 0.0), now)
        fork, path = self.fork(speed), self.reference.path
        kept = path.boxes[self.index :][: self.pinned(fork) + 1]
        first = self._nearest(line, *kept[0, POSE].tolist())
        index, ahead, left = line.project(kept[:, XY], slice(first, first + 2 * len(kept) + 4))
        along = line.stations[index] + ahead
        if np.abs(left).max() > JOIN_DISTANCE or np.diff(along).min() < SPACING / 2:
            raise InputError("the new route parts from the old one too close to the vehicle")
        pins = np.interp(line.stations[first : max(index[-1], first + 2)], along, left)
        start = float(path.stations[self.index] - ahead[0])
        reference = self._joining(line, first, pins, start, float(kept[0, Pose.yaw]))
        if reference.speed_limit(self.station) < min(speed, self.reference.speed_limit(self.station)) - TOO_FAST:
            raise InputError("the vehicle is too fast for the new route's first curve")
        return Proposal(reference, fork, now, needed=True, rerouting=True)

    def from_rest(self, reference: ReferencePath, now: float) -> Proposal:
        """Proposes a path that shares only the pose at which the vehicle stands."""
        return Proposal(reference, self.station + STANDING_FORK, now, needed=True, rerouting=True, from_rest=True)

    def adopt(self, now: float) -> None:
        assert self.proposal is not None
        self.handshake = min(
            max(HANDSHAKE_RESERVE * (now - self.proposal.made_at), QUICKEST_HANDSHAKE), SLOWEST_HANDSHAKE
        )
        self.reference, self.proposal = self.proposal.reference, None
        self.wheel_angle = self.reference.wheel_angle(self.station)

    def abandon_if_passed(self, stop: float) -> None:
        """A proposal lapses once the vehicle can no longer stop before its fork."""
        if self.proposal and stop > self.proposal.fork:
            self.abandon()

    def abandon(self) -> None:
        self.handshake, self.proposal = min(HANDSHAKE_GROWTH * self.handshake, SLOWEST_HANDSHAKE), None

    def _reference(self, line: Line, first: int, offsets: np.ndarray, start: float, yaw: float) -> ReferencePath:
        self._version += 1
        self._outline = self._outline if self._outline.line is line else Outline(line, self._vehicle)
        return ReferencePath(self._outline, first, offsets, start, yaw, self._version, self._vehicle)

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

    def _joining(self, line: Line, first: int, pins: np.ndarray, start: float, yaw: float) -> ReferencePath:
        """A path that begins with the offsets `pins` and returns to the line: the quickest that can be steered."""
        wish = np.zeros(max(self._count(line, first), len(pins)))
        wish[: len(pins)] = pins
        part = slice(first, first + len(wish))
        references: list[ReferencePath] = []
        for span in JOIN_SPANS if pins.any() else JOIN_SPANS[:1]:
            # A vehicle that starts outside its corridor, or heading out of it, needs some way to come back.
            outside = max(pins[-1] - line.high[first], line.low[first] - pins[-1], 0) + 10 * span * abs(
                pins[-1] - pins[-2]
            )
            leeway = 1.5 * outside * (np.arange(len(wish)) < len(pins) + 12 * span)
            offsets = smooth_within(wish, line.low[part] - leeway, line.high[part] + leeway, len(pins), span)
            reference = self._reference(line, first, offsets, start, yaw)
            if reference.steerable and (not references or reference.trespass <= max(references[0].trespass, 0)):
                references.append(reference)
        if not references:
            raise InputError(CANNOT_JOIN)
        # Of equally quick ones, the gentlest.
        return min(reversed(references), key=lambda reference: round(reference.free_times.item(-1), 1))

    def _reference_from(
        self, line: Line, x: float, y: float, yaw: float, station: float | None, ignored: float
    ) -> ReferencePath:
        """A path through a pose, which lies at `station` on it. A miss of the line under `ignored` counts as none."""
        first = self._nearest(line, x, y, yaw)
        _, (ahead,), (left,) = line.project(np.array([[x, y]]), slice(first, first + 1))
        turned = wrap(yaw - np.interp(line.stations[first] + ahead, line.stations, line.yaws))
        on_line = abs(left) + abs(turned) * self._vehicle.length / 2 < ignored
        if on_line:
            left = turned = 0.0
        pins = left + math.tan(turned) * (np.array([0, SPACING]) - ahead)
        start, first_yaw = 0.0 if station is None else station - float(ahead), float(line.yaws[first]) + turned
        if self._vehicle.cruise_speed == 0 or line.leads_nowhere:
            return self._reference(line, first, pins[0] + (pins[1] - pins[0]) * np.arange(4), start, first_yaw)
        # The path starts at a sample behind the pose. In a curve it takes corrections to hit the pose from there.
        for _ in range(4):
            reference = self._joining(line, first, pins, start, first_yaw)
            there, beside, path_yaw = reference.locate(x, y, start + ahead)
            short, turned = 0.0 if station is None else station - there, wrap(yaw - path_yaw)
            miss = math.hypot(short, beside) + abs(turned) * self._vehicle.length / 2
            if on_line or miss < SAME_POSE * self._vehicle.tracking_error:
                return reference
            pins, start, first_yaw = pins + beside, start + short, first_yaw + turned
        raise InputError(CANNOT_JOIN)
