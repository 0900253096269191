"""The ceilings on a vehicle's progress that its constraints set, stage by stage."""

from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.planning.constraints import NEVER, Gate, YieldConstraint, entry_steps
from oaadmm_ros.config.timing import FORECAST_STAGES, FORECAST_TIMES, STAGE
from oaadmm_ros.native.layouts import FORECAST_POINTS, Ceiling, Credit
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.packing import Layout, numbers

NO_CEILING = 1e7  # m
GENTLE_REACTION = 0.5  # s added to the time of a gentle stop
_ANY_SPEED = np.full(FORECAST_POINTS, np.inf)
_OPEN = np.full(Ceiling.size, NO_CEILING)
_STAGES_LATER = [np.minimum(np.arange(1, FORECAST_POINTS) + shift, FORECAST_STAGES) for shift in range(FORECAST_POINTS)]


class _Leader(Layout):
    """The stations that release each ceiling. Without its first number, this lines up with Ceiling."""

    credited = numbers(FORECAST_POINTS)
    after_a_gentle_stop = numbers(FORECAST_STAGES)


class Opening(NamedTuple):
    """The start of a zone that is still to open."""

    holds: np.ndarray
    released: np.ndarray  # when each hold is


def credited_progress(forecast: np.ndarray, braking: float, own_speeds: np.ndarray = _ANY_SPEED) -> np.ndarray:
    """A leader is credited with its braking distance, but only as far as it gets while the follower stops."""
    task = np.empty(Credit.size)
    task[Credit.leader_forecast], task[Credit.follower_speeds], task[Credit.leader_braking] = (
        forecast,
        own_speeds,
        braking,
    )
    return kernel("credited")(task)


class Ceilings:
    def __init__(self, gentle_braking: float) -> None:
        self._gentle_braking = gentle_braking
        self._task, self._leader = np.zeros(Credit.size), np.zeros(_Leader.size)
        self._credited, self._later = self._leader[_Leader.credited], self._leader[_Leader.after_a_gentle_stop]
        self._credit = kernel("credited").tied(self._task, self._credited)

    def under(
        self, constraints: list[YieldConstraint], speed: float, speeds: np.ndarray
    ) -> tuple[np.ndarray, dict[Gate, list[Opening]]]:
        """A Ceiling, and the zones that each gate has to wait for."""
        ceiling, task, credited = _OPEN.copy(), self._task, self._credited
        gates: dict[Gate, list[Opening]] = {}
        later = _STAGES_LATER[min(int((speed / self._gentle_braking + GENTLE_REACTION) / STAGE), FORECAST_STAGES)]
        task[Credit.follower_speeds] = speeds
        for constraint in constraints:
            boundary, forecast = constraint.boundary, constraint.forecast
            if not constraint.planned_for:
                continue
            if forecast is None:
                hold, firm, soft = boundary.hold(constraint.progress.stop), ceiling[Ceiling.firm], ceiling[Ceiling.soft]
                np.minimum(firm, hold, out=firm)
                np.minimum(soft, hold - constraint.gap, out=soft)
                continue
            task[Credit.leader_forecast], task[Credit.leader_braking] = forecast, constraint.progress.braking
            self._credit()
            self._later[:] = forecast[later]
            bounds = np.interp(self._leader, boundary.releases, boundary.holds, right=NO_CEILING)
            bounds[_Leader.after_a_gentle_stop] -= constraint.gap
            np.minimum(ceiling, bounds[1:], out=ceiling)
            if constraint.gate and boundary.release_list[(steps := entry_steps(boundary)) - 1] > credited.item(0):
                released = np.interp(boundary.releases[:steps], credited, FORECAST_TIMES, left=-NEVER, right=NEVER)
                gates.setdefault(constraint.gate, []).append(Opening(boundary.holds[:steps], released))
        return ceiling, gates
