"""When to be where along the path: as early as the leaders allow, and at full speed through their zones."""

import numpy as np

from oaadmm_ros.agent.planning.ceilings import NO_CEILING, Ceilings, Gate
from oaadmm_ros.agent.planning.constraints import NEVER, YieldConstraint
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.values import Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_STAGES, FORECAST_TIMES, LONGEST_GAP, STAGE
from oaadmm_ros.native.layouts import FORECAST_POINTS, LIMIT_SPACING, Progress, Rollout, RolloutRules
from oaadmm_ros.native.loader import kernel

SLACK = 0.015  # s kept in hand over the safety filter
MAX_RUN_UP = 20.0  # m
SEARCH_STEPS = 7
ON_TIME, NARROWEST_SEARCH = 0.005, 0.01  # s
NEARLY_ON_TIME = 0.3  # s of lag within which holding back longer lowers it one for one


def lag_of(holds: np.ndarray, released: np.ndarray, reach: np.ndarray) -> float:
    """By how long a vehicle would come to a hold before its release, at worst."""
    return max((released - np.interp(holds, reach, FORECAST_TIMES, right=NEVER)).tolist())


class SpeedProfile:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._reaction = vehicle, vehicle.command_timeout + vehicle.actuator_delay + SLACK
        self._task, self._trial = np.zeros(Rollout.size), np.zeros((Progress.size, FORECAST_POINTS))
        self._roll_out, self._rules = kernel("rollout").tied(self._task, self._trial), self._task[Rollout.rules]
        self._rules[RolloutRules.acceleration] = vehicle.max_acceleration
        self._rules[RolloutRules.gentle_braking] = vehicle.gentle_braking
        self._rules[RolloutRules.hard_braking] = vehicle.assured_braking
        self._ceilings = Ceilings(vehicle.gentle_braking)
        self._references: tuple[ReferencePath, ...] = ()
        self._hold_until = self._speed_limit = 0.0
        stations, self._speeds = np.zeros(FORECAST_POINTS), np.full(FORECAST_POINTS, vehicle.cruise_speed)
        self.initial = SpeedPlan(stations, self._speeds, stations, {}, 0.0)

    def plan(self, paths: PathManager, situation: Situation, constraints: list[YieldConstraint]) -> SpeedPlan:
        self._limit_speed(paths.references_to_drive, situation.speed_limit.speed)
        task, ahead, pedals_later = self._task, situation.prediction.state, situation.prediction.pedals_later
        station, speed = paths.station_of(ahead, situation.state), ahead.speed
        self._rules[RolloutRules.reaction_time] = reaction = self._reaction + (situation.age + pedals_later)
        task[Rollout.start] = station, speed, station + speed * (reaction + speed / (2 * self._vehicle.assured_braking))
        self._rules[RolloutRules.hold_until], task[Rollout.ceiling] = 0.0, NO_CEILING
        ceiling, gates, queue = self._ceilings.under(constraints, speed, self._speeds)
        lags, queue_lag = self._time_gates(gates, queue, min(situation.elapsed, LONGEST_GAP)) if gates else ({}, 0.0)
        task[Rollout.ceiling] = ceiling
        self._roll_out()
        result = self._trial.copy()
        self._speeds = result[Progress.speed]
        return SpeedPlan(result[Progress.station], self._speeds, result[Progress.reach], lags, queue_lag)

    def _limit_speed(self, references: tuple[ReferencePath, ...], speed_limit: float) -> None:
        """The path that is followed comes first. The vehicle also slows for one that it is about to take up."""
        if (references, speed_limit) != (self._references, self._speed_limit):
            self._references, self._speed_limit, start = references, speed_limit, references[0].path.start
            limits = np.minimum(references[0].speed_limits, speed_limit)
            for reference in references[1:]:
                skipped = max(round((reference.path.start - start) / LIMIT_SPACING), 0)
                np.minimum(limits[skipped:], reference.speed_limits[: len(limits) - skipped], out=limits[skipped:])
            self._task[Rollout.limits_from], self._task[Rollout.speed_limits] = start, limits

    def _time_gates(self, gates: list[Gate], queue: list[np.ndarray], elapsed: float) -> tuple[dict[int, float], float]:
        """Holds back at a run-up's distance, for just as long as makes every gate open on arrival.

        Returns the `lags` and the `queue_lag` of a SpeedPlan.
        """
        self._roll_out()
        lags: dict[int, float] = {}
        early, free_reach, queue_lag = [], self._trial[Progress.reach], 0.0
        for leader, holds, released in gates:
            lag = lag_of(holds, released, free_reach)
            if lag > 0:
                lags[leader] = max(lag, lags.get(leader, 0.0))
                early.append((holds, released))
        if not early:
            return lags, queue_lag
        holds, released = early[0] if len(early) == 1 else map(np.concatenate, zip(*early, strict=True))
        line, vehicle = min(holds.tolist()), self._vehicle
        if queue:
            opens = np.interp(line, np.minimum.reduce(queue), FORECAST_TIMES, right=NEVER)
            queue_lag = float(opens - np.interp(line, free_reach, FORECAST_TIMES, right=NEVER))
        speed = min(self._references[0].speed_limit(line), self._speed_limit)
        run_up = min(speed**2 / (2 * vehicle.max_acceleration), MAX_RUN_UP)
        self._rules[RolloutRules.hold] = line - vehicle.stopping_distance(speed) - run_up
        self._search_hold(holds, released, elapsed)
        return lags, queue_lag

    def _search_hold(self, holds: np.ndarray, released: np.ndarray, elapsed: float) -> None:
        """The last answer, aged, is nearly always still right."""
        low, high = 0.0, min(max(released.tolist()), FORECAST_STAGES * STAGE)
        trial = min(max(self._hold_until - elapsed, low), high)
        for _ in range(SEARCH_STEPS):
            self._rules[RolloutRules.hold_until] = trial
            self._roll_out()
            lag = lag_of(holds, released, self._trial[Progress.reach])
            if abs(lag) < ON_TIME or high - low < NARROWEST_SEARCH:
                break
            low, high = (trial, high) if lag > 0 else (low, trial)
            trial = trial + lag if low < trial + lag < high and abs(lag) < NEARLY_ON_TIME else (low + high) / 2
        self._rules[RolloutRules.hold_until] = self._hold_until = trial
