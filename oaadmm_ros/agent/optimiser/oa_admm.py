"""The MPC as the x-update of OA-ADMM."""

import math
from collections.abc import Collection

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.optimiser.consensus import Consensus, Coupling
from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.agent.optimiser.prices import Prices
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import LONGEST_GAP
from oaadmm_ros.native.layouts import PLAN_POINTS, XY, CostTask, Outlook, Pull
from oaadmm_ros.native.mpc import layout

FIRMNESS = 0.06  # of the clearance, which a queue or a narrow lane never grants
OUTDATED = 1.5  # m from the plan; a copy made before the timing jumped would pull across the curve


class AdmmOptimiser(Optimiser):
    def __init__(self, vehicle: Parameters) -> None:
        self._consensus, self._prices = Consensus(vehicle, self._coupling(vehicle)), Prices(vehicle)
        super().__init__(vehicle)
        self._pull = self._task[CostTask.pull].reshape(PLAN_POINTS, Pull.size)

    def _coupling(self, vehicle: Parameters) -> Coupling:
        return Coupling(vehicle.clearance, rounding=0.0, firmness=FIRMNESS, max_miss=OUTDATED, forgets_first=True)

    def retune(self) -> None:
        super().retune()
        self._consensus.copies.weigh(self._vehicle.rho_scale * self._vehicle.weight)

    def restart(self) -> None:
        super().restart()
        self._consensus.reset()
        self._prices.reset()

    def add_to(self, message: Negotiation) -> None:
        self._consensus.share(message.x, message.y)
        self._prices.share()

    def describe(self, status: Status) -> None:
        super().describe(status)
        copies = self._consensus.copies
        status.primal_residual = max(copies.primal_residual, self._prices.primal_residual)
        status.dual_residual, status.rho = copies.dual_residual, copies.largest_rho

    def _round(self, paths: PathManager, situation: Situation, neighbours: Collection[Neighbour], first: bool) -> Plan:
        task, trajectory, lookahead = self._task, self._trajectory, situation.prediction.lookahead
        if first:
            self._consensus.advance(min(situation.elapsed, LONGEST_GAP))
            self._prices.advance(min(situation.elapsed, LONGEST_GAP))
        # Sideways, beyond the stretch that is committed
        poses, speed = trajectory.poses, trajectory.knots.item(0, layout.SPEED)
        if (pull := self._consensus.update(poses, speed, neighbours, lookahead, first)) is None:
            self._pull[:] = 0
        else:
            self._pull[:] = pull
            self._pull[:, Pull.target] -= poses[:, XY]
        proposed = paths.proposal.fork if paths.proposal and not paths.proposal.extension else -math.inf
        task[CostTask.fork] = max(paths.fork(situation.state.speed), proposed)
        # Along the path, as a leader and as a follower
        self._prices.push(neighbours, trajectory.outlook[Outlook.stations], lookahead, task[CostTask.push])
        ceiling = self._ceiling()
        plan, reach = self.x_update(paths, ceiling, *self._prices.rho_update(ceiling))
        if plan.usable:
            self._prices.update(*reach)
        return plan
