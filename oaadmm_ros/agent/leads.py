"""What a vehicle has to stay behind, and the ceilings on its progress that follow from that."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.safety.stopping import STANDING, LeastProgress
from oaadmm_ros.native import kernel
from oaadmm_ros.road.zones import Stairs
from oaadmm_ros.timing import FORECAST_STAGES, FORECAST_TIMES, STAGE

NEVER = 200.0  # s, for what lies beyond the forecast
STANDING_GAP = 0.5  # m kept from a hold at rest; without it the safety check would forbid moving off again
ENTRY = 8.0  # m at the start of a zone that a vehicle times its arrival for
NO_CEILING = 1e7
_ANY_SPEED = np.full(FORECAST_STAGES + 1, np.inf)
_OPEN = np.full(2 * FORECAST_STAGES, NO_CEILING)
_STAGES = np.arange(FORECAST_STAGES + 1)
_COUNT = len(_STAGES)
# Of credited stations followed by a forecast: all of the first, and the second from so many stages later on.
_PICKS = [np.append(_STAGES, _COUNT + np.minimum(_STAGES[1:] + shift, FORECAST_STAGES)) for shift in _STAGES]


@dataclass(slots=True)
class Lead:
    """Something to stay behind: for certain by `progress`, and in all likelihood by `forecast`."""

    stairs: Stairs
    progress: LeastProgress = STANDING
    forecast: np.ndarray | None = None  # its stations at FORECAST_TIMES; None: expect no more than is certain
    gate: int | None = None  # who it is, where the own arrival should be timed to pass just behind it
    name: str = ""
    gap: float = STANDING_GAP
    paced: bool = True  # False: only the safety check heeds it


def entry_steps(stairs: Stairs) -> int:
    return bisect_left(stairs.hold_list, stairs.hold_list[0] + ENTRY)


def credited_progress(forecast: np.ndarray, braking: float, own_speeds: np.ndarray = _ANY_SPEED) -> np.ndarray:
    """A leader is credited with its braking distance, but only as far as it gets while the follower stops."""
    return kernel("credited")(np.concatenate((forecast, own_speeds, (braking,))))


class Ceilings:
    def __init__(self, gentle_braking: float) -> None:
        self._gentle_braking = gentle_braking
        # The kernel's result lies just before its inputs, so that one `take` reads from both.
        self._leader = np.zeros(_COUNT + kernel("credited").inputs)
        self._credit = kernel("credited").tied(self._leader[_COUNT:], self._leader[:_COUNT])

    def under(self, leads: list[Lead], speed: float, speeds: np.ndarray) -> tuple[np.ndarray, list, list]:
        """The firm and the soft ceiling in one array, the gates that are still to open, and the other ceilings."""
        ceilings, gates, queue = _OPEN.copy(), [], []
        picks = _PICKS[min(int((speed / self._gentle_braking + 0.5) / STAGE), FORECAST_STAGES)]
        leader, credited = self._leader, self._leader[:_COUNT]
        for lead in leads:
            stairs, forecast = lead.stairs, lead.forecast
            if not lead.paced:
                continue
            if forecast is None:
                hold = stairs.hold(lead.progress.stop)
                firm, soft = ceilings[:FORECAST_STAGES], ceilings[FORECAST_STAGES:]
                np.minimum(firm, hold, out=firm)
                np.minimum(soft, hold - lead.gap, out=soft)
                continue
            leader[_COUNT : 2 * _COUNT], leader[2 * _COUNT : -1] = forecast, speeds
            leader[-1] = lead.progress.braking
            self._credit()
            bounds = np.interp(leader.take(picks), stairs.releases, stairs.holds, right=NO_CEILING)
            bounds[_COUNT:] -= lead.gap
            np.minimum(ceilings, bounds[1:], out=ceilings)
            steps = entry_steps(stairs) if lead.gate is not None else 0
            if steps and stairs.release_list[steps - 1] > credited.item(0):
                released = np.interp(stairs.releases[:steps], credited, FORECAST_TIMES, left=-NEVER, right=NEVER)
                gates.append((lead.gate, stairs.holds[:steps], released))
            else:
                queue.append(bounds[:_COUNT])
        return ceilings, gates, queue
