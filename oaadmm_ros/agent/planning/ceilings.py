"""The ceiling that a vehicle's constraints set on its progress: in each step between knots, the tightest."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.planning.constraints import STANDING_GAP, YieldConstraint
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_STAGES, FORECAST_TIMES, KNOT_STAGES, KNOT_TIMES, KNOTS, STAGE
from oaadmm_ros.native.layouts import FORECAST_POINTS, Credit, Floors, Outlook
from oaadmm_ros.native.loader import kernel

OPEN_ROAD = 60.0  # m above the guess at most; the solver would take longer over a ceiling at infinity
GENTLE_REACTION = 0.5  # s added to the time of a gentle stop
CRAWL = 0.25  # share of the wanted speed under which a leader at the horizon's end is as good as standing
TOO_SOON = 0.03  # s within which no plan makes a difference
STEP_ENDS, _END_STAGES, STEPS = KNOT_TIMES[1:], KNOT_STAGES[1:], KNOTS - 1
_STEP_BORDERS, _ALL, _NO_LEADER = KNOT_TIMES[1:-1] + 1e-9, np.ones(STEPS), np.full(STEPS, -1)
# For each time that a gentle stop may take, in stages: the knots among the credited stations, and then those so much
# later in the forecast.
_NOW_AND_LATER = [
    np.append(_END_STAGES, FORECAST_POINTS + np.minimum(_END_STAGES + shift, FORECAST_STAGES))
    for shift in range(FORECAST_POINTS)
]


class Ceiling(NamedTuple):
    """For each step: at a time in it, a hard stop has to end by this station."""

    stations: np.ndarray
    times: np.ndarray
    slack: np.ndarray  # that the guess leaves
    stop_shares: np.ndarray  # 0 where it bounds the body and not the stop
    causes: np.ndarray  # places in `leaders`; -1 for what is not expected to move
    leaders: list[YieldConstraint]
    goal: float  # where the vehicle will have to stand, for longer than it can see


def step_of(times: np.ndarray) -> np.ndarray:
    return _STEP_BORDERS.searchsorted(times)


def credited_progress(forecast: np.ndarray, braking: float, own_speeds: np.ndarray) -> np.ndarray:
    """The stations that a leader is certain to reach in time, as native/kernels/progress.py reckons them."""
    task = np.empty(Credit.size)
    task[Credit.leader_forecast], task[Credit.leader_braking] = forecast, braking
    task[Credit.follower_speeds] = own_speeds
    return kernel("credited")(task)


def _last_speed(leader: YieldConstraint) -> float:
    assert leader.forecast is not None
    return (leader.forecast.item(-1) - leader.forecast.item(-2)) / STAGE


class Ceilings:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._gentle_braking = vehicle, vehicle.gentle_braking
        self._task, self._leader = np.zeros(Credit.size), np.zeros(2 * FORECAST_POINTS)
        self._credited, self._forecast = self._leader.reshape(2, -1)
        self._credit = kernel("credited").tied(self._task, self._credited)

    def under(self, constraints: list[YieldConstraint], guess: np.ndarray, floors: np.ndarray) -> Ceiling:
        """`guess` is an Outlook. No ceiling lies under the Floors, so a plan can always meet it."""
        reach_at_ends, leaders, firm, soft = guess[Outlook.reach].take(_END_STAGES), [], math.inf, math.inf
        for constraint in constraints:
            if constraint.planned_for and constraint.forecast is not None:
                leaders.append(constraint)
            elif constraint.planned_for:
                hold = constraint.boundary.hold(constraint.progress.stop)
                firm, soft = min(firm, hold), min(soft, hold - constraint.gap)
        walls = np.minimum(
            np.maximum(floors[Floors.gentle_reach][1:], soft), np.minimum(reach_at_ends + OPEN_ROAD, firm)
        )
        if leaders:
            return self._tightest(walls, leaders, guess, floors, min(firm, soft))
        walls = np.maximum(walls, floors[Floors.hard_reach][1:])
        return Ceiling(walls, STEP_ENDS, walls - reach_at_ends, _ALL, _NO_LEADER, leaders, min(firm, soft))

    def _tightest(
        self, walls: np.ndarray, leaders: list[YieldConstraint], guess: np.ndarray, floors: np.ndarray, goal: float
    ) -> Ceiling:
        speeds = self._task[Credit.follower_speeds] = guess[Outlook.speeds]
        stop = min(int((speeds.item(0) / self._gentle_braking + GENTLE_REACTION) / STAGE), FORECAST_STAGES)
        station_parts, time_parts, ends, gentle = [walls], [STEP_ENDS], [STEPS], floors[Floors.gentle_reach][1:]
        for leader in leaders:
            at_ends, holds, released = self._behind(leader, _NOW_AND_LATER[stop], gentle)
            station_parts += at_ends, holds
            time_parts += STEP_ENDS, released
            ends.append(ends[-1] + STEPS + len(holds))
        stations, times = np.concatenate(station_parts), np.concatenate(time_parts)
        reach = np.interp(times, FORECAST_TIMES, guess[Outlook.reach])
        floor, on_body = np.interp(times, KNOT_TIMES, floors[Floors.hard_reach]), None
        if any(leader.on_body for leader in leaders):
            on_body = np.repeat([False, *(leader.on_body for leader in leaders)], np.diff(ends, prepend=0))
            reach[on_body], floor[on_body] = np.interp(times[on_body], FORECAST_TIMES, guess[Outlook.stations]), -np.inf
        np.maximum(stations, floor, out=stations)
        slack = stations - reach
        # Of several that are written to one step, the last stays.
        order, tightest = slack.argsort()[::-1], np.empty(STEPS, int)
        tightest[step_of(times.take(order))] = order
        shares = _ALL if on_body is None else 1.0 - on_body[tightest]
        causes = np.array(ends).searchsorted(tightest, "right") - 1
        if causes[-1] >= 0 and _last_speed(leaders[causes[-1]]) < CRAWL * self._vehicle.cruise_speed:
            goal = min(goal, stations.item(tightest[-1]))
        return Ceiling(
            stations.take(tightest), times.take(tightest), slack.take(tightest), shares, causes, leaders, goal
        )

    def _behind(self, leader: YieldConstraint, stages: np.ndarray, gentle: np.ndarray) -> tuple[np.ndarray, ...]:
        """The ceiling at the steps' ends; and the holds that are released between them, with the time of each."""
        boundary, credited = leader.boundary, self._credited
        self._task[Credit.leader_forecast] = self._forecast[:] = leader.forecast
        self._task[Credit.leader_braking] = leader.progress.braking
        self._credit()
        bounds = np.interp(self._leader.take(stages), boundary.releases, boundary.holds, right=1e9)
        at_ends = np.minimum(bounds[:STEPS], np.maximum(bounds[STEPS:] - leader.gap, gentle))
        if leader.room:
            at_ends = np.minimum(at_ends, np.maximum(bounds[:STEPS] - leader.room - STANDING_GAP, gentle))
        releases, (now, soon) = boundary.release_list, credited[:2].tolist()
        first = bisect_right(releases, now + (soon - now) * TOO_SOON / STAGE)
        steps = slice(first, max(bisect_right(releases, credited.item(-1)), first))
        return at_ends, boundary.holds[steps], np.interp(boundary.releases[steps], credited, FORECAST_TIMES)
