"""When to be where along the path: as early as the leaders allow, and at full speed through their zones."""

import math

import numpy as np

from oaadmm_ros.agent.planning.ceilings import NO_CEILING, Ceilings, Opening
from oaadmm_ros.agent.planning.constraints import NEVER, STANDING_GAP, Gate, YieldConstraint
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.values import Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_STAGES, FORECAST_TIMES, LONGEST_GAP, STAGE, STANDSTILL
from oaadmm_ros.native.layouts import FORECAST_POINTS, HOLDS, LIMIT_SPACING, Progress, Rollout, RolloutRules
from oaadmm_ros.native.loader import kernel

SLACK = 0.015  # s kept in hand over the safety filter
ROLLING = 0.75  # share of its speed that a vehicle has regained when a zone opens; being slower, it may be closer
MAX_RUN_UP = 20.0  # m
LONGEST_HOLD = 12.0  # s at rest, after which the room for a run-up is given up: those behind may need it
SEARCH_STEPS = 7
ON_TIME, NARROWEST_SEARCH = 0.005, 0.01  # s
NEARLY_ON_TIME = 0.3  # s of lag within which holding back longer lowers it one for one


def _lag(holds: np.ndarray, released: np.ndarray, reach: np.ndarray) -> float:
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
        self._holds, self._hold_times = self._rules[RolloutRules.holds], self._rules[RolloutRules.hold_times]
        self._speed_limit = self._stood = 0.0
        stations, self._speeds = np.zeros(FORECAST_POINTS), np.full(FORECAST_POINTS, vehicle.cruise_speed)
        self.initial = SpeedPlan(stations, self._speeds, stations, False, math.inf)

    def plan(self, paths: PathManager, situation: Situation, constraints: list[YieldConstraint]) -> SpeedPlan:
        self._limit_speed(paths.references_to_drive, situation.speed_limit.speed)
        task, ahead, pedals_later = self._task, situation.prediction.state, situation.prediction.pedals_later
        station, speed = paths.station_of(ahead, situation.state), ahead.speed
        self._rules[RolloutRules.reaction_time] = reaction = self._reaction + (situation.age + pedals_later)
        task[Rollout.start] = station, speed, station + speed * (reaction + speed / (2 * self._vehicle.assured_braking))
        ceiling, gates = self._ceilings.under(constraints, speed, self._speeds)
        holding = self._time_gates(gates, speed, min(situation.elapsed, LONGEST_GAP))
        task[Rollout.ceiling] = ceiling
        self._roll_out()
        result = self._trial.copy()
        self._speeds = result[Progress.speed]
        stops = [c.boundary.hold(c.progress.stop) - c.gap for c in constraints if c.lasting]
        blocked_at = min(stops, default=math.inf)
        return SpeedPlan(result[Progress.station], self._speeds, result[Progress.reach], holding, blocked_at)

    def _limit_speed(self, references: tuple[ReferencePath, ...], speed_limit: float) -> None:
        """The path that is followed comes first. The vehicle also slows for one that it is about to take up."""
        if (references, speed_limit) != (self._references, self._speed_limit):
            self._references, self._speed_limit, start = references, speed_limit, references[0].path.start
            limits = np.minimum(references[0].speed_limits, speed_limit)
            for reference in references[1:]:
                skipped = max(round((reference.path.start - start) / LIMIT_SPACING), 0)
                np.minimum(limits[skipped:], reference.speed_limits[: len(limits) - skipped], out=limits[skipped:])
            self._task[Rollout.limits_from], self._task[Rollout.speed_limits] = start, limits

    def _time_gates(self, gates: dict[Gate, list[Opening]], speed: float, elapsed: float) -> bool:
        """Holds back before each gate, for just as long as makes its zones open on arrival. Returns whether at all."""
        guesses, stood, used = self._hold_times.tolist(), self._stood, 0
        self._hold_times[:] = self._stood = 0.0
        if not gates:
            return False
        self._task[Rollout.ceiling] = NO_CEILING
        self._roll_out()
        for gate in sorted(gates):
            reach = self._trial[Progress.reach]
            early = [opening for opening in gates[gate] if _lag(*opening, reach) > 0]
            if not early or used == HOLDS:
                continue
            holds, released = early[0] if len(early) == 1 else map(np.concatenate, zip(*early, strict=True))
            line, latest = min(holds.tolist()), max(released.tolist())
            self._stood = stood + elapsed * (speed < STANDSTILL)
            stalled = not used and stood > LONGEST_HOLD
            self._holds[used] = min(gate.latest - STANDING_GAP, line if stalled else self._run_up_from(line, gate))
            self._search_hold(used, holds, released, guesses[used] - elapsed, min(latest, FORECAST_STAGES * STAGE))
            used += 1
        return used > 0

    def _run_up_from(self, line: float, gate: Gate) -> float:
        vehicle, speed = self._vehicle, ROLLING * min(self._references[0].speed_limit(line), self._speed_limit)
        run_up = min(speed**2 / (2 * vehicle.max_acceleration), MAX_RUN_UP)
        return max(line - vehicle.stopping_distance(speed) - run_up, gate.earliest)

    def _search_hold(self, number: int, holds: np.ndarray, released: np.ndarray, guess: float, high: float) -> None:
        """The last answer, aged, is nearly always still right."""
        low, trial = 0.0, min(max(guess, 0.0), high)
        for _ in range(SEARCH_STEPS):
            self._hold_times[number] = trial
            self._roll_out()
            lag = _lag(holds, released, self._trial[Progress.reach])
            if abs(lag) < ON_TIME or high - low < NARROWEST_SEARCH:
                break
            low, high = (trial, high) if lag > 0 else (low, trial)
            trial = trial + lag if low < trial + lag < high and abs(lag) < NEARLY_ON_TIME else (low + high) / 2
        self._hold_times[number] = trial
