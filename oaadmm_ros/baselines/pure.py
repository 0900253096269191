"""The paper's algorithm alone: OA-ADMM between capsules, with no passing order and nothing to stay behind."""

import math
from collections.abc import Sequence

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.coordination.base import Coordination
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.optimiser.consensus import Coupling
from oaadmm_ros.agent.optimiser.oa_admm import AdmmOptimiser
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.agent.safety.guard import Duty
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters

CAPSULE_CLEARANCE = 0.4  # m; mu lets plans fall short of it by up to 0.3 m


class NoCoordination(Coordination):
    def _begin(self, stamp: float) -> None:
        self._started_at = stamp

    def constraints(self, situation: Situation, duties: Sequence[Duty]) -> list[YieldConstraint]:
        return []

    def add_to(self, message: Negotiation) -> None:
        message.ticket = self._started_at


class PaperOptimiser(AdmmOptimiser):
    cost_kernel = "paper_knot_parameters"
    sideways_every = 1

    def retune(self) -> None:
        super().retune()
        self._fastest = self._vehicle.top_speed

    def _coupling(self, vehicle: Parameters) -> Coupling:
        return Coupling(CAPSULE_CLEARANCE, rounding=1.0)


class PureAgent(Agent):
    """It commits to no path, so it may be anywhere in its corridor."""

    def __init__(self, name: str, vehicle: Parameters, incarnation: int) -> None:
        super().__init__(name, vehicle, incarnation, NoCoordination, PaperOptimiser(vehicle))
        self._bounds.stray_bound = math.inf
        self._lost_beyond += vehicle.corridor
