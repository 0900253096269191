"""Walls stand still and agree to nothing, so each path has a station before which the vehicle has to stop."""

import math

import numpy as np

from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.safety.parting import least_gaps
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import POSE, Box, Pose
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.shapes import boxes_at

STEP = 0.1  # m between the poses that are checked
FINER, MOST_DOUBTS = 8, 40  # parts in which a step that fails is checked again, for so many steps


class Walls:
    """Where they stop the vehicle on its path."""

    def __init__(self) -> None:
        self.stop = math.inf
        self._floor: Floor | None = None
        self._offered: tuple[Path, float] | None = None

    def set_floor(self, floor: Floor | None, path: Path, station: float) -> None:
        self._floor, self._offered = floor, None
        self.follow(path, station)

    def allow(self, path: Path, motion: Motion) -> bool:
        """Whether the vehicle could still stop before them on another path."""
        return motion.speed < STANDSTILL or motion.coasting.stop <= self._stop_on(path, motion.station)

    def follow(self, path: Path, station: float) -> None:
        self.stop = self._stop_on(path, station)

    def _stop_on(self, path: Path, station: float) -> float:
        if not (self._offered and self._offered[0] is path):
            self._offered = path, wall_stop(path, station, self._floor)
        return self._offered[1]


def _gaps(path: Path, starts: np.ndarray, step: float, floor: Floor) -> np.ndarray:
    """Of boxes that each hold the body all the way through a step."""
    first, last = (interpolate(stations, path.stations, path.boxes[:, POSE]) for stations in (starts, starts + step))
    moves, swept = last - first, boxes_at((first + last) / 2, path.length, path.width)
    seen = (moves[:, Pose.x] + 1j * moves[:, Pose.y]) * np.exp(-1j * swept[:, Box.yaw])
    swing = np.abs(moves[:, Pose.yaw]) / 4
    swept[:, Box.half_length] += np.abs(seen.real) / 2 + path.width * swing
    swept[:, Box.half_width] += np.abs(seen.imag) / 2 + path.length * swing
    return floor.gaps(swept, path.margin)


def wall_stop(path: Path, station: float, floor: Floor | None) -> float:
    """Up to this station from that one, the body keeps its margin from the walls, or widens a gap that is under it."""
    if floor is None:
        return math.inf
    first_gap = _gaps(path, np.array([station]), 0.0, floor).item()

    def failing(driven: np.ndarray, step: float) -> np.ndarray:
        gaps = _gaps(path, station + driven, step, floor)
        return driven[(gaps < least_gaps(first_gap, driven, path, path.margin)) | (gaps == 0)]

    if not len(doubts := failing(np.arange(0, max(path.end - station, 0) + STEP, STEP), STEP)):
        return math.inf
    parts = (doubts[:MOST_DOUBTS, None] + np.arange(FINER) * STEP / FINER).ravel()
    return station + float(np.append(failing(parts, STEP / FINER), doubts[MOST_DOUBTS:]).min(initial=math.inf))
