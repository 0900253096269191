"""The station bound that a vehicle's constraints set on its progress: in each step between knots, the tightest."""

import math

import numpy as np

from oaadmm_ros.agent.planning.constraints import STANDING_GAP, YieldConstraint
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STAGE
from oaadmm_ros.native.layouts import Credit, Leader, Outlook, StationBoundSteps
from oaadmm_ros.native.loader import kernel, tied_loop
from oaadmm_ros.native.packing import span

GENTLE_REACTION = 0.5  # s added to the time of a gentle stop
CRAWL = 0.25  # share of the wanted speed under which a leader at the horizon's end is as good as standing
_NUMBERS = span(Leader.leader_braking, Leader.stopping_stages)


def credited_progress(forecast: np.ndarray, braking: float, own_speeds: np.ndarray, reaction: float) -> np.ndarray:
    """The stations that a leader is certain to reach in time, as native/kernels/progress.py reckons them."""
    task = np.empty(Credit.size)
    task[Credit.leader_forecast], task[Credit.leader_braking] = forecast, braking
    task[Credit.follower_speeds], task[Credit.follower_reaction] = own_speeds, reaction
    return kernel("credited")(task)


def _last_speed(leader: YieldConstraint) -> float:
    assert leader.forecast is not None
    return (leader.forecast.item(-1) - leader.forecast.item(-2)) / STAGE


class StationBound:
    """For each step: at a time in it, a hard stop has to end by a station."""

    def __init__(self, vehicle: Parameters, guess: np.ndarray, floors: np.ndarray) -> None:
        """`guess` is an Outlook and `floors` a Floors, and both are kept up to date."""
        self._vehicle, self._speeds = vehicle, guess[Outlook.speeds]
        self.steps, self._leader = np.zeros(StationBoundSteps.size), np.zeros(Leader.size)
        self._leader[Leader.follower_reaction] = vehicle.reaction_time
        self.times, self.stations = self.steps[StationBoundSteps.times], self.steps[StationBoundSteps.stations]
        self.causes = self.steps[StationBoundSteps.causes]
        self.leaders: list[YieldConstraint] = []
        self.goal = math.inf  # where the vehicle will have to stand, for longer than it can see
        self._credit = kernel("credited").tied(self._leader[: Credit.size], self._leader[Leader.credited])
        self._set_walls = tied_loop("station_bound_of_walls", self.steps, guess, floors)
        self._lower = tied_loop("station_bound_behind", self.steps, guess, floors, self._leader)

    def update(self, constraints: list[YieldConstraint]) -> None:
        self.leaders, firm, soft = [], math.inf, math.inf
        for constraint in constraints:
            if constraint.planned_for and constraint.forecast is not None:
                self.leaders.append(constraint)
            elif constraint.planned_for:
                hold = constraint.boundary.hold(constraint.progress.stop)
                firm, soft = min(firm, hold), min(soft, hold - constraint.gap)
        self._set_walls(firm, soft)
        self.goal = min(firm, soft)
        if self.leaders:
            self._lower_for_leaders()

    def _lower_for_leaders(self) -> None:
        task, vehicle = self._leader, self._vehicle
        task[Leader.follower_speeds] = self._speeds
        stopping = int((self._speeds.item(0) / vehicle.gentle_braking + GENTLE_REACTION) / STAGE)
        for place, leader in enumerate(self.leaders):
            room = leader.room and leader.room + STANDING_GAP
            task[Leader.leader_forecast] = leader.forecast
            task[_NUMBERS] = leader.progress.braking, place, leader.gap, room, leader.on_body, stopping
            self._credit()
            self._lower(*leader.boundary.table)
        if (last := int(self.causes.item(-1))) >= 0 and _last_speed(self.leaders[last]) < CRAWL * vehicle.cruise_speed:
            self.goal = min(self.goal, self.stations.item(-1))
