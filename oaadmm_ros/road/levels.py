"""Bodies on different levels, such as on a bridge and under it. An unknown height is on every level."""

import numpy as np

from oaadmm_ros.native.layouts import Box
from oaadmm_ros.road.path import Path

NEAR = 10.0  # m beyond their lengths within which two vehicles take notice of each other
_EVERY = 4  # poses


def cells_apart(own: Path, other: Path, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For pairs of steps on two paths that both have heights. Both vehicles get the same answer."""
    ends = [path.heights[[steps, steps + 1]].astype(float) for path, steps in ((own, rows), (other, columns))]
    gaps = np.maximum(ends[0].min(axis=0) - ends[1].max(axis=0), ends[1].min(axis=0) - ends[0].max(axis=0))
    return gaps > max(own.headroom, other.headroom) + (own.margin + other.margin)


def poses_apart(path: Path, height: float) -> np.ndarray:
    """For each pose, whether something at this height is out of its reach."""
    if not len(path.heights):
        return np.zeros(len(path.poses), bool)
    return np.abs(path.heights - height) > path.headroom + path.margin


def pass_over_each_other(own: Path, other: Path) -> bool:
    """They come near only as seen from above."""
    if not (len(own.heights) and len(other.heights)):
        return False
    places = [path.boxes[:-1:_EVERY, Box.x] + 1j * path.boxes[:-1:_EVERY, Box.y] for path in (own, other)]
    rows, columns = np.nonzero(np.abs(places[0][:, None] - places[1]) < own.length + other.length + NEAR)
    return len(rows) > 0 and bool(cells_apart(own, other, rows * _EVERY, columns * _EVERY).all())
