"""Matrices that move values on the stages to a later start, since the period is not the stage length."""

from functools import lru_cache

import numpy as np

from oaadmm_ros.config.timing import STAGE, STAGES


def extrapolating(seconds: float) -> np.ndarray:
    """Past the old horizon, values continue on their last slope."""
    return _matrices(round(seconds * 200))[0]


def holding(seconds: float) -> np.ndarray:
    """Past the old horizon, values stay as they were last. A further row gives the last stage extrapolated."""
    return _matrices(round(seconds * 200))[1]


@lru_cache(maxsize=64)
def _matrices(ticks: int) -> tuple[np.ndarray, np.ndarray]:
    stages = np.arange(STAGES + 1)
    places = stages + ticks / 200 / STAGE
    before = np.minimum(places.astype(int), STAGES - 1)
    matrices = np.zeros((2, STAGES + 1, STAGES + 1))
    matrices[:, stages, before], matrices[:, stages, before + 1] = before + 1 - places, places - before
    matrices[1, places > STAGES] = 0
    matrices[1, places > STAGES, STAGES] = 1
    return matrices[0], np.vstack((matrices[1], matrices[0, -1]))
