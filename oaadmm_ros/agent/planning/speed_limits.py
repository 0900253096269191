"""How fast the curves ahead may be taken."""

import numpy as np

from oaadmm_ros.agent.planning.reference_path import LIMIT_GRID, ReferencePath
from oaadmm_ros.config.timing import FORECAST_TIMES, KNOT_TIMES, PERIOD
from oaadmm_ros.native.layouts import Outlook

ABOVE = 1.0  # m/s over the top speed, beyond which a limit is of no interest
# The periods in each step between two knots. A short step repeats its last.
_TIMES = np.minimum(KNOT_TIMES[:-1, None] + np.arange(1, 13) * PERIOD, KNOT_TIMES[1:, None])
_ROWS = np.arange(len(_TIMES)) * _TIMES.shape[1]
_FLAT_TIMES = _TIMES.ravel()
SLOWEST = 0.15  # m/s; a plan could never pass a limit of 0

SpeedLimits = tuple[np.ndarray, np.ndarray]  # stations, and the limit at each


class CurveSpeeds:
    """A limit is held where the guess comes nearest to it. On the knots alone, a plan would catch on each dip."""

    def __init__(self, top_speed: float) -> None:
        self._highest = top_speed + ABOVE
        self._references: tuple[ReferencePath, ...] = ()
        self._stations = self._limits = LIMIT_GRID
        self._open = np.concatenate((KNOT_TIMES[1:], np.full(len(_TIMES), self._highest)))
        self._last_curve = -np.inf

    def tightest(
        self, guess: np.ndarray, references: tuple[ReferencePath, ...], passing: SpeedLimits | None
    ) -> np.ndarray:
        """A CurveTask for an Outlook, on the path that is followed and on one that is about to be taken up.

        `passing` are further limits, for this period only.
        """
        if references != self._references:
            self._references, self._stations = references, references[0].path.start + LIMIT_GRID
            limits = [np.interp(self._stations, r.path.start + LIMIT_GRID, r.gentle_limits, np.inf) for r in references]
            self._limits = np.minimum(np.min(limits, axis=0), self._highest)
            self._last_curve = self._stations[self._limits < self._highest].max(initial=-np.inf)
        stations = guess[Outlook.stations]
        if stations.item(0) > self._last_curve and passing is None:
            return self._open
        limits = np.interp(places := np.interp(_FLAT_TIMES, FORECAST_TIMES, stations), self._stations, self._limits)
        if passing is not None:
            limits = np.minimum(limits, np.interp(places, passing[0], np.clip(passing[1], SLOWEST, self._highest)))
        slack = limits - np.interp(_FLAT_TIMES, FORECAST_TIMES, guess[Outlook.speeds])
        chosen = _ROWS + slack.reshape(_TIMES.shape).argmin(axis=1)
        return np.concatenate((_FLAT_TIMES.take(chosen), limits.take(chosen)))
