"""A matrix that moves values on the stages to a later start, since the period is not a stage's length."""

from functools import lru_cache

import numpy as np

from oaadmm_ros.config.timing import STAGE, STAGES

TICK = 0.005  # s to which shifts are rounded


def holding(seconds: float) -> np.ndarray:
    """Past the old horizon, values stay as they were last. A further row gives the last one extrapolated."""
    return _matrix(round(seconds / TICK))


@lru_cache(maxsize=64)
def _matrix(ticks: int) -> np.ndarray:
    rows = np.arange(STAGES + 2)
    later = np.minimum(rows, STAGES) + ticks * TICK / STAGE
    later[:-1] = np.minimum(later[:-1], STAGES)
    before, matrix = np.minimum(later.astype(int), STAGES - 1), np.zeros((STAGES + 2, STAGES + 1))
    matrix[rows, before], matrix[rows, before + 1] = 1 - (later - before), later - before
    return matrix
