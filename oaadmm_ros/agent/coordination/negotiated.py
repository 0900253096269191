"""The coordination of `oaadmm` and `admm`: a passing order, agreed zone by zone under the rules of safety/."""

import math

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.coordination import yielding
from oaadmm_ros.agent.coordination.base import Coordination
from oaadmm_ros.agent.coordination.keep_clear import behind_queues, beyond
from oaadmm_ros.agent.coordination.order import PassingOrder
from oaadmm_ros.agent.coordination.recovery import Recovery
from oaadmm_ros.agent.coordination.replanner import Replanner
from oaadmm_ros.agent.coordination.scheduler import Scheduler
from oaadmm_ros.agent.coordination.single_lane import SingleLanes
from oaadmm_ros.agent.coordination.spacing import room_to_come_back, set_gap
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.constraints import (
    STANDING_GAP,
    YieldConstraint,
    behind,
    obstruction_by,
    stop_by,
)
from oaadmm_ros.agent.planning.path_manager import Proposal
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import Spans

# Until it is this near to having to brake, a vehicle counts on being given the right of way.
HOPE, HOPE_DISTANCE = 1.5, 2.0  # s and m
FIRST_ANSWER = 0.12  # s for which only the safety filter heeds a new neighbour
TOO_FAST = 0.3  # m/s over a new route's limit at which it is not yet taken up
SURVEYS = 2  # pairs of proposed paths compared in one period; more would make the step time uneven
NEIGHBOURS_A_SURVEY = 4  # in a crowd, one more pair for every so many neighbours


def _just_met(neighbour: Neighbour, now: float) -> bool:
    return not neighbour.link.heard_path and now - neighbour.answered_at < FIRST_ANSWER


