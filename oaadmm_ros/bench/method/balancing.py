"""Residual balancing (He, Yang and Wang, 2000), the usual way to adapt rho, as a yardstick for phi and mu."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.optimiser.oa_admm import AdmmOptimiser
from oaadmm_ros.agent.optimiser.prices import FOLLOWER_RHO, LEAST_PRICE
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import Outcome


class Balancing(NamedTuple):
    step: float  # the factor by which rho changes in a round
    tolerance: float  # how many times one residual may be the other
    dual_weight: float  # the two have different units
    span: float  # rho stays within this factor of `rho_scale`

    def next_factor(self, factor: float, primal: float, dual: float) -> float:
        if primal > self.tolerance * self.dual_weight * dual:
            factor *= self.step
        elif self.dual_weight * dual > self.tolerance * primal:
            factor /= self.step
        return min(max(factor, 1 / self.span), self.span)


class BalancedOptimiser(AdmmOptimiser):
    """For the method `admm`. The copies along the path and those beside it each have a rho of their own."""

    def __init__(self, vehicle: Parameters, balancing: Balancing) -> None:
        super().__init__(vehicle)
        self._balancing, self.along, self.beside = balancing, 1.0, 1.0
        self._last_copy: tuple[np.ndarray, np.ndarray] | None = None  # its times, and its stations

    def _round(self, paths: PathManager, situation: Situation, neighbours: Collection[Neighbour], first: bool) -> Plan:
        copies_are_due = self._rounds % self.sideways_every == 0
        plan, vehicle, copies = (
            super()._round(paths, situation, neighbours, first),
            self._vehicle,
            self._consensus.copies,
        )
        if copies_are_due:
            self.beside = self._balancing.next_factor(self.beside, copies.primal_residual, copies.dual_residual)
            copies.weigh(self.beside * vehicle.rho_scale * vehicle.weight)
        self._balance_along(situation.now)
        self._prices.weigh(self.along * vehicle.rho_scale)
        return plan

    def _balance_along(self, now: float) -> None:
        """Where the station bound has no price, the copy is just the plan."""
        bound, rho = self._station_bound, FOLLOWER_RHO * self.along * self._vehicle.rho_scale
        times, copy = now + bound.times, np.minimum(self._outcome[Outcome.reach], bound.stations)
        priced = rho * self._outcome[Outcome.excess] > LEAST_PRICE
        if self._last_copy and priced.any():
            dual = rho * np.abs(copy - np.interp(times, *self._last_copy))[priced].max()
            self.along = self._balancing.next_factor(self.along, self._prices.primal_residual, dual)
        self._last_copy = times, copy
