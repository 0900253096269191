"""Chooses the agent for a method."""

from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.negotiator import Negotiator
from oaadmm_ros.parameters import Parameters


def make_agent(name: str, parameters: Parameters, incarnation: int) -> Agent:
    """`incarnation` is a number that no other agent has or has had; take it at random, below 2**63."""
    # The baselines are imported on demand, to keep their libraries out of a vehicle's memory.
    if parameters.method == "ampip":
        from oaadmm_ros.baselines.ampip import AmpIp

        return AmpIp(name, parameters, incarnation)
    if parameters.method == "tdcr":
        from oaadmm_ros.baselines.tdcr import Tdcr

        return Tdcr(name, parameters, incarnation)
    return Negotiator(name, parameters, incarnation)
