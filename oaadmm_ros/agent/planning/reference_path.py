"""A path together with what only its owner needs: steering, speed limits and room."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import LIMIT_SAMPLES, LIMIT_SPACING, POSE, Frame, Segment
from oaadmm_ros.native.loader import address
from oaadmm_ros.road.line import Line, curve_speeds, headings_of, steering_limit
from oaadmm_ros.road.outline import Outline
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import Stretch, arc_lengths
from oaadmm_ros.road.shapes import wrap

OVERRUN = 1.0  # m of path beyond the last place to stop
GOAL_RADIUS = 0.5  # m beside its goal within which a vehicle stands at it
PASSING_RADIUS = 5.0  # m beyond the corridor, for one that drives through
GOAL_TOLERANCE = 0.5  # share of `tracking_error` by which the vehicle may stop before its goal
POSE_TOLERANCE = 0.35  # the same, of the tolerances of a goal pose
SUDDEN_STEERING = 0.3  # rad from one sample to the next
STEERING_TOLERANCE = 1.04  # times the wheel angle that a line may use
SLOWEST_CURVE = 0.5  # m/s
LEAST_ROOM = 0.05  # m that the MPC gets to either side
SEARCH_STEPS, LONGEST_STRIDE, FOUND = 12, 5.0, 0.05  # in locating a point; the last two in m
_PLACE = Frame.x, Frame.y, Frame.yaw, Frame.tangent_x, Frame.tangent_y
LIMIT_GRID = np.arange(LIMIT_SAMPLES) * LIMIT_SPACING
_RUN_OUT = np.append(np.arange(1, 11) / 2, 1000.0)  # m past the path's end at which further frames lie
_RUN_OUT_STEPS = np.diff(_RUN_OUT, prepend=0)


def _run_out(last: np.ndarray, heading: float, curvature: float) -> np.ndarray:
    """Frames that keep turning for a few metres. Were they straight, the MPC would unwind before the path's end."""
    turns, frames = curvature * np.minimum(_RUN_OUT, _RUN_OUT[-2]), np.tile(last, (len(_RUN_OUT), 1))
    midway = (turns + np.append(0, turns[:-1])) / 2
    points = np.cumsum(_RUN_OUT_STEPS * np.exp(1j * (heading + midway)))
    frames[:, POSE] += np.column_stack((points.real, points.imag, turns))
    frames[:, Frame.tangent_x], frames[:, Frame.tangent_y] = np.cos(heading + turns), np.sin(heading + turns)
    return frames


def _braked_for(limits: np.ndarray, lengths: np.ndarray, braking: float) -> np.ndarray:
    """The speeds from which every later limit can be reached."""
    shed = 2 * braking * lengths
    return np.sqrt(np.minimum.accumulate((limits**2 + shed)[::-1])[::-1] - shed)


def _shape(line: Line, part: slice, points: np.ndarray, yaw: float, vehicle: Parameters) -> tuple[np.ndarray, ...]:
    """Lengths, headings, yaws and wheel angles. To the MPC, a turn on the spot is a straight."""
    if line.spin:
        yaws = line.yaws[part]
        return line.stations[part] - line.stations[part.start], yaws, yaws, np.zeros(len(yaws))
    model, lengths, headings = vehicle.model.in_gear(line.reverses), arc_lengths(points), headings_of(points)
    headings += math.tau * round((yaw - headings[0]) / math.tau)
    # In reverse the yaws cannot be found from the points, since an error in them would grow.
    yaws = line.yaws[part] if line.reverses else model.yaws_along(headings, lengths, yaw)
    headings -= math.tau * round((headings[0] - yaws[0]) / math.tau)
    return lengths, headings, yaws, model.steering_along(headings, yaws, lengths)


