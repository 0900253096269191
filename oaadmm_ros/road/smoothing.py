"""Penalised least squares along a curve."""

import numpy as np
from scipy.linalg import solveh_banded

SPACING = 0.5  # m between the samples of lines and paths
PINNED = 1e9  # a weight that holds a sample in place


def smooth(targets: np.ndarray, weights: np.ndarray, span: np.ndarray | float) -> np.ndarray:
    """The samples closest to `targets` (n,) or (n, k) that have no detail shorter than about `span` metres.

    Third differences are penalised most, so that circles keep their radius and only the steering rate falls.
    """
    count = len(weights)
    scale = np.broadcast_to(np.divide(span, SPACING), (count,))
    bands = np.zeros((4, count))
    bands[0] = weights
    for stencil, stiffness in (((1, -2, 1), 0.25 * scale**4), ((-1, 3, -3, 1), scale**6)):
        rows = count - len(stencil) + 1
        for i, first in enumerate(stencil):
            for j in range(i, len(stencil)):
                bands[j - i, i : i + rows] += first * stencil[j] * stiffness[1 : 1 + rows]
    return solveh_banded(bands, (targets.T * weights).T, lower=True, check_finite=False)


def smooth_within(wish: np.ndarray, low: np.ndarray, high: np.ndarray, pinned: int, span: float) -> np.ndarray:
    """Smooth offsets near `wish` that keep its first `pinned` values and stay, to about a centimetre, within bounds."""
    targets, weights = np.clip(wish, low, high), np.ones(len(wish))
    targets[:pinned], weights[:pinned] = wish[:pinned], PINNED
    for _ in range(12):
        offsets = smooth(targets, weights, span)
        excess = np.maximum(low - offsets, offsets - high)
        excess[:pinned] = 0
        if excess.max() < 0.01:
            break
        # Holding only the worst places keeps the curve free to round off between them.
        worst = excess > 0.7 * excess.max()
        targets[worst] = np.clip(offsets, low, high)[worst]
        weights[worst] *= 100
    offsets[:pinned] = wish[:pinned]
    return offsets
