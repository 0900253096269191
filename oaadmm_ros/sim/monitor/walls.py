"""True bodies against the wall cells as squares, with none of the planner's geometry."""

import math

import numpy as np
from scipy.ndimage import binary_erosion
from scipy.spatial import cKDTree

from oaadmm_ros.native.layouts import XY, Box
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.shapes import gaps


class TrueWalls:
    def __init__(self, floor: Floor) -> None:
        self._floor, self._solid = floor, floor.distances == 0
        rows, columns = np.nonzero(self._solid & ~binary_erosion(self._solid, border_value=1))
        centres = floor.places(columns + 0.5 + 1j * (rows + 0.5)).view(float).reshape(-1, 2)
        self._squares = np.column_stack((centres, np.tile((floor.yaw, *[floor.resolution / 2] * 2), (len(centres), 1))))
        self._tree = cKDTree(centres)

    def gaps(self, boxes: np.ndarray, enough: float) -> np.ndarray:
        """For rows of Box; no more than `enough`, and 0 in contact."""
        reach = np.hypot(boxes[:, Box.half_length], boxes[:, Box.half_width]) + self._floor.resolution
        nearest, _ = self._tree.query(boxes[:, XY])
        found = np.full(len(boxes), enough)
        for row in np.flatnonzero(nearest < reach + enough).tolist():
            near = self._tree.query_ball_point(boxes[row, XY], reach[row] + min(enough, nearest[row]))
            found[row] = np.clip(gaps(boxes[row], self._squares[near]).min(), 0, enough)
        return found * [self._is_free(x, y) for x, y in boxes[:, XY].tolist()]

    def are_within(self, pose: np.ndarray, distance: float) -> bool:
        return bool(self._tree.query(pose[XY])[0] < distance + self._floor.resolution)

    def _is_free(self, x: float, y: float) -> bool:
        cell = self._floor.in_cells(x, y)
        return self._floor.holds(x, y) and not self._solid[math.floor(cell.imag), math.floor(cell.real)]
