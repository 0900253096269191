"""Puts together the agent for a method."""

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.coordination.negotiated import NegotiatedCoordination
from oaadmm_ros.agent.optimiser.mpc import Optimiser
from oaadmm_ros.agent.optimiser.oa_admm import AdmmOptimiser
from oaadmm_ros.config.parameters import Parameters


def make_agent(name: str, parameters: Parameters, incarnation: int) -> Agent:
    """`incarnation` is a number that no other agent has or has had; take it at random, below 2**63."""
    parameters = parameters.in_unit(parameters.scale)  # a copy, since `speed` and `weight` may change
    # The baselines are imported on demand, to keep their libraries out of a vehicle's memory.
    if parameters.pure:
        from oaadmm_ros.baselines.pure import PureAgent

        return PureAgent(name, parameters, incarnation)
    if parameters.method == "ampip":
        from oaadmm_ros.baselines.ampip import AmpIp

        return Agent(name, parameters, incarnation, AmpIp, Optimiser(parameters))
    if parameters.method == "tdcr":
        from oaadmm_ros.baselines.tdcr import Tdcr

        return Agent(name, parameters, incarnation, Tdcr, Optimiser(parameters))
    return Agent(name, parameters, incarnation, NegotiatedCoordination, AdmmOptimiser(parameters))
