"""Bodies are boxes: rows with the layout Box."""

import math

import numpy as np

from oaadmm_ros.native.layouts import POSE, Box, BoxPair, Separation
from oaadmm_ros.native.loader import kernel


def separation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Rows of Box and rows of Box -> rows of Separation."""
    rows = np.empty((*np.broadcast(first, second).shape[:-1], BoxPair.size))
    rows[..., BoxPair.first], rows[..., BoxPair.second] = first, second
    return kernel("separation")(rows)


def gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return separation(first, second)[..., Separation.gap]


def boxes_at(poses: np.ndarray, length: float, width: float) -> np.ndarray:
    """Rows of Pose -> rows of Box."""
    boxes = np.empty((*poses.shape[:-1], Box.size))
    boxes[..., POSE], boxes[..., Box.half_length], boxes[..., Box.half_width] = poses, length / 2, width / 2
    return boxes


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)
