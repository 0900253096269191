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
_SOFT, _LIMITS = _FIRM + FORECAST_STAGES, _FIRM + 2 * FORECAST_STAGES
_LAST, _NEXT = (np.clip(np.arange(FORECAST_STAGES + 1) + step, 0, FORECAST_STAGES) for step in (-1, 1))
_PER_SECOND = 1 / (STAGE * (_NEXT - _LAST))
_LATER = [np.minimum(np.arange(1, FORECAST_STAGES + 1) + shift, FORECAST_STAGES) for shift in range(FORECAST_STAGES)]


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


def credited_progress(forecast: np.ndarray, braking: float, own_speeds: np.ndarray | float) -> np.ndarray:
    """A leader is credited with its braking distance, but only as far as it gets while the follower stops."""
    speeds = (forecast.take(_NEXT) - forecast.take(_LAST)) * _PER_SECOND
    return np.maximum.accumulate(forecast + speeds * np.minimum(speeds, own_speeds) / (2 * braking))


class Pace:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._rollout = vehicle, kernel("rollout")
        self._reaction = vehicle.reaction_time + SLACK
        self._row = np.zeros(self._rollout.inputs)
        self._row[3:7] = vehicle.max_acceleration, vehicle.gentle_braking, vehicle.assured_braking, self._reaction
        self._course: Course | None = None
        self._start = self._hold_until = 0.0
        self.stations = self.reach = np.zeros(FORECAST_STAGES + 1)
        self.speeds = np.full(FORECAST_STAGES + 1, vehicle.cruise_speed)
        self.lags: dict[int, float] = {}  # the time that each gate's leader costs
        self.queue_lag = 0.0  # and that the vehicles ahead in the lane cost, up to the first gate

    def plan(self, course: Course, motion: Motion, leads: list[Lead], elapsed: float) -> None:
        row, start = self._row, course.path.start
        if course is not self._course:
            self._course, self._start, row[_LIMITS:] = course, start, course.speed_limits
        station, speed = motion.station - start, motion.speed
        row[:3] = station, speed, station + speed * (self._reaction + speed / (2 * self._vehicle.assured_braking))
        row[_HOLD_UNTIL], row[_FIRM:_LIMITS] = 0.0, _FAR
        ceilings, gates, queue = self._ceilings(leads, speed)

        self.lags, self.queue_lag = {}, 0.0
        if gates:
            self._time_gates(gates, self._run()[2] + start, queue, course, elapsed)
        np.subtract(ceilings, start, out=row[_FIRM:_LIMITS])
        result = self._run()
        self.stations, self.speeds, self.reach = result[0] + start, result[1], result[2] + start

    def _run(self) -> np.ndarray:
        return self._rollout(self._row).reshape(3, -1)

    def _ceilings(self, leads: list[Lead], speed: float) -> tuple[np.ndarray, list, list]:
        """The firm and the soft ceiling in one array, the gates that are still to open, and the other ceilings."""
        ceilings, gates, queue = self._row[_FIRM:_LIMITS].copy(), [], []
        firm, soft = ceilings[:FORECAST_STAGES], ceilings[FORECAST_STAGES:]
        later = _LATER[min(int((speed / self._vehicle.gentle_braking + 0.5) / STAGE), FORECAST_STAGES - 1)]
        for lead in leads:
            stairs, forecast = lead.stairs, lead.forecast
            if not lead.paced:
                continue
            if forecast is None:
                hold = stairs.hold(lead.progress.stop)
                np.minimum(firm, hold, out=firm)
                np.minimum(soft, hold - lead.gap, out=soft)
                continue
            credited = credited_progress(forecast, lead.progress.braking, self.speeds)
            ceiling = np.interp(credited, stairs.releases, stairs.holds, right=_FAR)
            np.minimum(firm, ceiling[1:], out=firm)
            gentle = np.interp(forecast.take(later), stairs.releases, stairs.holds, right=_FAR)
            np.minimum(soft, gentle - lead.gap, out=soft)
            steps = entry_steps(stairs) if lead.gate is not None else 0
            if steps and stairs.release_list[steps - 1] > credited[0]:
                released = np.interp(stairs.releases[:steps], credited, FORECAST_TIMES, left=-NEVER, right=NEVER)
                gates.append((lead.gate, stairs.holds[:steps], released))
            else:
                queue.append(ceiling)
        return ceilings, gates, queue

    def _time_gates(self, gates: list, free_reach: np.ndarray, queue: list, course: Course, elapsed: float) -> None:
        """Holds back at a run-up's distance, for just as long as makes every gate open on arrival."""
        early = []
        for key, holds, released in gates:
            lag = lag_of(holds, released, free_reach)
            if lag > 0:
                self.lags[key] = max(lag, self.lags.get(key, 0.0))
                early.append((holds, released))
        if not early:
            return
        holds, released = early[0] if len(early) == 1 else map(np.concatenate, zip(*early, strict=True))
        if queue:
            first = holds.min()
            opens = np.interp(first, np.minimum.reduce(queue), FORECAST_TIMES, right=NEVER)
            self.queue_lag = float(opens - np.interp(first, free_reach, FORECAST_TIMES, right=NEVER))
        holds = holds - self._start
        line, vehicle = float(holds.min()), self._vehicle
        speed = course.speed_limit(line + self._start)
        run_up = min(speed**2 / (2 * vehicle.max_acceleration), MAX_RUN_UP)
        self._row[_HOLD] = line - vehicle.stopping_distance(speed) - run_up

        def lag_after(hold_until: float) -> float:
            self._row[_HOLD_UNTIL] = hold_until
            return lag_of(holds, released, self._run()[2])

        # The last answer, aged, is nearly always still right. Otherwise search, knowing that the slope is about -1.
        low, high = 0.0, min(float(released.max()), float(FORECAST_TIMES[-1]))
        trial = min(max(self._hold_until - elapsed, low), high)
        for _ in range(7):
            lag = lag_after(trial)
            if abs(lag) < 0.005 or high - low < 0.01:
                break
            low, high = (trial, high) if lag > 0 else (low, trial)
            trial = trial + lag if low < trial + lag < high and abs(lag) < 0.3 else (low + high) / 2
        self._row[_HOLD_UNTIL] = self._hold_until = trial