class NegotiatedCoordination(Coordination):
    def _begin(self, stamp: float) -> None:
        self.conflicts: dict[int, PairConflicts] = {}  # by the neighbour's incarnation
        self._involved: list[PairConflicts] = []  # those with a zone
        self._changes_seen = -1
        self._crossing: set[Neighbour] = set()
        self._order = PassingOrder(self._identity, self._vehicle, self._paths)
        self._scheduler = Scheduler(self._identity[1], self._vehicle, self._paths, self._neighbourhood, self._order)
        self._outside: list[YieldConstraint] = []  # what keeps the vehicle out of an area that it could not leave
        self._replanner = Replanner(self._paths, self._vehicle, self._neighbourhood)
        self._recovery = Recovery(self._paths, self._vehicle, self._identity)
        self._single_lanes = SingleLanes(self._identity[1], self._vehicle, self._paths, self._neighbourhood)

    def constraints(self, situation: Situation, blocked_at: float) -> list[YieldConstraint]:
        self._survey(situation.motion)
        constraints = self._settle(situation, blocked_at)
        if proposal := self._paths.proposal:
            self._try_to_adopt(proposal, situation)
        in_lane = []
        for pair in self._involved:
            follow, station = pair.duties(situation.motion)
            for right in follow:
                constraints.append(self._following(pair, right, situation))
                if right.zone.same_way and constraints[-1].planned_for:
                    in_lane.append(constraints[-1])
                if pair.neighbour.message.can_reverse:
                    constraints += room_to_come_back(pair.neighbour, right, self._paths.reference)
            if station < math.inf:
                constraints.append(stop_by(station, gap=0.0, name=pair.neighbour.message.vehicle_id))
                constraints[-1].planned_for = not _just_met(pair.neighbour, situation.now)
        for pair in self.conflicts.values():
            if (station := pair.stop_on_unheard_road(situation.speed_limit.by_sight)) < math.inf:
                constraints.append(stop_by(station, name=pair.neighbour.message.vehicle_id, lasting=True))
                constraints[-1].obstruction = obstruction_by(pair.neighbour)
        constraints += self._single_lanes.constraints(situation, in_lane)
        self._outside = behind_queues(in_lane, self._order.areas.ahead, situation.motion, self._vehicle)
        return constraints + self._outside

    def propose(self, situation: Situation, plan: Plan, scene: Scene, waiting: Waiting) -> None:
        self._scheduler.propose(self._involved, situation, self._outside + scene.constraints)
        paths, everyone = self._paths, list(self.conflicts.values())
        if len((path := paths.reference.path).heights):
            everyone = [pair for pair in everyone if not pair.neighbour.is_over_or_under(path)]
        if paths.proposal and paths.proposal.is_stale(situation):
            paths.abandon()
        if self._vehicle.cruise_speed == 0 or paths.leg.leads_nowhere:
            return
        if not (self._recovery.propose(situation, everyone, scene, waiting) or paths.reference.line.leads_nowhere):
            self._replanner.revise(situation.now, situation.motion, everyone, scene, plan)

    def add_to(self, message: Negotiation) -> None:
        message.tickets, message.goal = self._order.tickets, self._order.goal
        message.turns = self._single_lanes.turns
        self._scheduler.add_to(message)

    def place_to_stand(self, station: float) -> float:
        stretches = self._order.crossings
        for pair, right in self._order.zones_ahead(self._involved):
            needed = right.zone.spans[right.zone.spans[:, Spans.other_end] > pair.neighbour.message.station]
            if len(needed) and not right.yields:
                stretches.append((needed[:, Spans.own_start].min(), needed[:, Spans.own_end].max()))
        return beyond(station, stretches)

    def reason_to_stand(self, situation: Situation) -> str:
        for pair in self.conflicts.values():
            if pair.is_within_margins(situation.motion):
                name = pair.neighbour.message.vehicle_id
                return f"this vehicle and {name!r} block each other: they stand within the margins of each other's path"
        return ""

    def _survey(self, motion: Motion) -> None:
        if self._changes_seen != self._neighbourhood.changes:
            self._changes_seen, (_, incarnation) = self._neighbourhood.changes, self._identity
            kept = {key: pair for key, pair in self.conflicts.items() if pair.neighbour.present}
            self.conflicts = {
                key: kept.get(key) or PairConflicts(incarnation, neighbour, self._paths, motion, self._vehicle)
                for key, neighbour in self._neighbourhood.members.items()
            }
            self._order.keep_only(self.conflicts.values())
        budget = max(SURVEYS, len(self.conflicts) // NEIGHBOURS_A_SURVEY)
        for pair in self.conflicts.values():
            budget = pair.survey(budget)

    def _settle(self, situation: Situation, blocked_at: float) -> list[YieldConstraint]:
        """Returns the stop before a crossing, if the vehicle would otherwise come to stand in it for long."""
        motion, order = situation.motion, self._order
        self._involved = [pair for pair in self.conflicts.values() if pair.hear(motion)]
        wary = motion.after(0.0, yielding.COMFORT)
        for pair in self._involved:
            yielding.find_where_too_late(pair, self._paths, motion, wary)
        conflicts = order.zones_ahead(self._involved)
        self._mark_crossing({pair.neighbour for pair, right in conflicts if not right.zone.in_one_lane})
        self._scheduler.update(conflicts, situation)
        stop = order.update(conflicts, motion, blocked_at)
        for pair in self._involved:
            for right in order.to_give_up(pair, situation.now):
                pair.give_way(right, motion)
            pair.tell()
        return [stop_by(stop + STANDING_GAP)] if stop < math.inf else []

    def _mark_crossing(self, crossing: set[Neighbour]) -> None:
        for neighbour in crossing ^ self._crossing:
            neighbour.crosses = neighbour in crossing
        self._crossing = crossing

    def _try_to_adopt(self, proposal: Proposal, situation: Situation) -> None:
        motion, limit = situation.motion, proposal.reference.speed_limit(situation.motion.station)
        if (
            proposal.rerouting
            and limit < min(motion.speed, self._paths.reference.speed_limit(motion.station)) - TOO_FAST
        ):
            return
        pairs = [(pair, yielding.is_unanswered(pair, proposal, situation.now)) for pair in self.conflicts.values()]
        if all(
            pair.may_adopt(proposal, motion, unanswered) and yielding.is_settled(pair, proposal, motion, unanswered)
            for pair, unanswered in pairs
        ):
            for pair, unanswered in pairs:
                pair.adopt(proposal, motion, unanswered)
            self._paths.adopt(situation.now)

    def _following(self, pair: PairConflicts, right: RightOfWay, situation: Situation) -> YieldConstraint:
        boundary, neighbour, motion = right.zone.following, pair.neighbour, situation.motion
        expected = right.yields or self._order.follows(pair, right)
        constraint = behind(neighbour, boundary, situation.prediction.lookahead)
        constraint.lasting |= right.cannot_yield and right.peer_cannot_yield and motion.speed < STANDSTILL
        set_gap(constraint, right, self._paths.reference, motion, self._vehicle)
        # The right of way is on its way. Planning to wait would mislead everyone who reads the forecast.
        near = boundary.hold(neighbour.progress.station) < motion.coasting.stop + HOPE * motion.speed + HOPE_DISTANCE
        near = near and not _just_met(neighbour, situation.now)
        constraint.planned_for = expected or near or neighbour.silence > UNANSWERED
        return constraint
