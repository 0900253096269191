"""Makes paths on a line: with given offsets, or through a pose and from there back to the line."""

import math

import numpy as np

from oaadmm_ros.agent.planning.reference_path import OVERRUN, ReferencePath
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.outline import Outline
from oaadmm_ros.road.path import MAX_POSES
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING, smooth_within

JOIN_DISTANCE, JOIN_ANGLE = 3.0, 0.8  # how far off a route, in m and rad, a vehicle may be when it takes it up
BEYOND_FREE_SPACE = 0.5  # m; the same where its corridor or its lanes are wider than that
PATH_TIME, PATH_RESERVE, SHORTEST_PATH = 14, 30, 100  # a new path is so many s and m long, and at least so many m
RENEWAL = 0.6  # the share of a path that is left when it is extended
JOIN_SPANS = (1.0, 1.5, 2.5, 4.0)  # m of smoothing
SAME_POSE = 0.2  # share of `tracking_error` by which a new path may miss the pose that it starts from
CANNOT_JOIN = "the vehicle cannot steer from where it is onto its route"
LONGEST = MAX_POSES - 32  # samples
LONGEST_STEP = 1.5 * SPACING  # far outside a tight curve, the samples get too far apart to steer by
LAP_BIAS = 0.02  # m for each sample away from a guess, which tells the laps of a route apart


def distances_to(line: Line, x: float, y: float, near: float | None = None) -> np.ndarray:
    """Of each sample. Those far from the sample `near` count as further."""
    distances = np.hypot(*(line.points - (x, y)).T)
    return distances if near is None else distances + LAP_BIAS * np.abs(np.arange(len(distances)) - near)


def sample_behind(
    line: Line, x: float, y: float, yaw: float | None, vehicle: Parameters, near: float | None = None
) -> int:
    """The sample at or behind a pose. Where the route passes by more than once, the earliest, or that `near` one."""
    distances = distances_to(line, x, y, near)
    distances += 0.0 if yaw is None else 1e6 * (np.cos(line.yaws - yaw) < math.cos(JOIN_ANGLE))
    # It may have been restarted while it was passing something.
    reach = max(JOIN_DISTANCE, np.abs(line.free_offsets(distances.argmin())).max() + BEYOND_FREE_SPACE)
    if distances.min() > reach:
        limits = f"{reach * vehicle.unit:.2g} m and {math.degrees(JOIN_ANGLE):.0f}°"
        raise InputError(f"the vehicle, at {vehicle.place(x, y)}, is not within {limits} of its route")
    earliest = int(np.argmax(distances < distances.min() + SPACING))
    index, ahead, _ = line.project(np.array([[x, y]]), slice(earliest, earliest + 6))
    return min(max(int(index[0]) - int(ahead[0] < 0), 0), len(distances) - 4)


class PathBuilder:
    def __init__(self, line: Line, vehicle: Parameters) -> None:
        self._vehicle, self._version, self._outline = vehicle, 0, Outline(line, vehicle)

    @property
    def window(self) -> int:
        """In samples. The paths of two vehicles that face each other meet as soon as the vehicles are in range."""
        vehicle = self._vehicle
        # A model car's radio reaches as far as a car's, which would make its path go round its lab several times.
        reach = min(vehicle.range, Parameters.range) if vehicle.unit < 1 else vehicle.range
        length = max(PATH_TIME * vehicle.cruise_speed + PATH_RESERVE, SHORTEST_PATH, reach / 2 / RENEWAL)
        return min(round(length / SPACING), LONGEST)

    def reference(self, line: Line, first: int, offsets: np.ndarray, start: float, yaw: float) -> ReferencePath:
        self._version += 1
        road = line if line.reverses or line.retreats or line.spin else line.leg
        self._outline = self._outline if self._outline.line is road else Outline(road, self._vehicle)
        return ReferencePath(line, self._outline, first, offsets, start, yaw, self._version, self._vehicle)

    def count(self, line: Line, first: int, window: int = 0) -> int:
        """Of the samples of a path."""
        last = int(line.stations.searchsorted(line.goal + OVERRUN))
        return min(window or self.window, max(last + 1 - first, 4), len(line.stations) - first)

    def joining(self, line: Line, first: int, pins: np.ndarray, start: float, yaw: float) -> ReferencePath:
        """A path that begins with the offsets `pins` and returns to the line: the quickest that can be steered."""
        wish = np.zeros(max(self.count(line, first), len(pins)))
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
            reference = self.reference(line, first, offsets, start, yaw)
            # Only a robot's curves are that tight, and it can drive straight to its line instead.
            coarse = self._vehicle.is_differential and reference.path.longest_step > LONGEST_STEP
            if coarse or not reference.steerable:
                continue
            if not references or reference.trespass <= max(references[0].trespass, 0):
                references.append(reference)
        if not references:
            raise InputError(CANNOT_JOIN)
        # Of equally quick ones, the gentlest.
        return min(reversed(references), key=lambda reference: round(reference.free_times.item(-1), 1))

    def through(
        self, line: Line, first: int, x: float, y: float, yaw: float, station: float | None, ignored: float
    ) -> ReferencePath:
        """A path through a pose, which lies at `station` on it. A miss of the line under `ignored` counts as none."""
        _, (ahead,), (left,) = line.project(np.array([[x, y]]), slice(first, first + 1))
        turned = wrap(yaw - np.interp(line.stations[first] + ahead, line.stations, line.yaws))
        on_line = abs(left) + abs(turned) * self._vehicle.length / 2 < ignored
        if on_line:
            left = turned = 0.0
        pins = left + math.tan(turned) * (np.array([0, SPACING]) - ahead)
        start, first_yaw = 0.0 if station is None else station - float(ahead), float(line.yaws[first]) + turned
        if self._vehicle.cruise_speed == 0 or line.leads_nowhere:
            return self.reference(line, first, pins[0] + (pins[1] - pins[0]) * np.arange(4), start, first_yaw)
        # The path starts at a sample behind the pose. In a curve it takes corrections to hit the pose from there.
        tilt = (np.array([0, SPACING]) - ahead) * self._vehicle.is_differential  # its yaw is its path's heading
        for _ in range(4 + 6 * self._vehicle.is_differential):
            reference = self.joining(line, first, pins, start, first_yaw)
            there, beside, path_yaw = reference.locate(x, y, start + ahead)
            short, turned = 0.0 if station is None else station - there, wrap(yaw - path_yaw)
            miss = math.hypot(short, beside) + abs(turned) * self._vehicle.length / 2
            if on_line or miss < SAME_POSE * self._vehicle.tracking_error:
                return reference
            pins, start, first_yaw = pins + beside + tilt * turned, start + short, first_yaw + turned
        raise InputError(CANNOT_JOIN)
