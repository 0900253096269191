"""The paper's adaptation functions, which raise rho where plans come close."""

import numpy as np


def distance_phi(
    distance: np.ndarray, safe_distance: np.ndarray | float, exponent: float, low: float, high: float
) -> np.ndarray:
    """phi_ij / w_i = clip((D / d)^a, low, high), in the shape of `distance`."""
    return np.minimum(np.maximum((safe_distance / np.maximum(distance, 1e-6)) ** exponent, low), high)


def own_phi(pair_phi: np.ndarray, exponent: float) -> np.ndarray:
    """phi_ii / w_i = the mean of phi_ij^a over the neighbours j, which are the first axis."""
    return np.add.reduce(pair_phi**exponent) / len(pair_phi)
