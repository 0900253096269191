"""Lines of sight past bodies and walls. Points are complex."""

import numpy as np

from oaadmm_ros.native.layouts import Box
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.road.floor import Floor

_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


def free_shares(starts: np.ndarray | complex, ends: np.ndarray, boxes: np.ndarray, floor: Floor | None) -> np.ndarray:
    """Of each line, up to the first wall or row of Box. A box that holds the line's start hides nothing."""
    rays, shares = np.stack(np.broadcast_arrays(starts, ends), axis=-1).astype(complex), np.empty(np.shape(ends))
    if shares.size:
        bodies, walls = np.vstack((boxes, np.zeros(Box.size))), floor.addresses if floor else (None, None)
        loop("free_shares")(address(shares), address(rays), shares.size, address(bodies), len(boxes), *walls)
    return shares


def centres_of(boxes: np.ndarray) -> np.ndarray:
    return boxes[..., Box.x] + 1j * boxes[..., Box.y]


def corners_of(boxes: np.ndarray) -> np.ndarray:
    """Four for each."""
    own = _CORNERS.real * boxes[:, [Box.half_length]] + 1j * _CORNERS.imag * boxes[:, [Box.half_width]]
    return centres_of(boxes)[:, None] + own * np.exp(1j * boxes[:, [Box.yaw]])


def are_in_sight(eye: complex, boxes: np.ndarray, floor: Floor | None) -> np.ndarray:
    """For each box, whether a corner or the middle of a side shows past the others."""
    # Just outside, so that a box does not hide its own near corners.
    corners = corners_of(boxes) + 1e-3 * (corners_of(boxes) - centres_of(boxes)[:, None])
    points = np.hstack((corners, (corners + np.roll(corners, 1, axis=1)) / 2))
    return (free_shares(eye, points, boxes, floor) == 1).any(axis=1)
