"""The coordination of `oaadmm` and `admm`: a passing order, agreed zone by zone under the rules of safety/."""

import math
from collections.abc import Sequence

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.coordination import yielding
from oaadmm_ros.agent.coordination.base import Coordination
from oaadmm_ros.agent.coordination.keep_clear import behind_queues, beyond
from oaadmm_ros.agent.coordination.order import PassingOrder
from oaadmm_ros.agent.coordination.scheduler import Scheduler
from oaadmm_ros.agent.coordination.single_lane import SingleLanes
from oaadmm_ros.agent.coordination.spacing import room_to_come_back, set_gap
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.constraints import (
    STANDING_GAP,
    YieldConstraint,
    behind,
    obstruction_by,
    stop_by,
)
from oaadmm_ros.agent.planning.path_manager import Proposal
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.guard import Duty
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import Spans

# Until it is this near to having to brake, a vehicle counts on being given the right of way.
GRANT_TIME, GRANT_DISTANCE = 1.5, 2.0  # s and m
FIRST_ANSWER = 0.12  # s for which only the safety filter heeds a new neighbour
TOO_FAST = 0.3  # m/s over a new route's limit at which it is not yet taken up


def _just_met(neighbour: Neighbour, now: float) -> bool:
    return not neighbour.link.heard_path and now - neighbour.answered_at < FIRST_ANSWER


class NegotiatedCoordination(Coordination):
    def _begin(self, stamp: float) -> None:
        self._crossing: set[Neighbour] = set()
        self._order = PassingOrder(self._identity, self._vehicle, self._paths)
        self._scheduler = Scheduler(self._identity[1], self._vehicle, self._paths, self._neighbourhood, self._order)
        self._stop_before_crossing = math.inf  # in which the vehicle would otherwise come to stand for long
        self._outside: list[YieldConstraint] = []  # what keeps the vehicle out of an area that it could not leave
        self._single_lanes = SingleLanes(self._identity[1], self._vehicle, self._paths, self._neighbourhood)

    def settle(self, situation: Situation, blocked_at: float) -> None:
        motion, order, involved = situation.motion, self._order, self._guard.involved
        wary = motion.after(0.0, yielding.COMFORT)
        for pair in involved:
            yielding.find_where_too_late(pair, self._paths.proposal, motion, wary)
        conflicts = order.zones_ahead(involved)
        self._mark_crossing({pair.neighbour for pair, right in conflicts if not right.zone.in_one_lane})
        self._scheduler.update(conflicts, situation)
        self._stop_before_crossing = order.update(conflicts, motion, blocked_at)
        for pair in involved:
            for right in order.to_give_up(pair, situation.now):
                self._guard.give_way(pair, right, motion)

    def is_ready_for(self, proposal: Proposal, situation: Situation) -> bool:
        motion, limit = situation.motion, proposal.reference.speed_limit(situation.motion.station)
        speed = min(motion.speed, self._paths.reference.speed_limit(motion.station))
        if (proposal.rerouting and limit < speed - TOO_FAST) or not self._guard.may_take_up(situation):
            return False
        return all(yielding.is_settled(pair, proposal, motion, situation.now) for pair in self._guard.pairs.values())

    def constraints(self, situation: Situation, duties: Sequence[Duty]) -> list[YieldConstraint]:
        stop, in_lane = self._stop_before_crossing, []
        constraints = [stop_by(stop + STANDING_GAP)] if stop < math.inf else []
        for boundary, _, pair, right, unheard in duties:
            neighbour = pair.neighbour
            if right:
                constraints.append(self._following(pair, right, situation))
                if right.zone.same_way and constraints[-1].planned_for:
                    in_lane.append(constraints[-1])
                if neighbour.message.can_reverse or neighbour.message.turns_back:
                    constraints += room_to_come_back(neighbour, right, self._paths.reference)
            elif unheard:
                name, why = neighbour.message.vehicle_id, obstruction_by(neighbour)
                constraints.append(YieldConstraint(boundary, name=name, lasting=True, obstruction=why))
            else:
                name, known = neighbour.message.vehicle_id, not _just_met(neighbour, situation.now)
                constraints.append(YieldConstraint(boundary, name=name, gap=0.0, planned_for=known))
        constraints += self._single_lanes.constraints(situation, in_lane)
        areas, stops_at = self._order.areas.ahead, self._paths.stops_at
        self._outside = behind_queues(in_lane, areas, stops_at, situation.motion, self._vehicle)
        return constraints + self._outside

    def propose(self, situation: Situation, plan: Plan, scene: Scene) -> None:
        self._scheduler.propose(self._guard.involved, situation, plan, self._outside + scene.constraints)

    def add_to(self, message: Negotiation) -> None:
        message.tickets, message.turns = self._order.tickets, self._single_lanes.turns
        self._scheduler.add_to(message)

    def place_to_stand(self, station: float) -> float:
        stretches = self._order.crossings
        for pair, right in self._order.zones_ahead(self._guard.involved):
            needed = right.zone.spans[right.zone.spans[:, Spans.other_end] > pair.neighbour.message.station]
            if len(needed) and not right.yields:
                stretches.append((needed[:, Spans.own_start].min(), needed[:, Spans.own_end].max()))
        return beyond(station, stretches)

    def reason_to_stand(self, situation: Situation) -> str:
        for pair in self._guard.pairs.values():
            if pair.is_within_margins(situation.motion):
                name = pair.neighbour.message.vehicle_id
                return f"this vehicle and {name!r} block each other: they stand within the margins of each other's path"
        return ""

    def _mark_crossing(self, crossing: set[Neighbour]) -> None:
        for neighbour in crossing ^ self._crossing:
            neighbour.crosses = neighbour in crossing
        self._crossing = crossing

    def _following(self, pair: PairConflicts, right: RightOfWay, situation: Situation) -> YieldConstraint:
        boundary, neighbour, motion = right.zone.following, pair.neighbour, situation.motion
        expected = right.yields or self._order.follows(pair, right)
        constraint = behind(neighbour, boundary, situation.prediction.lookahead)
        constraint.lasting |= right.cannot_yield and right.peer_cannot_yield and motion.speed < STANDSTILL
        set_gap(constraint, right, self._paths.reference, motion, self._vehicle)
        # The right of way is on its way. Planning to wait would mislead everyone who reads the forecast.
        must_brake = motion.coasting.stop + GRANT_TIME * motion.speed + GRANT_DISTANCE
        near = boundary.hold(neighbour.progress.station) < must_brake and not _just_met(neighbour, situation.now)
        constraint.planned_for = expected or near or neighbour.silence > UNANSWERED
        return constraint
