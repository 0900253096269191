"""The MPC as the x-update of OA-ADMM."""

import math
from collections.abc import Collection

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.optimiser.consensus import Consensus, Coupling
from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Plan, Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import LONGEST_GAP

MAX_PUSH = 0.3  # m: the bound on lambda, over rho_scale
OUTDATED = 1.5  # m between a plan and a copy of it


class AdmmOptimiser(Optimiser):
    def __init__(self, vehicle: Parameters) -> None:
        super().__init__(vehicle)
        self._consensus = Consensus(vehicle, self._coupling())

    def _coupling(self) -> Coupling:
        # `clearance` is a wish that a queue or a narrow lane never grants, so lambda needs a bound.
        # And a copy made before the speed profile jumped would pull across the curve.
        return Coupling(self._vehicle.clearance, rounding=0.0, max_push=MAX_PUSH, max_miss=OUTDATED)

    def forget_neighbours(self) -> None:
        self._consensus.reset()

    def add_to(self, message: Negotiation) -> None:
        self._consensus.share(message.x, message.y)

    def describe(self, status: Status) -> None:
        super().describe(status)
        copies = self._consensus.copies
        status.primal_residual, status.dual_residual = copies.primal_residual, copies.dual_residual
        status.rho = copies.largest_rho

    def _round(
        self,
        paths: PathManager,
        situation: Situation,
        speeds: SpeedPlan,
        neighbours: Collection[Neighbour],
        first: bool,
    ) -> Plan:
        if not self._usable:
            self._consensus.reset()
        elif first:
            self._consensus.advance(min(situation.elapsed, LONGEST_GAP))
        pull = self._consensus.update(self._states, neighbours, situation.prediction.lookahead, first)
        proposed = paths.proposal.fork if paths.proposal and not paths.proposal.extension else -math.inf
        return self.x_update(paths.reference, speeds, max(paths.fork(situation.state.speed), proposed), pull)
