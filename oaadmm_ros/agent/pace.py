"""When to be where along the path: as early as the leaders allow, and at full speed through their zones."""

import numpy as np

from oaadmm_ros.agent.course import Course
from oaadmm_ros.agent.leads import NEVER, NO_CEILING, Ceilings, Lead
from oaadmm_ros.kernels.sizes import LIMIT_SPACING
from oaadmm_ros.native import kernel
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import FORECAST_STAGES, FORECAST_TIMES, STAGE

SLACK = 0.015  # s kept in hand over the safety check
MAX_RUN_UP = 20.0  # m
_REACTION, _HOLD, _HOLD_UNTIL, _FIRM = 6, 7, 8, 9
_LIMITS = _FIRM + 2 * FORECAST_STAGES


def lag_of(holds: np.ndarray, released: np.ndarray, reach: np.ndarray) -> float:
    """By how long a vehicle would come to a hold before its release, at worst."""
    return max((released - np.interp(holds, reach, FORECAST_TIMES, right=NEVER)).tolist())


class Pace:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._reaction = vehicle, vehicle.command_timeout + vehicle.actuator_delay + SLACK
        self._row, self._trial = np.zeros(kernel("rollout").inputs), np.zeros((3, FORECAST_STAGES + 1))
        self._roll_out = kernel("rollout").tied(self._row, self._trial)
        self._row[3:_REACTION] = vehicle.max_acceleration, vehicle.gentle_braking, vehicle.assured_braking
        self._ceilings = Ceilings(vehicle.gentle_braking)
        self._courses: tuple[Course, ...] = ()
        self._hold_until = self._speed_limit = 0.0
        self.stations = self.reach = np.zeros(FORECAST_STAGES + 1)
        self.speeds = np.full(FORECAST_STAGES + 1, vehicle.cruise_speed)
        self.lags: dict[int, float] = {}  # the time that each gate's leader costs
        self.queue_lag = 0.0  # and that the vehicles ahead in the lane cost, up to the first gate

    def limit_speed(self, courses: tuple[Course, ...], speed_limit: float) -> None:
        """The course that is followed comes first. The vehicle also slows for one that it is about to take up."""
        if (courses, speed_limit) != (self._courses, self._speed_limit):
            self._courses, self._speed_limit, start = courses, speed_limit, courses[0].path.start
            limits = np.minimum(courses[0].speed_limits, speed_limit)
            for course in courses[1:]:
                skipped = max(round((course.path.start - start) / LIMIT_SPACING), 0)
                np.minimum(limits[skipped:], course.speed_limits[: len(limits) - skipped], out=limits[skipped:])
            self._row[_LIMITS], self._row[_LIMITS + 1 :] = start, limits

    def plan(self, station: float, speed: float, delay: float, leads: list[Lead], elapsed: float) -> None:
        """`delay` is what adds to the vehicle's own reaction time just now."""
        row, course = self._row, self._courses[0]
        row[_REACTION] = reaction = self._reaction + delay
        row[:3] = station, speed, station + speed * (reaction + speed / (2 * self._vehicle.assured_braking))
        row[_HOLD_UNTIL], row[_FIRM:_LIMITS] = 0.0, NO_CEILING
        ceilings, gates, queue = self._ceilings.under(leads, speed, self.speeds)

        self.lags, self.queue_lag = {}, 0.0
        if gates:
            self._time_gates(gates, queue, course, elapsed)
        row[_FIRM:_LIMITS] = ceilings
        self._roll_out()
        result = self._trial.copy()
        self.stations, self.speeds, self.reach = result[0], result[1], result[2]

    def _time_gates(self, gates: list, queue: list, course: Course, elapsed: float) -> None:
        """Holds back at a run-up's distance, for just as long as makes every gate open on arrival."""
        self._roll_out()
        early, free_reach = [], self._trial[2]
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
        speed = min(course.speed_limit(line), self._speed_limit)
        run_up = min(speed**2 / (2 * vehicle.max_acceleration), MAX_RUN_UP)
        self._row[_HOLD] = line - vehicle.stopping_distance(speed) - run_up

        def lag_after(hold_until: float) -> float:
            self._row[_HOLD_UNTIL] = hold_until
            self._roll_out()
            return lag_of(holds, released, self._trial[2])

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
