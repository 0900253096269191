"""Matrices that move values on the stages or the knots to a later start, since the period is neither's length."""

from functools import lru_cache

import numpy as np

from oaadmm_ros.config.timing import FORECAST_TIMES, KNOT_TIMES, STAGES

TICK = 0.005  # s to which shifts are rounded


def extrapolating(seconds: float) -> np.ndarray:
    """Past the old horizon, values continue on their last slope."""
    return _matrices(round(seconds / TICK), False)[0]


def holding(seconds: float, knots: bool = False) -> np.ndarray:
    """Past the old horizon, values stay as they were last. A further row gives the last one extrapolated."""
    return _matrices(round(seconds / TICK), knots)[1]


@lru_cache(maxsize=64)
def _matrices(ticks: int, knots: bool) -> tuple[np.ndarray, np.ndarray]:
    times = KNOT_TIMES if knots else FORECAST_TIMES[: STAGES + 1]
    rows, later = np.arange(len(times)), times + ticks * TICK
    before = np.minimum(times.searchsorted(later, "right") - 1, len(times) - 2)
    shares = (later - times[before]) / np.diff(times)[before]
    matrices = np.zeros((2, len(times), len(times)))
    matrices[:, rows, before], matrices[:, rows, before + 1] = 1 - shares, shares
    matrices[1, shares > 1] = rows == rows[-1]
    return matrices[0], np.vstack((matrices[1], matrices[0, -1]))
