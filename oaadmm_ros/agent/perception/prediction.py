"""Where a body that says nothing may go."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oaadmm_ros.road.line import Line
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import LaneFinder
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import SAME_WAY

HORIZON = 8.0  # s
MOVING = 0.2  # m/s
CREEP = 10.0  # s
MARGIN = 0.4  # m around a moving object
LEAST_TURN, LONGEST_TURN = 0.2, math.pi / 2  # rad that a turn is expected to go on for
STRAIGHT, TURNING, TIGHTEST = 0.005, 0.02, 0.3  # curvatures, in 1/m
TURN_FILTER, GRADE_FILTER = 0.15, 0.5  # s
STEEPEST = 0.3
MAX_SAMPLES = 300
BESIDE = 4.0  # m beyond the free space, within which a body counts as driving along the leg
IN_LANE = math.cos(0.15)  # between its course and the lane
TIGHTEST_BEND = 20.0  # m of radius; a tighter curve of the own route may be a turning
CORNERING = 6.0  # true m/s² sideways, beyond which a body is too fast for a turning
CHORD = 4  # samples over which the direction of a lane is taken


def _resampled(lane: np.ndarray, place: complex) -> np.ndarray:
    """Complex points SPACING apart, from next to the place on."""
    along, first = np.append(0, np.cumsum(np.abs(np.diff(lane)))), lane[1] - lane[0]
    start = max(((place - lane[0]) * first.conjugate()).real / (abs(first) or 1), 0)
    return np.interp(np.arange(start, along[-1], SPACING)[:MAX_SAMPLES], along, lane)


def _chords(points: np.ndarray) -> np.ndarray:
    """The direction at each. Single steps would show every corner between a map's samples as a bend."""
    places = np.arange(len(points))
    return points.take(places + CHORD // 2, mode="clip") - points.take(places - CHORD // 2, mode="clip")


@dataclass(slots=True)
class Track:
    x: float
    y: float
    yaw: float
    speed: float
    course: float  # the direction of travel
    length: float
    width: float
    height: float  # NaN if it is not known
    grade: float = 0.0
    curvature: float = 0.0
    turned: float = 0.0  # rad of the present turn that are already done
    is_person: bool = False
    still_for: float = math.inf  # s
    unseen: float = 0.0
    ways: Sequence[np.ndarray] = ()  # the poses ahead of one that keeps to a lane, or alongside the own route
    may_turn_off: bool = False  # and so leave those ways

    @classmethod
    def seen(cls, row: list[float], height: float, before: "Track | None", elapsed: float) -> "Track":
        x, y, yaw, vx, vy, length, width = row
        track = cls(x, y, yaw, math.hypot(vx, vy), math.atan2(vy, vx), max(length, 0.1), max(width, 0.1), height)
        if before is not None and min(before.speed, track.speed) > MOVING:
            turn, blend = wrap(track.course - before.course), min(elapsed / TURN_FILTER, 1.0)
            measured = turn / (track.speed * elapsed) if elapsed > 0 else before.curvature
            track.curvature = before.curvature + blend * (max(min(measured, TIGHTEST), -TIGHTEST) - before.curvature)
            track.turned = (before.turned + abs(turn)) % LONGEST_TURN if abs(track.curvature) > TURNING else 0.0
            if elapsed > 0 and math.isfinite(climb := (height - before.height) / (track.speed * elapsed)):
                blend = min(elapsed / GRADE_FILTER, 1.0)
                track.grade = before.grade + blend * (max(min(climb, STEEPEST), -STEEPEST) - before.grade)
        track.is_person = before is not None and before.is_person
        track.still_for = math.inf if before is None else before.still_for + elapsed
        return track

    @property
    def moving(self) -> bool:
        return self.speed > MOVING

    @property
    def box(self) -> np.ndarray:
        """The body of something that is not `moving`, stretched over wherever it may creep."""
        shift = cmath.rect(self.speed * CREEP / 2, self.course)
        own = shift * cmath.rect(1, -self.yaw)
        half_length, half_width = self.length / 2 + abs(own.real), self.width / 2 + abs(own.imag)
        return np.array([self.x + shift.real, self.y + shift.imag, self.yaw, half_length, half_width])

    @property
    def _samples(self) -> int:
        return min(int(self.speed * HORIZON / SPACING) + 2, MAX_SAMPLES)

    def keep_to(self, lanes: LaneFinder, unit: float) -> bool:
        """Returns whether it drives along a lane of the map. It may take any turning that its speed allows.

        Where the lanes run straight it gets no `ways`, since its own course also shows a change of lane.
        """
        place = [self.x, self.y, self.height][: 2 + math.isfinite(self.height)]
        found = lanes(place, self.course, self._samples * SPACING)
        if not (centres := [c for lane in found if len(c := _resampled(lane, complex(self.x, self.y))) > 2 * CHORD]):
            return False
        headings = [np.unwrap(np.angle(_chords(points))) for points in centres]
        bends = [np.abs(along[CHORD:] - along[:-CHORD]).max() / (CHORD * SPACING) for along in headings]
        tightest = max(CORNERING / unit / self.speed**2, min(bends))
        possible = zip(centres, headings, bends, strict=True)
        if max(bend for bend in bends if bend <= tightest) > STRAIGHT:
            self.ways = [self._beside(points, along) for points, along, bend in possible if bend <= tightest]
        return True

    def _beside(self, points: np.ndarray, headings: np.ndarray) -> np.ndarray:
        """Its poses, if it keeps its place beside these complex points, which start next to it."""
        turns = headings - headings[0]
        points = points + (complex(self.x, self.y) - points[0]) * np.exp(1j * turns)
        return np.column_stack((points.real, points.imag, self.yaw + turns))

    def follow(self, leg: Line, near: int, passing: bool) -> None:
        """Gives it a way if it drives along this leg, and no turning lies ahead at which the two could part.

        A vehicle that is `passing` has to merge again, so for it the way counts in spite of turnings.
        """
        part = slice(max(near - MAX_SAMPLES, 0), near + 2 * MAX_SAMPLES)
        (index,), (ahead,), (left,) = leg.project(np.array([[self.x, self.y]]), part)
        alignment = math.cos(self.course - leg.headings[index])
        if abs(ahead) > SPACING or abs(alignment) < SAME_WAY or abs(left) > leg.room_to_pass + BESIDE:
            return
        samples = index + (1 if alignment > 0 else -1) * np.arange(self._samples)
        samples = samples[(samples >= 0) & (samples < len(leg.points))]
        bends, (first, last) = np.diff(leg.headings[samples]) / SPACING, np.sort(leg.stations[samples[[0, -1]]])
        if len(bends) < 2 or (sharpest := np.abs(bends).max()) <= STRAIGHT:
            return
        in_lane = abs(alignment) >= IN_LANE and abs(self.curvature - bends[0]) <= TURNING
        turning = sharpest >= 1 / TIGHTEST_BEND or any(a < last and first < b for a, b in leg.junctions)
        self.may_turn_off = turning or not in_lane
        if passing or not self.may_turn_off:
            self.ways = [self._beside(leg.points[samples] @ (1, 1j), leg.headings[samples])]

    def paths(self, headroom: float) -> list[Path]:
        """Along its ways. Unless it keeps to those, straight on; and, if it is turning, on through a right angle."""
        along = np.arange(self._samples) * SPACING
        left = max(LONGEST_TURN - self.turned, LEAST_TURN)
        curvatures = (self.curvature,) if abs(self.curvature) < STRAIGHT else (self.curvature, 0.0)
        paths = [Path.through(way, 0, 0.0, self.length, self.width, MARGIN) for way in self.ways]
        for curvature in curvatures if self.may_turn_off or not paths else ():
            turns = np.clip(curvature * along, -left, left)
            steps = SPACING * np.exp(1j * (self.course + turns))
            points = complex(self.x, self.y) + np.cumsum(steps) - steps
            poses = np.column_stack((points.real, points.imag, self.yaw + turns))
            paths.append(Path.through(poses, 0, 0.0, self.length, self.width, MARGIN))
        if math.isfinite(self.height):
            return [replace(p, heights=self.height + self.grade * p.stations, headroom=headroom) for p in paths]
        return paths
