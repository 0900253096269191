"""How far back along its trail a vehicle can go, and how far it has to."""

import math
from collections.abc import Iterable

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.planning.manoeuvres import turned_round
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import POSE, XY, Box, Cell, Pose
from oaadmm_ros.road.cells import cells_at_rest, cells_between, touch_any
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.shapes import boxes_at
from oaadmm_ros.road.smoothing import SPACING

SPARE = 0.05  # m beyond the margin; the way back is not exactly the way here
WANDER = 0.2  # m along its path over which the measured place of a standing neighbour may be spread
CLEAR = 6  # samples that have to be free where a retreat ends: for the path's overrun, and a gap to stand in
AT_ONCE = 64  # samples
ON_LEG, ALONG_LEG, RUN_UP = 0.1, 0.05, 4  # m and rad within which a pose is on a leg; samples to go on beyond that


def body_of(neighbour: Neighbour) -> np.ndarray:
    """The Cell that it takes up where it stands."""
    path, station = neighbour.path, neighbour.message.station
    cells = path.cells[path.index(station - WANDER) : path.index(station + WANDER) + 1]
    pose = np.array([np.interp(station, path.stations, column) for column in path.boxes[:, POSE].T])
    (cell,) = cells_at_rest(boxes_at(pose[None], 0.0, 0.0), 0.0)
    cell[Cell.half_length], cell[Cell.half_width] = cells[:, Cell.half_length].max(), cells[:, Cell.half_width].max()
    cell[Cell.step] = cells[0, Cell.step] * WANDER / SPACING
    return cell


def _way_of(neighbour: Neighbour) -> np.ndarray:
    """Cells for the rest of its path, and for its route beyond that."""
    path = neighbour.path
    beyond = path.route_boxes_from(path.end + 2 * path.length)
    beyond[:, Box.half_width] = path.width / 2
    return np.concatenate((path.cells[path.index(neighbour.message.station) :], cells_at_rest(beyond, path.margin)))


class Retreats:
    def __init__(self, trail: np.ndarray, vehicle: Parameters) -> None:
        """`trail` has the poses from the present one back. Distances along it count in samples."""
        self.trail = trail
        self._cells = cells_between(
            trail[:-1], trail[1:], vehicle.length, vehicle.width, vehicle.tracking_error + SPARE
        )

    def pose_after(self, samples: int) -> np.ndarray:
        """Pointing the way that the vehicle came."""
        return turned_round(self.trail[samples])

    def to_let_by(self, neighbour: Neighbour) -> int | None:
        way, free = _way_of(neighbour), 0
        for first in range(0, len(self._cells), AT_ONCE):
            for sample, touches in enumerate(touch_any(self._cells[first : first + AT_ONCE], way).tolist(), first):
                free = 0 if touches else free + 1
                if free == CLEAR:
                    return sample - CLEAR // 2
        return len(self._cells) if free > 1 else None

    def to_reach(self, leg: Line) -> int | None:
        points = leg.points @ (1, 1j)
        for sample in range(0, len(self._cells), 2):
            pose = self.pose_after(sample)
            index = int(np.abs(points - complex(*pose[XY])).argmin())
            _, (ahead,), (left,) = leg.project(pose[None, XY], slice(index, index + 1))
            if (
                abs(ahead) < SPACING
                and abs(left) < ON_LEG
                and math.cos(pose[Pose.yaw] - leg.yaws[index]) > math.cos(ALONG_LEG)
            ):
                return min(sample + RUN_UP, len(self._cells))
        return None

    def cost(self, samples: int, objects: np.ndarray, standing: Iterable[Neighbour]) -> float:
        """The metres that this vehicle and those behind it would reverse; infinite if one of them cannot."""
        if not 0 < samples <= len(self._cells) or touch_any(cells := self._cells[:samples], objects).any():
            return math.inf
        behind = [n for n in standing if touch_any(cells[1:], body_of(n)[None]).any()]
        if any(n.parked or n.silence > UNANSWERED or not n.message.can_reverse for n in behind):
            return math.inf
        return samples * SPACING * (1 + len(behind))
