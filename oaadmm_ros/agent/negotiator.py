"""The OA-ADMM agent: consensus on trajectories, inside a passing order, behind the commit protocol."""

import math

from oaadmm_ros.agent import yielding
from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.consensus import Consensus
from oaadmm_ros.agent.leads import Lead
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.navigator import Proposal
from oaadmm_ros.agent.neighbours import UNANSWERED
from oaadmm_ros.agent.order import PassingOrder
from oaadmm_ros.agent.revisions import Reviser
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.safety.stopping import Motion
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.zones import Stairs
from oaadmm_ros.timing import STANDSTILL

HOPE = 1.5  # s before it would have to brake, until which a vehicle counts on being given the right of way
SURVEYS = 2  # pairs of proposed paths compared in one period; more would make the step time uneven


class Negotiator(Agent):
    def __init__(self, name: str, vehicle: Parameters, incarnation: int) -> None:
        super().__init__(name, vehicle, incarnation)
        self.consensus = Consensus(vehicle)
        self.conflicts: dict[int, PairConflicts] = {}

    def _begin(self, stamp: float) -> None:
        self.conflicts = {}
        self._involved: list[PairConflicts] = []  # those with a zone
        self._roll = -1
        course = self.navigator.course
        trip = max(course.line.goal - course.line.stations.item(course.first), 0.0)
        self.order = PassingOrder(self.name, self.incarnation, stamp, trip, self.vehicle)
        self._reviser = Reviser(self.navigator, self.vehicle, (self.name, self.incarnation))
        self.consensus.reset()

    def _leads(self, motion: Motion) -> list[Lead]:
        self._settle(motion)
        if proposal := self.navigator.proposal:
            self._try_to_adopt(proposal, motion)
        leads = []
        for pair in self._involved:
            follow, stop_by = pair.duties(motion)
            for right in follow:
                leads.append(self._following(pair, right, motion))
            if stop_by < math.inf:
                leads.append(Lead(Stairs.wall(stop_by), gap=0.0))
        for pair in () if self.speed_limit.by_sight else self.conflicts.values():
            if (stop_by := pair.stop_by_without_sight) < math.inf:
                leads.append(Lead(Stairs.wall(stop_by), name=pair.neighbour.message.vehicle_id))
        return leads

    def _following(self, pair: PairConflicts, right: RightOfWay, motion: Motion) -> Lead:
        stairs, neighbour = right.zone.following, pair.neighbour
        expected = right.yields or pair.peer_cannot_yield or self.order.behind_in(pair, right)
        # Holding back for a run-up would never end where the leader is itself waiting for this vehicle.
        in_its_way = pair.cannot_yield or self.order.ring.blocking
        lead = self._behind(neighbour, stairs, gate=expected and not (right.zone.trailing or in_its_way))
        # The right of way is on its way. Planning to wait would mislead everyone who reads the forecast.
        near = stairs.hold(neighbour.progress.station) < motion.coasting.stop + HOPE * motion.speed + 2
        lead.paced = expected or near or neighbour.silence > UNANSWERED
        return lead

    def _try_to_adopt(self, proposal: Proposal, motion: Motion) -> None:
        pairs = [(pair, yielding.is_unanswered(pair, proposal, self.now)) for pair in self.conflicts.values()]
        if all(
            pair.may_adopt(proposal, motion, unanswered) and yielding.is_settled(pair, proposal, motion, unanswered)
            for pair, unanswered in pairs
        ):
            for pair, unanswered in pairs:
                pair.adopt(proposal, motion, unanswered)
            self.navigator.adopt(self.now)

    def _settle(self, motion: Motion) -> None:
        members = self.neighbourhood.members
        if self.vehicle.pure:
            for neighbour in members.values():
                neighbour.reply.heard_path = max(neighbour.paths)
            return
        if self._roll != self.neighbourhood.changes:
            self._roll = self.neighbourhood.changes
            kept = {key: pair for key, pair in self.conflicts.items() if pair.neighbour.present}
            meet = self.navigator, motion, self.vehicle
            self.conflicts = {k: kept.get(k) or PairConflicts(self.incarnation, n, *meet) for k, n in members.items()}
        everyone = self.conflicts.values()
        budget = max(SURVEYS, len(everyone) // 4)
        for pair in everyone:
            budget = pair.survey(budget)
        self._involved = [pair for pair in everyone if pair.hear(motion)]
        wary = motion.after(0.0, yielding.COMFORT)
        for pair in self._involved:
            yielding.find_where_too_late(pair, self.navigator, motion, wary)
        self.order.update(self._involved, motion, self.pace)
        for pair in self._involved:
            yielding.give_way(pair, motion, self.order.behind_in, self.now)

    def _optimise(self, speed: float, elapsed: float | None) -> None:
        if not self.trajectory.usable:
            self.consensus.reset()
        elif elapsed is not None:
            self.consensus.advance(elapsed)
        neighbours = self.neighbourhood.members.values()
        pull = self.consensus.update(self.trajectory.plan, neighbours, self.lookahead, elapsed is not None)
        proposal = self.navigator.proposal
        fork = max(self.navigator.fork(speed), proposal.fork if proposal and not proposal.extension else -math.inf)
        self.trajectory.x_update(self.navigator.course, self.pace, fork, pull)

    def _prepare(self, motion: Motion) -> None:
        if self.vehicle.pure:
            self.navigator.proposal = self.navigator.proposal or self.navigator.extension(self.now)
            return
        self.order.ask(self.conflicts, self.pace, self.now)
        self._reviser.revise(self.now, motion, self.conflicts.values(), self.perception, self.trajectory)

    def _complete(self, message: Negotiation) -> None:
        message.ticket, message.wish = self.order.ticket, self.order.wish
        message.ring, message.distance = self.order.ring.level, self.order.ring.distance
        self.consensus.share(message.x, message.y)

    def _describe(self, status: Status, motion: Motion) -> None:
        if motion.speed < STANDSTILL and status.mode != "arrived":
            status.detail = status.detail or self._reason_to_stand(motion, status.yields_to)
        copies = self.consensus.copies
        status.primal_residual, status.dual_residual = copies.primal_residual, copies.dual_residual
        status.rho = copies.largest_rho

    def _reason_to_stand(self, motion: Motion, leaders: tuple[str, ...]) -> str:
        """Where it is not just waiting for its turn."""
        for pair in self.conflicts.values():
            neighbour, name = pair.neighbour, pair.neighbour.message.vehicle_id
            if any(right.peer_cannot_yield for right in pair.standoffs(motion)):
                return f"this vehicle and {name!r} stand within the margins of each other's path, so neither can go"
            if neighbour.silence > UNANSWERED and name in leaders:
                return f"{name!r} no longer answers, and could be on the road ahead"
        return ""
