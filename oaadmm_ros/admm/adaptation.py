"""The paper's adaptation functions, which raise rho where plans come close."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def distance_phi(
    distance: np.ndarray, safe_distance: np.ndarray | float, exponent: float, low: float, high: float
) -> np.ndarray:
    """phi_ij / w_i = clip((D / d)^a, low, high), in the shape of `distance`."""
    return np.fmin(np.fmax((safe_distance / np.fmax(distance, 1e-6)) ** exponent, low), high)


def own_phi(pair_phi: Sequence[Any] | np.ndarray, exponent: float) -> Any:
    """phi_ii / w_i = the mean of phi_ij^a over the neighbours j, which are the first axis."""
    return sum(phi**exponent for phi in pair_phi) / len(pair_phi)
