"""The OA-ADMM agent: consensus on trajectories, inside a passing order, behind the commit protocol."""

import math

from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.braking import STANDING, Motion
from oaadmm_ros.agent.claims import COMFORT, Dealings
from oaadmm_ros.agent.consensus import Consensus
from oaadmm_ros.agent.leads import Lead
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.order import PassingOrder
from oaadmm_ros.agent.revisions import Reviser
from oaadmm_ros.parameters import Parameters

HOPE = 1.5  # s before it would have to brake, until which a vehicle counts on being given the right of way
SURVEYS = 2  # pairs of proposed paths compared in one period; more would make the step time uneven


class Negotiator(Agent):
    def __init__(self, name: str, vehicle: Parameters, incarnation: int) -> None:
        super().__init__(name, vehicle, incarnation)
        self.consensus = Consensus(vehicle)
        self.dealings: dict[int, Dealings] = {}

    def _begin(self, stamp: float) -> None:
        self.dealings = {}
        self._involved: list[Dealings] = []  # those with a zone
        self._roll = -1
        self.order = PassingOrder(self.name, self.incarnation, stamp, self.vehicle)
        self._reviser = Reviser(self.navigator, self.vehicle)
        self.consensus.reset()

    def _leads(self, motion: Motion) -> list[Lead]:
        self._settle(motion)
        navigator, everyone = self.navigator, self.dealings.values()
        if (proposal := navigator.proposal) and all(dealings.allows(proposal, motion) for dealings in everyone):
            navigator.adopt(self.now)
        leads = []
        for dealings in self._involved:
            for claim, stairs, progress in dealings.duties(motion):
                if progress is STANDING:
                    leads.append(Lead(stairs, gap=0.0))
                else:
                    expected = claim.follows or dealings.contested or self.order.behind_in(dealings, claim)
                    gate = expected and not (claim.zone.trailing or self.order.ring.blocking)
                    lead = self._behind(dealings.neighbour, stairs, gate)
                    # The right of way is on its way. Planning to wait would mislead everyone who reads the forecast.
                    lead.paced = (
                        expected or stairs.hold(progress.station) < motion.coasting.stop + HOPE * motion.speed + 2
                    )
                    leads.append(lead)
        return leads

    def _settle(self, motion: Motion) -> None:
        members = self.neighbourhood.members
        if self.vehicle.pure:
            for neighbour in members.values():
                neighbour.reply.heard_path = max(neighbour.paths)
            return
        if self._roll != self.neighbourhood.changes:
            self._roll = self.neighbourhood.changes
            kept = {key: dealings for key, dealings in self.dealings.items() if dealings.neighbour.present}
            meet = self.navigator, motion, self.vehicle.hardest_braking
            self.dealings = {key: kept.get(key) or Dealings(self.incarnation, n, *meet) for key, n in members.items()}
        everyone, wary = self.dealings.values(), motion.after(0.0, COMFORT)
        budget = max(SURVEYS, len(everyone) // 4)
        for dealings in everyone:
            budget = dealings.survey(budget)
        self._involved = [dealings for dealings in everyone if dealings.listen(motion, wary)]
        self.order.update(self._involved, motion, self.pace)
        for dealings in self._involved:
            dealings.answer(motion, self.order.behind_in, self.now)

    def _optimise(self, speed: float, elapsed: float | None) -> None:
        if not self.trajectory.usable:
            self.consensus.reset()
        elif elapsed is not None:
            self.consensus.advance(elapsed)
        pull = self.consensus.update(self.trajectory.plan, self.neighbourhood.members.values(), elapsed is not None)
        proposal = self.navigator.proposal
        fork = max(self.navigator.fork(speed), proposal.fork if proposal and not proposal.extension else -math.inf)
        self.trajectory.x_update(self.navigator.course, self.pace, fork, pull)

    def _prepare(self, motion: Motion) -> None:
        if self.vehicle.pure:
            self.navigator.proposal = self.navigator.proposal or self.navigator.extension(self.now)
            return
        self.order.ask(self.dealings, self.pace, self.now)
        self._reviser.revise(self.now, motion, self.dealings.values(), self.perception, self.trajectory)

    def _complete(self, message: Negotiation) -> None:
        message.ticket, message.wish = self.order.ticket, self.order.wish
        message.ring, message.distance = self.order.ring.level, self.order.ring.distance
        self.consensus.share(message.x, message.y)

    def _describe(self, status: Status) -> None:
        copies = self.consensus.copies
        status.primal_residual, status.dual_residual = copies.primal_residual, copies.dual_residual
        status.rho = copies.largest_rho
