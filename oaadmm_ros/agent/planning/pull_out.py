"""Ways out of a standoff: from rest, with the wheels turned before the vehicle moves."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.planning.detour import KEEP_RIGHT
from oaadmm_ros.agent.planning.drafting import SAME_POSE
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import POSE, XY, Pose
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import find_zones

SHARES = (0.0, -0.35, 0.35, -0.7, 0.7, -0.97, 0.97)  # of the corridor, left positive; the least swerve is tried first
AIMS = (1.6, 0.9, 0.5)  # wheelbases ahead at which the vehicle aims
RETURN = 8.0  # wheelbases over which it comes back to its line
SLIP_STEP = 0.12  # rad from one sample to the next
LOCK_SHARE = 0.88  # of the wheel angle that a path may use; the samples of a sharp turn ask for a little more
STEEPEST = 1.2  # rad between the vehicle's course and its line
SPARE = 0.1  # m by which a standing vehicle must be short of its hold, since its measured station wanders


class PullOut:
    """Rolls the bicycle out towards several offsets at once, past the body at (x, y) and back to the line."""

    def __init__(self, path_manager: PathManager, vehicle: Parameters, x: float, y: float) -> None:
        self._path_manager, self._vehicle, (self._station, self._pose) = (
            path_manager,
            vehicle,
            path_manager.standing_place,
        )
        line, first = path_manager.reference.line, path_manager.reference.first + path_manager.index
        self._present = path_manager.offsets_ahead()
        part = slice(first, first + len(self._present))
        self._points, self._tangents = line.points[part] @ (1, 1j), np.exp(1j * line.headings[part])
        (index, _), _, (left, own_left) = line.project(np.array([(x, y), self._pose[XY]]), part)
        self._side = -1.0 if left - own_left > -KEEP_RIGHT else 1.0
        shares, aims = (grid.ravel() for grid in np.meshgrid(SHARES, AIMS, indexing="ij"))
        targets = shares * np.where(shares < 0, -line.low[part, None], line.high[part, None])
        self._beside = max(index - first, 2)
        passed = index - first + round(2 * vehicle.length / SPACING)
        returned = np.clip((np.arange(len(targets)) - passed) * SPACING / (RETURN * vehicle.wheelbase), 0, 1)
        self._roll_out(targets * np.cos(returned * math.pi / 2)[:, None] ** 2, aims)
        # A vehicle that stands outside its corridor may stay as far out.
        low, high = np.minimum(line.low[part], self._present[0]), np.maximum(line.high[part], self._present[0])
        self._valid &= ((low[:, None] <= self._offsets) & (self._offsets <= high[:, None]))[2:].all(axis=0)

    def _roll_out(self, targets: np.ndarray, aims: np.ndarray) -> None:
        """Each step ends on the normal of the line's next sample, so that the result is a list of offsets."""
        points, tangents, half_base = self._points, self._tangents, self._vehicle.wheelbase / 2
        most_slip, columns = math.atan(math.tan(LOCK_SHARE * steering_limit(self._vehicle)) / 2), np.arange(len(aims))
        goals = points[:, None] + 1j * tangents[:, None] * targets
        place, yaw = np.full(len(aims), complex(*self._pose[XY])), np.full(len(aims), self._pose[Pose.yaw])
        slip, self._offsets, self._valid = 0 * yaw, np.zeros(targets.shape), np.ones(len(aims), dtype=bool)
        ahead = np.round(aims * 2 * half_base / SPACING).astype(int) + 1
        for sample in range(len(points)):
            goal = np.where(
                sample + ahead < len(points),
                goals[np.minimum(sample + ahead, len(points) - 1), columns],
                place + tangents[-1],
            )
            wanted = np.clip(np.angle((goal - place) * np.exp(-1j * yaw)), -most_slip, most_slip)
            slip = np.clip(wanted, slip - SLIP_STEP, slip + SLIP_STEP) if sample else wanted
            # The first sample lies behind the vehicle, so its step is backwards.
            local, course = (place - points[sample]) / tangents[sample], np.exp(1j * (yaw + slip)) / tangents[sample]
            turn = -local.real / np.maximum(course.real, 0.1) * np.sin(slip) / half_base
            course *= np.exp(0.5j * turn)
            self._valid &= course.real > math.cos(STEEPEST)
            step = -local.real / np.maximum(course.real, 0.1)
            self._offsets[sample] = local.imag + step * course.imag
            place, yaw = points[sample] + 1j * tangents[sample] * self._offsets[sample], yaw + turn
            if sample == 0:
                self._first_steps, self._first_yaws = step, yaw

    def ways(self) -> Iterator[ReferencePath]:
        """The least swerve first."""
        return self._references(np.arange(len(self._valid)))

    def ways_to_make_room(self) -> Iterator[ReferencePath]:
        """Those that keep further to the vehicle's own side than its path does, the furthest first."""
        gained = self._side * (self._offsets - self._present[:, None])[: self._beside].mean(axis=0)
        return self._references(np.argsort(-gained)[: np.count_nonzero(gained > SPARE)])

    def _references(self, candidates: np.ndarray) -> Iterator[ReferencePath]:
        path_manager, vehicle = self._path_manager, self._vehicle
        for k in candidates[self._valid[candidates]]:
            reference = path_manager.draft(
                self._offsets[:, k], self._station + self._first_steps[k], self._first_yaws[k]
            )
            miss = reference.frames(np.array([self._station]))[0, POSE] - self._pose
            stray = math.hypot(*miss[XY]) + abs(miss[Pose.yaw]) * vehicle.length / 2
            if stray < SAME_POSE * vehicle.tracking_error:
                yield reference


def leaves_a_follower(path: Path, station: float, neighbours: Collection[Neighbour]) -> bool:
    """Whether in each zone of this path one of the two could wait where it is for the other."""
    return all(
        zone.following.hold(n.message.station) > station + SPARE or zone.leading.hold(station) > n.progress.stop + SPARE
        for n in neighbours
        for zone in find_zones(path, n.path)
        if n.message.station <= zone.ends[1] and station <= zone.ends[0]
    )
