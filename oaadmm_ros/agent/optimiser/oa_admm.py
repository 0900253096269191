"""The MPC as the x-update of OA-ADMM."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.optimiser.consensus import Consensus, Coupling
from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.agent.optimiser.prices import Prices
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import LONGEST_GAP
from oaadmm_ros.native.layouts import PLAN_POINTS, CostTask, Outlook, Pull
from oaadmm_ros.native.loader import tied_loop
from oaadmm_ros.native.mpc import layout

FIRMNESS = 0.06  # of the clearance, which a queue or a narrow lane never grants
LEAST_FORCE = 0.002  # a lambda that moves a plan aside by about 3 cm
OUTDATED = 1.5  # m from the plan; a copy made before the timing jumped would pull across the curve


class AdmmOptimiser(Optimiser):
    sideways_every = 2  # rounds; with 3, plans move aside too slowly or the copies miss them by more

    def _begin(self) -> None:
        vehicle = self._vehicle
        self._consensus, self._prices = (
            Consensus(vehicle, self._coupling(vehicle)),
            Prices(vehicle, self._station_bound),
        )
        self._starts_at = self._pulled_at = 0.0  # when the plan does, and when the one did that the pull was made for
        self._pull, self._rounds = np.zeros((PLAN_POINTS, Pull.size)), 0
        self._shift_pull = tied_loop("shift_pull", self._task[CostTask.pull], self._trajectory.poses, self._pull)

    def _coupling(self, vehicle: Parameters) -> Coupling:
        return Coupling(
            vehicle.clearance,
            rounding=0.0,
            firmness=FIRMNESS,
            max_miss=OUTDATED,
            forgets_first=True,
            least_force=LEAST_FORCE,
        )

    def retune(self) -> None:
        super().retune()
        self._consensus.retune()
        self._prices.retune()

    def restart(self) -> None:
        super().restart()
        self._forget_sideways()
        self._prices.reset()

    def add_to(self, message: Negotiation) -> None:
        self._consensus.share(message.x, message.y, None if message.brief else self._starts_at)
        self._prices.share()

    def describe(self, status: Status) -> None:
        super().describe(status)
        copies = self._consensus.copies
        status.primal_residual = max(copies.primal_residual, self._prices.primal_residual)
        status.dual_residual, status.rho = copies.dual_residual, copies.largest_rho

    def _straighten(self) -> None:
        super()._straighten()
        self._forget_sideways()

    def _forget_sideways(self) -> None:
        self._consensus.reset()
        self._pull[:] = 0

    def _pull_sideways(self, situation: Situation, neighbours: Collection[Neighbour], first: bool) -> None:
        """The pull of the copies holds until they are next updated."""
        self._starts_at = starts_at = situation.now + situation.prediction.lookahead
        if self._rounds % self.sideways_every == 0:
            poses, speed = self._trajectory.poses, self._trajectory.knots.item(0, layout.SPEED)
            pull = self._consensus.update(poses, speed, neighbours, starts_at, first or starts_at > self._pulled_at)
            self._pull[:], self._pulled_at = 0.0 if pull is None else pull, starts_at
        self._rounds += 1
        self._shift_pull(starts_at - self._pulled_at)

    def _round(self, paths: PathManager, situation: Situation, neighbours: Collection[Neighbour], first: bool) -> Plan:
        task, trajectory, lookahead = self._task, self._trajectory, situation.prediction.lookahead
        if first:
            self._prices.advance(min(situation.elapsed, LONGEST_GAP))
        # Sideways, beyond the stretch that is committed
        self._pull_sideways(situation, neighbours, first)
        proposed = paths.proposal.fork if paths.proposal and not paths.proposal.extension else -math.inf
        task[CostTask.fork] = max(paths.fork(situation.state.speed), proposed)
        # Along the path, as a leader and as a follower
        self._prices.push(neighbours, trajectory.outlook[Outlook.stations], lookahead, task[CostTask.push])
        self._station_bound.update(self._constraints)
        plan = self.x_update(paths, self._prices.rho_update())
        if plan.usable:
            self._prices.update(self._outcome)
        return plan
