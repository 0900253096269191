"""Bodies are boxes: rows of (x, y, yaw, half length, half width). A capsule's axis is a box of no width."""

import math

import numpy as np

from oaadmm_ros.native import kernel


def separation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(..., 5) and (..., 5) -> (..., 3): the gap, negative in overlap, and the direction from second to first."""
    rows = np.empty((*np.broadcast(first, second).shape[:-1], 10))
    rows[..., :5], rows[..., 5:] = first, second
    return kernel("separation")(rows)


def gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return separation(first, second)[..., 0]


def boxes_at(poses: np.ndarray, length: float, width: float) -> np.ndarray:
    """(..., 3) -> (..., 5)"""
    boxes = np.empty((*poses.shape[:-1], 5))
    boxes[..., :3], boxes[..., 3], boxes[..., 4] = poses, length / 2, width / 2
    return boxes


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)
