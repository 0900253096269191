"""When to be where along the path: as early as the leaders allow, and at full speed through their zones."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.braking import STANDING, LeastProgress, Motion
from oaadmm_ros.agent.course import Course
from oaadmm_ros.native import kernel
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.zones import Stairs
from oaadmm_ros.timing import FORECAST_STAGES, FORECAST_TIMES, STAGE

NEVER = 200.0  # s, for what lies beyond the forecast
STANDING_GAP = 0.5  # m kept from a hold at rest; without it the safety check would forbid moving off again
SLACK = 0.015  # s kept in hand over the safety check
ENTRY = 8.0  # m at the start of a zone that a vehicle times its arrival for
MAX_RUN_UP = 20.0  # m
_FAR = 1e7
_HOLD, _HOLD_UNTIL, _FIRM = 7, 8, 9
_LIMITS = _FIRM + 2 * FORECAST_STAGES
_ANY_SPEED = np.full(FORECAST_STAGES + 1, np.inf)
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


def lag_of(holds: np.ndarray, released: np.ndarray, reach: np.ndarray) -> float:
    """By how long a vehicle would come to a hold before its release, at worst."""
    return max((released - np.interp(holds, reach, FORECAST_TIMES, right=NEVER)).tolist())


def credited_progress(forecast: np.ndarray, braking: float, own_speeds: np.ndarray = _ANY_SPEED) -> np.ndarray:
    """A leader is credited with its braking distance, but only as far as it gets while the follower stops."""
    return kernel("credited")(np.concatenate((forecast, own_speeds, (braking,))))


class Pace:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._reaction = vehicle, vehicle.reaction_time + SLACK
        self._row, trial = np.zeros(kernel("rollout").inputs), np.zeros((3, FORECAST_STAGES + 1))
        self._roll_out, self._trial, self._trial_reach = kernel("rollout").tied(self._row, trial), trial, trial[2]
        self._row[3:7] = vehicle.max_acceleration, vehicle.gentle_braking, vehicle.assured_braking, self._reaction
        leader = self._leader = np.zeros(
            3 * _COUNT + 1
        )  # credited, then the kernel's inputs, starting with the forecast
        self._credit = kernel("credited").tied(leader[_COUNT:], leader[:_COUNT])
        self._course: Course | None = None
        self._hold_until = 0.0
        self.stations = self.reach = np.zeros(FORECAST_STAGES + 1)
        self.speeds = np.full(FORECAST_STAGES + 1, vehicle.cruise_speed)
        self.lags: dict[int, float] = {}  # the time that each gate's leader costs
        self.queue_lag = 0.0  # and that the vehicles ahead in the lane cost, up to the first gate

    def plan(self, course: Course, motion: Motion, leads: list[Lead], elapsed: float) -> None:
        row, station, speed = self._row, motion.station, motion.speed
        if course is not self._course:
            self._course, row[_LIMITS], row[_LIMITS + 1 :] = course, course.path.start, course.speed_limits
        row[:3] = station, speed, station + speed * (self._reaction + speed / (2 * self._vehicle.assured_braking))
        row[_HOLD_UNTIL], row[_FIRM:_LIMITS] = 0.0, _FAR
        ceilings, gates, queue = self._ceilings(leads, speed)

        self.lags, self.queue_lag = {}, 0.0
        if gates:
            self._time_gates(gates, queue, course, elapsed)
        row[_FIRM:_LIMITS] = ceilings
        self._roll_out()
        result = self._trial.copy()
        self.stations, self.speeds, self.reach = result[0], result[1], result[2]

    def _ceilings(self, leads: list[Lead], speed: float) -> tuple[np.ndarray, list, list]:
        """The firm and the soft ceiling in one array, the gates that are still to open, and the other ceilings."""
        ceilings, gates, queue = self._row[_FIRM:_LIMITS].copy(), [], []
        picks = _PICKS[min(int((speed / self._vehicle.gentle_braking + 0.5) / STAGE), FORECAST_STAGES)]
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
            leader[_COUNT : 2 * _COUNT], leader[2 * _COUNT : -1] = forecast, self.speeds
            leader[-1] = lead.progress.braking
            self._credit()
            bounds = np.interp(leader.take(picks), stairs.releases, stairs.holds, right=_FAR)
            bounds[_COUNT:] -= lead.gap
            np.minimum(ceilings, bounds[1:], out=ceilings)
            steps = entry_steps(stairs) if lead.gate is not None else 0
            if steps and stairs.release_list[steps - 1] > credited.item(0):
                released = np.interp(stairs.releases[:steps], credited, FORECAST_TIMES, left=-NEVER, right=NEVER)
                gates.append((lead.gate, stairs.holds[:steps], released))
            else:
                queue.append(bounds[:_COUNT])
        return ceilings, gates, queue

    def _time_gates(self, gates: list, queue: list, course: Course, elapsed: float) -> None:
        """Holds back at a run-up's distance, for just as long as makes every gate open on arrival."""
        self._roll_out()
        early, free_reach = [], self._trial_reach
        for key, holds, released in gates:
            lag = lag_of(holds, released, free_reach)
            if lag > 0:
                self.lags[key] = max(lag, self.lags.get(key, 0.0))
                early.append((holds, released))
        if not early:
            return
        holds, released = early[0] if len(early) == 1 else map(np.concatenate, zip(*early, strict=True))
        line, vehicle = min(holds.tolist()), self._vehicle
        if queue:
            opens = np.interp(line, np.minimum.reduce(queue), FORECAST_TIMES, right=NEVER)
            self.queue_lag = float(opens - np.interp(line, free_reach, FORECAST_TIMES, right=NEVER))
        speed = course.speed_limit(line)
        run_up = min(speed**2 / (2 * vehicle.max_acceleration), MAX_RUN_UP)
        self._row[_HOLD] = line - vehicle.stopping_distance(speed) - run_up

        def lag_after(hold_until: float) -> float:
            self._row[_HOLD_UNTIL] = hold_until
            self._roll_out()
            return lag_of(holds, released, self._trial_reach)

        # The last answer, aged, is nearly always still right. Otherwise search, knowing that the slope is about -1.
        low, high = 0.0, min(max(released.tolist()), FORECAST_STAGES * STAGE)
        trial = min(max(self._hold_until - elapsed, low), high)
        for _ in range(7):
            lag = lag_after(trial)
            if abs(lag) < 0.005 or high - low < 0.01:
                break
            low, high = (trial, high) if lag > 0 else (low, trial)
            trial = trial + lag if low < trial + lag < high and abs(lag) < 0.3 else (low + high) / 2
        self._row[_HOLD_UNTIL] = self._hold_until = trial
