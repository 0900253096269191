"""The safety layer as the other layers see it. They make requests, and it grants those that keep the invariant.

In each period: `update`, any `give_way` and `take_up`, `bind`, `keep_clear_of`, and `filter`.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbourhood
from oaadmm_ros.agent.messages import Objects
from oaadmm_ros.agent.motion import STANDING, LeastProgress, Motion
from oaadmm_ros.agent.safety.commitment import Commitment, Offer
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.people import NOBODY, clear_of_people
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.safety.safety_filter import Limit, admissible, within_speed_limit
from oaadmm_ros.agent.safety.silence import advance_by_sight
from oaadmm_ros.agent.safety.walls import Walls
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.zones import YieldBoundary

COMPARISONS = 2  # pairs of offered paths compared in one period; more would make the step time uneven
NEIGHBOURS_A_COMPARISON = 4  # in a crowd, one more pair for every so many neighbours


class Duty(NamedTuple):
    """What the vehicle has to stay behind, for the sake of one neighbour."""

    boundary: YieldBoundary
    progress: LeastProgress
    pair: PairConflicts
    right: RightOfWay | None = None  # None: it is a fixed stop, and no zone
    unheard: bool = False  # the stop is before road on which the neighbour does not expect this vehicle


class _End(NamedTuple):
    """Of the path, or of its part that is clear of the walls."""

    boundary: YieldBoundary
    progress: LeastProgress = STANDING


class Guard:
    """An agent makes a new one whenever its vehicle starts afresh."""

    def __init__(self, incarnation: int, vehicle: Parameters, path: Path, neighbourhood: Neighbourhood) -> None:
        self._incarnation, self._vehicle, self._neighbourhood = incarnation, vehicle, neighbourhood
        self._own, self._changes_seen = Commitment(path), -1
        self.pairs: dict[int, PairConflicts] = {}  # by the neighbour's incarnation
        self.involved: list[PairConflicts] = []  # those with a zone
        self._duties: tuple[Duty, ...] = ()
        self._people = NOBODY
        self.walls, self._end = Walls(), _End(YieldBoundary.wall(path.end))

    def update(self, situation: Situation, objects: Objects, offer: Offer | None) -> None:
        """Finds the zones with each neighbour, and takes in what that has said about them."""
        self._own.offer, motion, neighbourhood = offer, situation.motion, self._neighbourhood
        advance_by_sight(neighbourhood.members.values(), objects, situation.state, self._vehicle)
        if self._vehicle.guarded and self._changes_seen != neighbourhood.changes:
            self._changes_seen = neighbourhood.changes
            kept = {key: pair for key, pair in self.pairs.items() if pair.neighbour.present}
            for key in self.pairs.keys() - kept.keys():
                self._own.remember(self.pairs[key].promises)
            self.pairs = {
                key: kept.get(key) or PairConflicts(self._incarnation, neighbour, self._own, motion, self._vehicle)
                for key, neighbour in neighbourhood.members.items()
            }
        budget = max(COMPARISONS, len(self.pairs) // NEIGHBOURS_A_COMPARISON)
        for pair in self.pairs.values():
            budget = pair.compare_paths(budget)
        self.involved = [pair for pair in self.pairs.values() if pair.hear(motion)]

    def give_way(self, pair: PairConflicts, right: RightOfWay, motion: Motion) -> None:
        """A request, which is ignored if it comes too late."""
        pair.give_way(right, motion)

    def may_take_up(self, situation: Situation) -> bool:
        offer, motion, now = self._own.offer, situation.motion, situation.now
        if offer is None or not self.walls.allow(offer.path, motion):
            return False
        return all(pair.may_take_up(offer, motion, now) for pair in self.pairs.values())

    def take_up(self, situation: Situation) -> bool:
        """A request to follow the offered path from now on. Returns whether it is granted."""
        if not ((offer := self._own.offer) and self.may_take_up(situation)):
            return False
        for pair in self.pairs.values():
            pair.take_up(offer, situation.motion, situation.now)
        self._own.path, self._own.offer = offer.path, None
        self.walls.follow(offer.path, situation.motion.station)
        return True

    def bind(self, situation: Situation) -> tuple[Duty, ...]:
        """Fixes this period's duties, and the counts that the neighbours are told."""
        duties = []
        for pair in self.involved:
            pair.tell()
            follow, station = pair.duties(situation.motion)
            for right in follow:
                duties.append(Duty(right.zone.following, pair.neighbour.progress, pair, right))
            if station < math.inf:
                duties.append(Duty(YieldBoundary.wall(station), STANDING, pair))
        for pair in self.pairs.values():
            if (station := pair.stop_on_unheard_road(situation.speed_limit.by_sight)) < math.inf:
                duties.append(Duty(YieldBoundary.wall(station), STANDING, pair, unheard=True))
        self._duties = tuple(duties)
        return self._duties

    def keep_clear_of(self, people: np.ndarray) -> None:
        """Rows of Person, from perception."""
        self._people = people

    def filter(
        self, wanted: float, situation: Situation, requests: Iterable[Limit], curve_speed: float, leaving: bool
    ) -> float:
        """The acceleration to command. The other layers' `requests` and `curve_speed` can only lower it.

        `leaving` asks to drive over the path's end, which only a vehicle without `stop_at_goal` may.
        """
        limit, vehicle = min(situation.speed_limit.speed, curve_speed), self._vehicle
        wanted = within_speed_limit(wanted, situation.prediction.state.speed, limit, vehicle)
        wanted = clear_of_people(wanted, situation.motion, self._own.path, self._people, vehicle)
        end = min(self.walls.stop, math.inf if leaving and not vehicle.stop_at_goal else self._own.path.end)
        if end != self._end.boundary.hold_list[0]:
            self._end = _End(YieldBoundary.wall(end))
        return admissible(wanted, situation.motion, (*self._duties, self._end, *requests), vehicle)