class ReferencePath:
    """The line from its sample `first` on, shifted sideways by `offsets`, starting at station `start` with `yaw`."""

    def __init__(
        self,
        line: Line,
        outline: Outline,
        first: int,
        offsets: np.ndarray,
        start: float,
        yaw: float,
        version: int,
        vehicle: Parameters,
    ) -> None:
        self.line, self.first, self.offsets = line, first, offsets
        self.part = slice(first, first + len(offsets))
        # The samples of the leg next to its own, and how far it is to their left.
        self.leg_samples = np.arange(first, self.part.stop) if line.leg_samples is None else line.leg_samples[self.part]
        self.lefts = offsets if line.lefts is None else offsets + line.lefts[self.part]
        points = line.offset_points(first, offsets)
        lengths, headings, yaws, steering = _shape(line, self.part, points, yaw, vehicle)
        self.low, self.high = line.low[self.part], line.high[self.part]
        self.trespass = float(np.maximum(self.low - offsets, offsets - self.high).max())  # beyond the corridor
        widths = np.sort(self.high - self.low)
        room = 0.0 if line.reverses else (widths.item(len(widths) // 2) + widths.item((len(widths) - 1) // 2)) / 4
        body = vehicle.length, vehicle.width, vehicle.tracking_error, room
        path = Path.through(np.column_stack((points, yaws)), version, start, *body)
        if line.heights is not None:
            path = replace(path, heights=line.heights[self.part].astype(np.float32), headroom=vehicle.headroom)
        self.path = path.with_route(outline.onward(first if outline.line is line else self.leg_samples.item(0)))
        stations = self.path.stations

        sudden = np.abs(np.diff(steering)).max() > SUDDEN_STEERING
        self.steerable = bool(np.abs(steering).max() <= STEERING_TOLERANCE * steering_limit(vehicle) and not sudden)
        self.steering = steering.astype(np.float32)
        highest = 100 if line.speed_limits is None else np.clip(line.speed_limits[self.part], SLOWEST_CURVE, 100)
        curve_limits = np.clip(curve_speeds(lengths, headings, steering, vehicle), SLOWEST_CURVE, highest)
        self.top_speed = vehicle.max_reverse_speed if line.reverses else math.inf
        self._limits_at_samples = _braked_for(curve_limits, lengths, vehicle.gentle_braking)
        self.gentle_limits = np.interp(LIMIT_GRID, lengths, self._limits_at_samples)
        self._curves = curve_limits, lengths, vehicle.assured_braking
        self.want(vehicle.cruise_speed)

        self.final = bool(line.stations[self.part.stop - 1] >= line.goal)
        self.goal = float(np.interp(line.goal, line.stations[self.part], stations)) if self.final else math.inf
        self.goal_miss = abs(float(np.interp(line.goal, line.stations[self.part], self.lefts))) * self.final
        misses = self.goal_miss > vehicle.corridor + 0.8 * PASSING_RADIUS
        self.stops_at_goal = bool(vehicle.stop_at_goal or line.leg.turns_back or line.spin or misses)
        leaves = self.final and not (self.stops_at_goal or line.retreats or line.leads_nowhere)
        self.stop_line = math.inf if leaves else min(self.goal, self.path.end - OVERRUN)
        self.stops_exactly = (vehicle.is_differential or line.leg.planned) and not line.retreats  # also at a cusp
        self.goal_yaw_miss = 0.0
        if self.final and self.stops_exactly and not (line.spin or line.reverses):
            self.goal_yaw_miss = abs(wrap(np.interp(self.goal, stations, yaws) - line.leg.yaw_at(line.leg.goal)))
        of_pose = vehicle.yaw_goal_tolerance * vehicle.radius if line.spin else vehicle.goal_radius
        exactly = POSE_TOLERANCE * of_pose if self.stops_exactly else math.inf
        self.goal_tolerance = min(GOAL_TOLERANCE * vehicle.tracking_error, exactly)

        count = len(points)
        frames = np.empty((count + len(_RUN_OUT), Frame.size))
        rows = frames[:count]
        rows[:, POSE] = self.path.boxes[:, POSE]
        rows[:, Frame.tangent_x], rows[:, Frame.tangent_y] = np.cos(headings), np.sin(headings)
        low, high = np.minimum(self.low - offsets, -LEAST_ROOM), np.maximum(self.high - offsets, LEAST_ROOM)
        rows[:, Frame.room_middle], rows[:, Frame.room_half] = (high + low) / 2, (high - low) / 2
        rows[:, Frame.wheel_angle] = steering
        frames[count:] = _run_out(rows[-1], headings[-1], (yaws[-1] - yaws[-2]) / self.path.steps[-1])
        stations = np.append(stations, self.path.end + _RUN_OUT)
        slopes = (frames[1:] - frames[:-1]) / (stations[1:] - stations[:-1])[:, None]
        self._segments = np.concatenate((stations[:-1, None], frames[:-1], slopes), axis=1)
        self.segment_table = address(self._segments), len(self._segments)  # for native/loops
        self._inner_stations = stations[1:-1]
        self._inner_list = self._inner_stations.tolist()

    def want(self, speed: float) -> None:
        speed = min(speed, self.top_speed)
        self.speed_limits = np.minimum(self.gentle_limits, speed)
        slowness = 1 / np.minimum(self._limits_at_samples, max(speed, 0.1))
        self.free_times = np.concatenate(([0], np.cumsum(self.path.steps * slowness[1:])))

    @cached_property
    def junctions(self) -> list[Stretch]:
        """The stations between which some of the body is inside one."""
        along, half = self.line.stations[self.part], self.path.length / 2
        stretches = [stretch for stretch in self.line.junctions if stretch[0] < along[-1] and stretch[1] > along[0]]
        return [(entry - half, exit + half) for entry, exit in np.interp(stretches, along, self.path.stations).tolist()]

    @cached_property
    def _hard_limits(self) -> np.ndarray:
        """Most paths that are built are never driven."""
        return np.interp(LIMIT_GRID, self._curves[1], _braked_for(*self._curves))

    def speed_limit(self, station: float) -> float:
        """With gentle braking for what lies ahead, and no more than is wanted."""
        return self.speed_limits.item(self._sample(station))

    def hard_limit(self, station: float) -> float:
        return self._hard_limits.item(self._sample(station))

    def _sample(self, station: float) -> int:
        return min(max(int((station - self.path.start) / LIMIT_SPACING), 0), LIMIT_SAMPLES - 1)

    def wheel_angle(self, station: float) -> float:
        stations, index = self.path.station_list, self.path.index(station)
        share = min(max((station - stations[index]) / (stations[index + 1] - stations[index]), 0.0), 1.0)
        return self.steering.item(index) * (1 - share) + self.steering.item(index + 1) * share

    def frames(self, stations: np.ndarray) -> np.ndarray:
        """A Frame for each station."""
        segments = self._segments.take(self._inner_stations.searchsorted(stations), axis=0)
        return (
            segments[:, Segment.frame] + (stations - segments[:, Segment.start])[:, None] * segments[:, Segment.slopes]
        )

    def place_of(self, state: State, near: float) -> tuple[float, float, float]:
        """The station of a pose, searched from the station `near`; its offset; and its yaw error."""
        if spin := self.line.spin:
            x, y, yaw = self.path.pose_at(near).tolist()
            return near + spin * self.path.radius * wrap(state.yaw - yaw), math.hypot(state.x - x, state.y - y), 0.0
        station, offset, yaw = self.locate(state.x, state.y, near)
        return station, offset, wrap(state.yaw - yaw)

    def locate(self, x: float, y: float, near: float) -> tuple[float, float, float]:
        """The station of a point, searched from the station `near`; its distance to the left; the path's yaw there."""
        station = near
        for _ in range(SEARCH_STEPS):
            row = self._segments[bisect_left(self._inner_list, station)].tolist()
            beyond, frame, slopes = station - row[Segment.start], row[Segment.frame], row[Segment.slopes]
            path_x, path_y, yaw, cos, sin = [frame[column] + beyond * slopes[column] for column in _PLACE]
            ahead, left = cos * (x - path_x) + sin * (y - path_y), cos * (y - path_y) - sin * (x - path_x)
            station += max(min(ahead, LONGEST_STRIDE), -LONGEST_STRIDE)
            if abs(ahead) < FOUND:
                return station, left, yaw
        return near, math.hypot(ahead, left), yaw
