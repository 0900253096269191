"""The steps that the general solver and the vehicles share."""

import numpy as np


def lambda_update(multiplier: np.ndarray, mu: np.ndarray | float, rho: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """lambda+ = mu * lambda + rho * r, element by element."""
    return mu * multiplier + rho * residual


def scaled_target(value: np.ndarray | float, multiplier: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The t for which  lambda'(v - value) + rho/2 |v - value|^2  is  rho/2 |v - t|^2  plus a constant."""
    return value - multiplier / rho
