"""What is drawn under the vehicles: lanes, and a floor's walls as rectangles."""

import numpy as np
from scipy.ndimage import binary_erosion

from oaadmm_ros.report.scene import Ground, view_origin
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.sim.scenario import Scenario

MAX_RECTANGLES = 6000
DRAWN_DEPTH = 3  # cells; the inside of a thicker wall is left empty


def _rectangles(solid: np.ndarray) -> np.ndarray:
    """Rows of the first column and row, and of those after the last. Equal runs in successive rows become one."""
    rows, edges = np.nonzero(np.diff(solid, axis=1, prepend=False, append=False))
    runs = np.column_stack((edges[::2], edges[1::2], rows[::2]))
    runs = runs[np.lexsort(runs.T[::-1])]
    begins = np.flatnonzero(np.append(True, (np.diff(runs, axis=0) != (0, 0, 1)).any(axis=1)))
    ends = np.append(begins[1:], len(runs)) - 1
    return np.column_stack((runs[begins, 0], runs[begins, 2], runs[begins, 1], runs[ends, 2] + 1))


def wall_corners(floor: Floor | None) -> np.ndarray:
    """(n, 4) complex corners, anticlockwise. A map with too much detail is drawn in larger cells."""
    if floor is None:
        return np.empty((0, 4), complex)
    solid, size = floor.distances == 0, 1
    solid &= ~binary_erosion(solid, iterations=DRAWN_DEPTH, border_value=1)
    while len(found := _rectangles(solid)) > MAX_RECTANGLES:
        solid = np.pad(solid, [(0, count % 2) for count in solid.shape])
        solid, size = solid[::2, ::2] | solid[1::2, ::2] | solid[::2, 1::2] | solid[1::2, 1::2], 2 * size
    left, bottom, right, top = size * found.T
    return floor.places(np.column_stack((left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top)))


def wall_outlines(corners: np.ndarray, origin: tuple[float, float], digits: int) -> list[list[float]]:
    """For a page: x and y of each corner in turn."""
    return np.ascontiguousarray(corners - complex(*origin)).view(float).round(digits).tolist()


def ground_of(scenario: Scenario) -> Ground:
    starts = [np.array([p.start[:2]]) for p in scenario.participants if p.start]
    points = np.concatenate([lane[:, :2] for lane in scenario.lanes] + starts or [np.zeros((1, 2))])
    origin = view_origin(*((points.min(axis=0) + points.max(axis=0)) / 2).tolist())
    return Ground(scenario.lanes, wall_corners(scenario.floor), origin)
