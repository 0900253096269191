"""The line that one vehicle can steer along a route, and the room it has to either side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.route import LaneRoom, Route, Stretch, arc_lengths, interpolate
from oaadmm_ros.road.smoothing import SPACING, smooth

LEAD_IN, LEAD_OUT = 5.0, 2.0  # m of line before the route's start and after its end
STEERING_RESERVE = 0.93  # share of the wheel angle that a line may use; feedback needs the rest
LOCK_SHARE = 0.92  # of that, for a manoeuvre; the samples of a sharp turn ask for a little more
STEERING_STEP = 0.24  # rad from one sample to the next
ROUNDING = 0.2  # m that a line may leave the route merely to be quicker
SHORTCUT = 8.0  # m of route between two samples
SLOWEST_LIMIT = 0.5  # m/s; a route file may begin and end with 0
CLIFF = 9  # samples within which no road rises by the headroom
LATE_STEERING = 5.0  # 1/s²; fitted to the first swerve of vehicles with up to 0.3 s of dead time and 0.5 s of lag
LATE_TURNING = 0.8  # the same for a differential robot, as a factor on its speed
LATE_UNWINDING = 1.2  # 1/s: the same for the ends of a car in a tight S-bend
OVERDRIVE_SHARE, LEAST_TO_LOCK = 0.85, 0.05  # of the angle left to the lock, and rad; feedback needs the rest
YAW_RATE_SHARE = 0.95
MAX_SLIP = 0.45  # rad
_OF_THE_ROAD = "heights", "speed_limits"


@dataclass(frozen=True, eq=False)
class Line:
    points: np.ndarray  # (n, 2), about SPACING apart
    stations: np.ndarray
    headings: np.ndarray  # unwrapped
    yaws: np.ndarray  # of the body
    low: np.ndarray  # the offsets, left positive, that stay inside the corridor
    high: np.ndarray
    start: float  # stations of the route's ends
    goal: float
    junctions: Sequence[Stretch] = ()
    one_way: bool = False  # it follows one-way lanes of a map
    turns_back: float = 0.0  # it ends in a cusp, and the next leg is so long
    source: "Line | None" = None  # for a manoeuvre, the leg of the route that it serves
    leg_samples: np.ndarray | None = None  # of that leg, next to each of its own, and how far it is to their left
    lefts: np.ndarray | None = None
    rejoins: float = math.inf  # its sample from which on it is the leg
    reverses: bool = False  # it is driven in reverse; headings and yaws point the way of travel all the same
    retreats: bool = False  # it ends beside the leg, where the vehicle will change gear or let another by
    spin: int = 0  # it is a turn on the spot: 1 to the left, -1 to the right
    planned: bool = False  # by the vehicle itself, over open ground to a goal pose; it has to stop right at the end
    heights: np.ndarray | None = None
    speed_limits: np.ndarray | None = None
    lanes: np.ndarray | None = None  # a LaneRoom for each sample, with the offsets that stay on those lanes

    @property
    def leg(self) -> "Line":
        return self.source or self

    @cached_property
    def poses(self) -> np.ndarray:
        return np.column_stack((self.points, self.yaws))

    @property
    def places(self) -> np.ndarray:
        """The points, with their heights if there are any."""
        return self.points if self.heights is None else np.column_stack((self.points, self.heights))

    def along(self, samples: np.ndarray) -> dict[str, Any]:
        """The fields that a line takes over from this one, if it runs beside these samples."""
        return {name: values[samples] for name in _OF_THE_ROAD if (values := getattr(self, name)) is not None}

    def scaled(self, factor: float) -> "Line":
        names = "points", "stations", "low", "high", "start", "goal", "turns_back", "lanes", *_OF_THE_ROAD
        values = {name: value * factor for name in names if (value := getattr(self, name)) is not None}
        return replace(self, junctions=[(entry * factor, exit * factor) for entry, exit in self.junctions], **values)

    @cached_property
    def room(self) -> float:
        """To one side, for the most part."""
        return float(np.median(self.high - self.low) / 2)

    @cached_property
    def room_to_pass(self) -> float:
        """The same with the lanes beside it, on the better side."""
        low, high = self.free_offsets(slice(None))
        return self.room if self.lanes is None else float(np.quantile(np.maximum(-low, high), 0.8))

    def free_offsets(self, samples: Any) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest that the corridor and the lanes beside it allow."""
        if self.lanes is None:
            return self.low[samples], self.high[samples]
        return self.lanes[samples, LaneRoom.right], self.lanes[samples, LaneRoom.left]

    @property
    def outside_corridor(self) -> np.ndarray:
        """By how much each sample of a manoeuvre is outside its leg's."""
        return np.maximum(self.leg.low[self.leg_samples] - self.lefts, self.lefts - self.leg.high[self.leg_samples])

    def sample_at(self, station: float) -> float:
        """It counts on past the last."""
        beyond = max(station - self.stations[-1], 0) / SPACING
        return float(np.interp(station, self.stations, np.arange(len(self.stations))) + beyond)

    def yaw_at(self, station: float) -> float:
        return float(np.interp(station, self.stations, self.yaws))

    @cached_property
    def leads_nowhere(self) -> bool:
        return self.goal == self.start

    def offset_points(self, first: int, offsets: np.ndarray) -> np.ndarray:
        part = slice(first, first + len(offsets))
        normals = np.stack((-np.sin(self.headings[part]), np.cos(self.headings[part])), axis=-1)
        return self.points[part] + offsets[:, None] * normals

    def project(self, points: np.ndarray, part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each point: the nearest sample within `part`, and the distances ahead of it and to its left."""
        own, other = self.points[part] - points[0], points - points[0]
        index = np.argmin((own * own).sum(axis=1) - 2 * other @ own.T, axis=1)
        dx, dy = (other - own[index]).T
        index += part.start
        cos, sin = np.cos(self.headings[index]), np.sin(self.headings[index])
        return index, cos * dx + sin * dy, cos * dy - sin * dx


def standing_line(x: float, y: float, yaw: float) -> Line:
    """For a vehicle that has nowhere to go: it starts and ends at this pose."""
    stations = np.arange(-2, 6) * SPACING
    points, yaws = (x, y) + stations[:, None] * (math.cos(yaw), math.sin(yaw)), np.full(len(stations), yaw)
    return Line(points, stations, yaws, yaws, 0 * yaws, 0 * yaws, 0.0, 0.0)


def in_sequence(legs: Sequence[Line]) -> tuple[Line, ...]:
    """Each with the length of the next."""
    return (*(replace(leg, turns_back=after.goal - after.start) for leg, after in pairwise(legs)), *legs[-1:])


def headings_of(points: np.ndarray) -> np.ndarray:
    steps = np.gradient(points, axis=0, edge_order=2)
    return np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))


def steering_limit(vehicle: Parameters) -> float:
    return min(STEERING_RESERVE * vehicle.max_steering_angle, vehicle.model.steering_for_slip(MAX_SLIP))


def lateral_jerk_limit(vehicle: Parameters) -> float:
    """The true delay shows only once the wheels have turned. Steering early or late strays with the lateral jerk."""
    return LATE_STEERING * vehicle.tracking_error / vehicle.actuator_delay if vehicle.actuator_delay else math.inf


def curve_speeds(stations: np.ndarray, headings: np.ndarray, steering: np.ndarray, vehicle: Parameters) -> np.ndarray:
    """The speed that lateral acceleration, steering rate and slow steering allow at each sample."""
    steps = np.gradient(stations)
    # The body turns later than the curve, so each is the tighter one somewhere.
    yawing = vehicle.model.on_arrays.curvature(steering)
    curvature = np.maximum(np.abs(np.gradient(headings)) / steps, np.abs(yawing)) + 1e-9
    turns = np.abs(np.diff(steering, prepend=steering[0], append=steering[-1]))
    winding = np.maximum(turns[:-1], turns[1:]) / steps + 1e-9
    speeds = np.minimum(
        np.sqrt(0.97 * vehicle.max_lateral_acceleration / curvature), 0.85 * vehicle.max_steering_rate / winding
    )
    if vehicle.is_differential:
        speeds = np.minimum(speeds, YAW_RATE_SHARE * vehicle.max_yaw_rate / curvature)
    if not vehicle.actuator_delay:
        return speeds
    # In curves that are tight for its length, it is the late turn of the body that makes its ends stray.
    way = np.sqrt(vehicle.tracking_error / (vehicle.length / 2) * vehicle.wheelbase / winding)
    if vehicle.is_differential:
        speeds = np.minimum(speeds, LATE_TURNING * way / vehicle.actuator_delay)
    elif vehicle.has_drive:
        # If the delay is a lag, the wheels turn only as fast as they can be overdriven before the lock.
        to_lock = np.maximum(vehicle.max_steering_angle - steering * np.sign(np.gradient(steering)), LEAST_TO_LOCK)
        speeds = np.minimum(speeds, OVERDRIVE_SHARE * to_lock / vehicle.actuator_delay / winding)
    else:
        speeds = np.minimum(speeds, way * math.sqrt(LATE_UNWINDING / vehicle.actuator_delay))
    return np.minimum(speeds, np.cbrt(lateral_jerk_limit(vehicle) * vehicle.wheelbase / winding))


def line_speeds(line: Line, vehicle: Parameters) -> np.ndarray:
    """The same along a whole line, within its speed limits."""
    steering = vehicle.model.steering_along(line.headings, line.yaws, line.stations)
    limits = curve_speeds(line.stations, line.headings, steering, vehicle)
    return limits if line.speed_limits is None else np.minimum(limits, line.speed_limits)


def entry_speed(line: Line, vehicle: Parameters, distance: float = 0.0) -> float:
    """The highest speed, so far from the route's start, from which every curve can still be braked for."""
    limits = line_speeds(line, vehicle)
    limits[line.stations >= line.goal] *= not line.turns_back
    ahead = line.stations - line.start - distance
    return float(
        np.sqrt(limits**2 + 2 * vehicle.gentle_braking * np.maximum(ahead, 0))[ahead > -SPACING * vehicle.scale].min()
    )


def _nearest_on_route(route: Route, points: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """Route stations nearest to the points, searched near the guesses so that loops do no harm."""
    for step, count in ((0.5, 6), (0.05, 6)):
        trials = guesses[:, None] + step * np.arange(-count, count + 1)
        misses = route.at(trials.ravel()).reshape(*trials.shape, 2) - points[:, None]
        guesses = trials[np.arange(len(trials)), np.argmin((misses * misses).sum(axis=2), axis=1)]
    return guesses


def _corridor(route: Route, anchors: np.ndarray, vehicle: Parameters) -> np.ndarray:
    if route.lane_widths is None:
        return np.full(len(anchors), vehicle.corridor)
    in_lane = (np.interp(anchors, route.stations, route.lane_widths) - vehicle.width) / 2
    return np.minimum(np.maximum(in_lane, 0.1), vehicle.corridor)


def _of_the_road(route: Route, anchors: np.ndarray, vehicle: Parameters) -> dict[str, Any]:
    given = {"heights": route.heights, "speed_limits": route.speed_limits if vehicle.keep_speed_limits else None}
    found = {name: np.interp(anchors, route.stations, values) for name, values in given.items() if values is not None}
    if "heights" in found:
        rises = maximum_filter1d(found["heights"], CLIFF) - minimum_filter1d(found["heights"], CLIFF)
        if rises.max() > vehicle.headroom:
            del found["heights"]  # some are missing or wrong, and trusting them could hide a conflict
    if "speed_limits" in found:
        # A lower limit holds from the sample before it begins.
        found["speed_limits"] = np.maximum(minimum_filter1d(found["speed_limits"], 5), SLOWEST_LIMIT)
    return found


def _with_lanes(line: Line, route: Route, anchors: np.ndarray) -> Line:
    if route.lanes is None:
        return line
    lanes = interpolate(anchors, route.stations, route.lanes)
    lanes[:, LaneRoom.right] = line.low + np.minimum(lanes[:, LaneRoom.right], 0)
    lanes[:, LaneRoom.left] = line.high + np.maximum(lanes[:, LaneRoom.left], 0)
    if lanes[:, LaneRoom.shift].any():
        lanes[:, LaneRoom.shift] = smooth(lanes[:, LaneRoom.shift], np.ones(len(lanes)), 1.0).round(4)
    return replace(line, lanes=lanes)


def drivable_line(route: Route, vehicle: Parameters) -> Line:
    """Rounds the route off, more and more where the vehicle cannot follow it, without leaving the corridor."""
    origin = route.points[0]
    local = route.changed(points=route.points - origin)
    anchors = np.arange(-LEAD_IN, local.length + LEAD_OUT + SPACING, SPACING)
    spans, weights = np.full(len(anchors), 1.0), np.ones(len(anchors))
    for attempt in range(80):
        # Even spacing keeps the differences meaningful where a corner has been cut.
        rough = smooth(local.at(anchors), weights, spans)
        lengths = arc_lengths(rough)
        even = np.linspace(0, lengths[-1], round(lengths[-1] / SPACING) + 1)
        anchors, spans, weights = (np.interp(even, lengths, values) for values in (anchors, spans, weights))
        points = smooth(np.stack([np.interp(even, lengths, c) for c in rough.T], axis=-1), np.ones(len(even)), 0.4)
        anchors = _nearest_on_route(local, points, anchors)

        stations, headings = arc_lengths(points), headings_of(points)
        yaws = vehicle.model.yaws_along(headings, stations, headings[0])
        steering = vehicle.model.steering_along(headings, yaws, stations)
        dx, dy = (points - local.at(anchors)).T
        offsets = np.copysign(np.hypot(dx, dy), np.cos(headings) * dy - np.sin(headings) * dx)
        corridor = _corridor(local, anchors, vehicle)

        if attempt == 0:
            x, y = route.at(anchors[[np.argmax(np.abs(steering))]])[0]
        if anchors[-1] < local.length or np.abs(np.diff(anchors)).max() > SHORTCUT:
            break  # rounding has swallowed a hairpin
        too_tight = np.abs(steering) > steering_limit(vehicle)
        if vehicle.is_differential:  # a car's rear axle trails, which smooths its steering
            too_tight |= np.abs(np.diff(steering, prepend=steering[0])) > STEERING_STEP
        outside = np.abs(offsets) > np.maximum(corridor, 0.05)
        has_slack = maximum_filter1d(np.abs(offsets) - np.minimum(ROUNDING, corridor / 3) * 0.7, 17) < 0
        too_slow = (
            (curve_speeds(stations, headings, steering, vehicle) < vehicle.cruise_speed) & has_slack & (attempt < 8)
        )
        if not (too_tight | outside | too_slow).any():
            room = np.maximum(corridor - 0.03, 0)
            stretches = np.interp([(0, local.length), *route.junctions], np.maximum.accumulate(anchors), stations)
            (start, goal), *junctions = map(tuple, stretches.tolist())
            low, high = np.minimum(-room - offsets, 0), np.maximum(room - offsets, 0)
            line = Line(points + origin, stations, headings, yaws, low, high, start, goal, junctions, route.one_way)
            return replace(_with_lanes(line, route, anchors), **_of_the_road(route, anchors, vehicle))
        spans = np.minimum(
            spans * (1 + 0.2 * uniform_filter1d(maximum_filter1d(1.0 * (too_tight | too_slow), 21), 9)), 12
        )
        weights = np.minimum(weights * (1 + uniform_filter1d(maximum_filter1d(1.0 * outside, 3), 3)), 1e7)
    radius = 1 / vehicle.model.curvature(steering_limit(vehicle))
    raise InputError(
        f"the vehicle cannot steer the turn near {vehicle.place(x, y)} inside its corridor of "
        f"{vehicle.corridor * vehicle.unit:g} m; its tightest radius is {radius * vehicle.unit:.2g} m. "
        "Round the turn off or widen `corridor`"
    )
