"""A body's copies z of its own and its neighbours' plans, with their lambda, rho and mu. Any kind of body will do."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from oaadmm_ros.admm.adaptation import own_phi
from oaadmm_ros.native.layouts import (
    COPY_COUNTS,
    AdmmNeighbour,
    AdmmOwn,
    AdmmRules,
    AdmmSummary,
    Encounter,
    KeptCopy,
    Pull,
)
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.packing import span

MAX_COUPLED = COPY_COUNTS[-1]
UNBOUNDED = 1e30
_FIGURES = span(AdmmSummary.primal_residual, AdmmSummary.largest_rho)


class Rules(NamedTuple):
    weight: float  # the paper's w
    eta: float
    exponent: float  # its a
    firmness: float = 1.0  # of the clearance; under 1, it gives way
    max_miss: float = UNBOUNDED  # a neighbour's copy that is further than this from the plan is ignored
    forgets_first: bool = False  # mu applies before the z-update


class Copies:
    """Arrays are (stage, body, ...), with the body itself first. native/kernels/admm.py has the formulas."""

    def __init__(self, stages: int, rules: Rules) -> None:
        self._stages, self._rules = stages, rules
        self.clear()

    def clear(self) -> None:
        self.neighbours: Sequence[Hashable] = []
        self.kept = np.zeros((self._stages, 0, KeptCopy.size))
        self.pull = np.zeros((self._stages, Pull.size))
        self.primal_residual = self.dual_residual = self.largest_rho = 0.0

    def weigh(self, weight: float) -> None:
        self._rules = self._rules._replace(weight=weight)
        if self.neighbours:
            self._rule_rows[:, AdmmRules.weight] = weight

    def shift(self, matrix: np.ndarray) -> None:
        """Moves everything on in time by a resampling matrix, whose one further row makes z's last stage."""
        moved = matrix.dot(self.kept.reshape(self._stages, -1)).reshape(self._stages + 1, -1, KeptCopy.size)
        moved[-2, :, KeptCopy.z] = moved[-1, :, KeptCopy.z]
        self.kept = moved[:-1]

    def update(self, neighbours: Sequence[Hashable], x: np.ndarray, encounters: np.ndarray, forget: bool) -> None:
        """One z-, lambda- and rho-update, after which `pull` serves the next x-update.

        x: (stages, 2), the own plan. encounters: (stages, m) of Encounter.
        `forget` applies mu, which is for the first round of a period.
        """
        count = len(neighbours) + 1
        if neighbours != self.neighbours:
            self._rearrange(neighbours, x, encounters)
        rows, summary = self._rows, self._result[:, -1]
        rows[:, :count, AdmmNeighbour.kept], rows[:, 1:count, AdmmNeighbour.encounter] = self.kept, encounters
        rows[:, 0, AdmmOwn.x], self._rule_rows[:, AdmmRules.forgets] = x, forget
        self._run()
        self.kept, self.pull = self._result[:, :count], summary[:, : Pull.size]
        primal, dual, largest = summary[:, _FIGURES].T.tolist()
        self.primal_residual, self.dual_residual = math.sqrt(max(primal)), math.sqrt(sum(dual))
        self.largest_rho = max(largest)

    def _rearrange(self, neighbours: Sequence[Hashable], x: np.ndarray, encounters: np.ndarray) -> None:
        """Neighbours that stay keep their values; newcomers start at z = x and lambda = 0."""
        kept = np.zeros((self._stages, len(neighbours) + 1, KeptCopy.size))
        phi, rules = encounters[..., Encounter.phi], self._rules
        kept[:, 0, KeptCopy.z], kept[:, 1:, KeptCopy.z] = x, encounters[..., Encounter.x]
        kept[:, 0, KeptCopy.rho] = rules.weight * own_phi(phi.T, rules.exponent)
        kept[:, 1:, KeptCopy.rho] = rules.weight * phi
        old = dict(zip([self, *self.neighbours], self.kept.swapaxes(0, 1), strict=False))
        for place, body in enumerate([self, *neighbours]):
            if body in old:
                kept[:, place] = old[body]
        size = COPY_COUNTS[bisect_left(COPY_COUNTS, len(neighbours))]
        self.neighbours, self.kept = neighbours, kept
        self._result = np.zeros((self._stages, size + 2, KeptCopy.size))
        # Rows that no neighbour fills have no normal, and so no effect.
        self._rows = np.zeros((self._stages, size + 1, AdmmNeighbour.size))
        self._rows[..., KeptCopy.rho], self._rule_rows = 1.0, self._rows[:, 0, AdmmOwn.rules]
        for name, value in (rules._asdict() | {"neighbours": len(neighbours)}).items():
            self._rule_rows[:, getattr(AdmmRules, name)] = value
        self._run = kernel(f"admm_stage_{size}").tied(self._rows.reshape(self._stages, -1), self._result)
