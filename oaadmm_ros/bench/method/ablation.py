"""Agents with a part taken out, to measure what that part adds. None of them is fit for a vehicle."""

from typing import Any

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.coordination.negotiated import NegotiatedCoordination
from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.agent.optimiser.oa_admm import AdmmOptimiser
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.baselines.pure import NoCoordination, PureAgent
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario

FILTERED, UNFILTERED, PURE = LAYERS = "order and safety filter", "order alone", "neither (`pure`)"
NO_ADMM = "no ADMM"


class _Unfiltered(Agent):
    def _filter(self, wanted: float, situation: Situation, constraints: list[YieldConstraint]) -> float:
        return wanted


class Ablated(Simulation):
    def __init__(self, document: Document, method: str, layer: str, **overrides: Any) -> None:
        self._negotiates, self._layer = method != NO_ADMM, layer
        overrides |= {"method": method} if self._negotiates else {}
        super().__init__(build_scenario(document, pure=layer == PURE, **overrides), monitored=False)

    def make_optimiser(self, vehicle: Parameters) -> Optimiser:
        return AdmmOptimiser(vehicle) if self._negotiates else Optimiser(vehicle)

    def make_agent(self, name: str, vehicle: Parameters, incarnation: int) -> Agent:
        if self._layer == PURE and self._negotiates:
            return PureAgent(name, vehicle, incarnation)
        optimiser = self.make_optimiser(vehicle)
        coordination = NoCoordination if self._layer == PURE else NegotiatedCoordination
        return (Agent if self._layer == FILTERED else _Unfiltered)(name, vehicle, incarnation, coordination, optimiser)
