"""Cells: the box that a body sweeps in one step of a path, grown by its margin and by its turning."""

import numpy as np

from oaadmm_ros.native.layouts import POSE, XY, Box, Cell, Pose, Spans
from oaadmm_ros.native.loader import kernel


def cells_between(first: np.ndarray, second: np.ndarray, length: float, width: float, margin: float) -> np.ndarray:
    """Rows of Pose, and those one step later -> rows of Cell."""
    middle, step = (first + second) / 2, second - first
    swing, yaws = np.abs(step[:, Pose.yaw]) / 4, middle[:, Pose.yaw]
    cells = np.empty((len(step), Cell.size))
    cells[:, Cell.middle], cells[:, Cell.step] = middle[:, XY], step[:, XY]
    cells.T[Cell.heading] = np.cos(yaws), np.sin(yaws)
    cells[:, Cell.half_length] = length / 2 + margin + width * swing
    cells[:, Cell.half_width] = width / 2 + margin + length * swing
    return cells


def cells_at_rest(boxes: np.ndarray, margin: float) -> np.ndarray:
    """Rows of Box -> rows of Cell."""
    cells = cells_between(boxes[:, POSE], boxes[:, POSE], 0.0, 0.0, margin)
    cells[:, Cell.half_length] += boxes[:, Box.half_length]
    cells[:, Cell.half_width] += boxes[:, Box.half_width]
    return cells


def are_touching(spans: np.ndarray) -> np.ndarray:
    """For rows of Spans."""
    return (spans[:, Spans.own_start] <= spans[:, Spans.own_end]) & (
        spans[:, Spans.other_start] <= spans[:, Spans.other_end]
    )


def _discs(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    (x, y), step = cells[:, Cell.middle].T, np.hypot(*cells[:, Cell.step].T)
    return x + 1j * y, np.hypot(cells[:, Cell.half_length], cells[:, Cell.half_width]) + step / 2


def touch_any(cells: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each of the cells, whether it would be in conflict with one of the others."""
    (centres, radii), (other_centres, other_radii) = _discs(cells), _discs(others)
    rows, columns = np.nonzero(np.abs(centres[:, None] - other_centres) < radii[:, None] + other_radii)
    found = np.zeros(len(cells), bool)
    found[rows[are_touching(kernel("swept_overlap")(np.concatenate((cells[rows], others[columns]), axis=1)))]] = True
    return found
