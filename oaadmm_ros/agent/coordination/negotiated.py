"""The coordination of `oaadmm` and `admm`: a passing order, agreed zone by zone under the rules of safety/."""

import math

from oaadmm_ros.agent.comms.neighbours import UNANSWERED
from oaadmm_ros.agent.coordination import yielding
from oaadmm_ros.agent.coordination.base import Coordination
from oaadmm_ros.agent.coordination.order import PassingOrder
from oaadmm_ros.agent.coordination.replanner import Replanner
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.constraints import YieldConstraint, behind, stop_by
from oaadmm_ros.agent.planning.path_manager import Proposal
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.values import Plan, Situation, SpeedPlan

# Until it is this near to having to brake, a vehicle counts on being given the right of way.
HOPE, HOPE_DISTANCE = 1.5, 2.0  # s and m
SURVEYS = 2  # pairs of proposed paths compared in one period; more would make the step time uneven
NEIGHBOURS_A_SURVEY = 4  # in a crowd, one more pair for every so many neighbours


class NegotiatedCoordination(Coordination):
    def _begin(self, stamp: float) -> None:
        self.conflicts: dict[int, PairConflicts] = {}  # by the neighbour's incarnation
        self._involved: list[PairConflicts] = []  # those with a zone
        self._changes_seen = -1
        reference = self._paths.reference
        trip = max(reference.line.goal - reference.line.stations.item(reference.first), 0.0)
        self._order = PassingOrder(*self._identity, stamp, trip, self._vehicle)
        self._replanner = Replanner(self._paths, self._vehicle, self._identity)

    def constraints(self, situation: Situation, speeds: SpeedPlan) -> list[YieldConstraint]:
        self._survey(situation.motion)
        self._settle(situation, speeds)
        if proposal := self._paths.proposal:
            self._try_to_adopt(proposal, situation)
        constraints = []
        for pair in self._involved:
            follow, station = pair.duties(situation.motion)
            for right in follow:
                constraints.append(self._following(pair, right, situation))
            if station < math.inf:
                constraints.append(stop_by(station, gap=0.0))
        for pair in () if situation.speed_limit.by_sight else self.conflicts.values():
            if (station := pair.stop_by_without_sight) < math.inf:
                constraints.append(stop_by(station, name=pair.neighbour.message.vehicle_id))
        return constraints

    def propose(self, situation: Situation, speeds: SpeedPlan, plan: Plan, scene: Scene) -> None:
        self._order.ask(self.conflicts, speeds, situation.now)
        self._replanner.revise(situation.now, situation.motion, self.conflicts.values(), scene, plan)

    def add_to(self, message: Negotiation) -> None:
        message.ticket, message.wish = self._order.ticket, self._order.wish
        message.ring, message.distance = self._order.ring.level, self._order.ring.distance

    def reason_to_stand(self, situation: Situation, leaders: tuple[str, ...]) -> str:
        for pair in self.conflicts.values():
            neighbour, name = pair.neighbour, pair.neighbour.message.vehicle_id
            if any(right.peer_cannot_yield for right in pair.standoffs(situation.motion)):
                return f"this vehicle and {name!r} stand within the margins of each other's path, so neither can go"
            if neighbour.silence > UNANSWERED and name in leaders:
                return f"{name!r} no longer answers, and could be on the road ahead"
        return ""

    def _survey(self, motion: Motion) -> None:
        if self._changes_seen != self._neighbourhood.changes:
            self._changes_seen, (_, incarnation) = self._neighbourhood.changes, self._identity
            kept = {key: pair for key, pair in self.conflicts.items() if pair.neighbour.present}
            self.conflicts = {
                key: kept.get(key) or PairConflicts(incarnation, neighbour, self._paths, motion, self._vehicle)
                for key, neighbour in self._neighbourhood.members.items()
            }
        budget = max(SURVEYS, len(self.conflicts) // NEIGHBOURS_A_SURVEY)
        for pair in self.conflicts.values():
            budget = pair.survey(budget)

    def _settle(self, situation: Situation, speeds: SpeedPlan) -> None:
        motion = situation.motion
        self._involved = [pair for pair in self.conflicts.values() if pair.hear(motion)]
        wary = motion.after(0.0, yielding.COMFORT)
        for pair in self._involved:
            yielding.find_where_too_late(pair, self._paths, motion, wary)
        self._order.update(self._involved, motion, speeds)
        for pair in self._involved:
            yielding.give_way(pair, motion, self._order.behind_in, situation.now)

    def _try_to_adopt(self, proposal: Proposal, situation: Situation) -> None:
        motion = situation.motion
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
        expected = right.yields or pair.peer_cannot_yield or self._order.behind_in(pair, right)
        # Holding back for a run-up would never end where the leader is itself waiting for this vehicle.
        in_its_way = pair.cannot_yield or self._order.ring.blocking
        gate = expected and not (right.zone.trailing or in_its_way)
        constraint = behind(neighbour, boundary, situation.prediction.lookahead, gate)
        # The right of way is on its way. Planning to wait would mislead everyone who reads the forecast.
        near = boundary.hold(neighbour.progress.station) < motion.coasting.stop + HOPE * motion.speed + HOPE_DISTANCE
        constraint.planned_for = expected or near or neighbour.silence > UNANSWERED
        return constraint
