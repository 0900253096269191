"""A path together with what only its owner needs: steering, speed limits and room."""

import math
from bisect import bisect_left

import numpy as np

from oaadmm_ros.kernels.sizes import LIMIT_SAMPLES, LIMIT_SPACING
from oaadmm_ros.mpc import layout as c
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import body_yaws, curve_speeds, headings_of, steering_for, steering_limit
from oaadmm_ros.road.outline import Outline
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import arc_lengths

OVERRUN = 1.0  # m of path beyond the last place to stop
SUDDEN_STEERING = 0.3  # rad from one sample to the next
_LIMIT_GRID = np.arange(LIMIT_SAMPLES) * LIMIT_SPACING
_SLOPES = 1 + c.FRAME_COLUMNS  # their first column in a segment
_RUN_OUT = np.append(np.arange(1, 11) / 2, 1000.0)  # m past the path's end at which further frames lie
_RUN_OUT_STEPS = np.diff(_RUN_OUT, prepend=0)


def _run_out(last: np.ndarray, heading: float, curvature: float) -> np.ndarray:
    """Frames that keep turning for a few metres. Were they straight, the MPC would unwind before the path's end."""
    turns, frames = curvature * np.minimum(_RUN_OUT, _RUN_OUT[-2]), np.tile(last, (len(_RUN_OUT), 1))
    midway = (turns + np.append(0, turns[:-1])) / 2
    points = np.cumsum(_RUN_OUT_STEPS * np.exp(1j * (heading + midway)))
    frames[:, :3] += np.column_stack((points.real, points.imag, turns))
    frames[:, c.TANGENT_X], frames[:, c.TANGENT_Y] = np.cos(heading + turns), np.sin(heading + turns)
    return frames


class Course:
    """The line from its sample `first` on, shifted sideways by `offsets`, starting at station `start` with `yaw`."""

    def __init__(
        self,
        outline: Outline,
        first: int,
        offsets: np.ndarray,
        start: float,
        yaw: float,
        version: int,
        vehicle: Parameters,
    ) -> None:
        line = outline.line
        self.line, self.first, self.offsets = line, first, offsets
        self.part = slice(first, first + len(offsets))
        points = line.offset_points(first, offsets)
        lengths, headings = arc_lengths(points), headings_of(points)
        headings += math.tau * round((yaw - headings[0]) / math.tau)
        yaws = body_yaws(headings, lengths, vehicle.wheelbase, yaw)
        self.low, self.high = line.low[self.part], line.high[self.part]
        self.trespass = float(np.maximum(self.low - offsets, offsets - self.high).max())  # beyond the corridor
        body = vehicle.length, vehicle.width, vehicle.tracking_error, float(np.median(self.high - self.low) / 2)
        self.path = Path.through(np.column_stack((points, yaws)), version, start, *body).with_route(
            outline.onward(first)
        )
        stations = self.path.stations

        steering = steering_for(headings - yaws)
        sudden = np.abs(np.diff(steering)).max() > SUDDEN_STEERING
        self.steerable = bool(np.abs(steering).max() <= 1.04 * steering_limit(vehicle) and not sudden)
        self.steering = steering.astype(np.float32)
        curve_limits = np.clip(curve_speeds(lengths, headings, steering, vehicle), 0.5, 100)
        braking = 2 * vehicle.gentle_braking * lengths
        limits = np.sqrt(np.minimum.accumulate((curve_limits**2 + braking)[::-1])[::-1] - braking)
        self.speed_limits = np.minimum(np.interp(_LIMIT_GRID, lengths, limits), vehicle.cruise_speed)
        pace = 1 / np.minimum(limits, max(vehicle.cruise_speed, 0.1))
        self.free_times = np.concatenate(([0], np.cumsum(self.path.steps * pace[1:])))

        self.final = bool(line.stations[self.part.stop - 1] >= line.goal)
        self.goal = float(np.interp(line.goal, line.stations[self.part], stations)) if self.final else math.inf
        leaves = self.final and not vehicle.stop_at_goal
        self.stop_line = math.inf if leaves else min(self.goal, self.path.end - OVERRUN)

        count = len(points)
        frames = np.empty((count + len(_RUN_OUT), c.FRAME_COLUMNS))
        rows = frames[:count]
        rows[:, :3] = self.path.boxes[:, :3]
        rows[:, c.TANGENT_X], rows[:, c.TANGENT_Y] = np.cos(headings), np.sin(headings)
        low, high = np.minimum(self.low - offsets, -0.05), np.maximum(self.high - offsets, 0.05)
        rows[:, c.ROOM_MIDDLE], rows[:, c.ROOM_HALF] = (high + low) / 2, (high - low) / 2
        rows[:, c.SPEED_LIMIT] = np.minimum(limits, vehicle.top_speed)
        rows[:, c.PATH_STEERING_RATE] = steering
        frames[count:] = _run_out(rows[-1], headings[-1], (yaws[-1] - yaws[-2]) / self.path.steps[-1])
        stations = np.append(stations, self.path.end + _RUN_OUT)
        slopes = (frames[1:] - frames[:-1]) / (stations[1:] - stations[:-1])[:, None]
        self._segments = np.concatenate((stations[:-1, None], frames[:-1], slopes), axis=1)
        self._inner_stations = stations[1:-1]
        self._inner_list = self._inner_stations.tolist()

    def speed_limit(self, station: float) -> float:
        sample = int((station - self.path.start) / LIMIT_SPACING)
        return float(self.speed_limits[min(max(sample, 0), LIMIT_SAMPLES - 1)])

    def wheel_angle(self, station: float) -> float:
        index = self.path.index(station)
        share = min(max((station - self.path.station_list[index]) / self.path.steps.item(index), 0.0), 1.0)
        return self.steering.item(index) * (1 - share) + self.steering.item(index + 1) * share

    def segments(self, stations: np.ndarray) -> np.ndarray:
        """For each station, the piece of path that it lies on: where that starts, its frame there, and the slopes."""
        return self._segments.take(self._inner_stations.searchsorted(stations), axis=0)

    def frames(self, stations: np.ndarray) -> np.ndarray:
        """(n,) -> (n, FRAME_COLUMNS): the MPC's path parameters, with the wheel angle in place of its rate."""
        segments = self.segments(stations)
        return segments[:, 1:_SLOPES] + (stations[:, None] - segments[:, :1]) * segments[:, _SLOPES:]

    def locate(self, x: float, y: float, near: float) -> tuple[float, float, float]:
        """The station of a point, searched from the station `near`; its distance to the left; the path's yaw there."""
        station = near
        for _ in range(12):
            row = self._segments[bisect_left(self._inner_list, station)].tolist()
            beyond = station - row[0]
            path_x, path_y, yaw, cos, sin = [row[1 + column] + beyond * row[_SLOPES + column] for column in range(5)]
            ahead, left = cos * (x - path_x) + sin * (y - path_y), cos * (y - path_y) - sin * (x - path_x)
            station += max(min(ahead, 5.0), -5.0)
            if abs(ahead) < 0.05:
                return station, left, yaw
        return near, math.hypot(ahead, left), yaw
