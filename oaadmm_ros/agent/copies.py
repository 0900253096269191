"""A body's copies z of its own and its neighbours' plans, with their lambda, rho and mu. Any kind of body will do."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from oaadmm_ros.admm.adaptation import own_phi
from oaadmm_ros.kernels import sizes as c
from oaadmm_ros.native import kernel

MAX_COUPLED = c.COPY_COUNTS[-1]


class Rules(NamedTuple):
    weight: float  # the paper's w
    eta: float
    exponent: float  # its a
    max_multiplier: float = 1e30
    max_miss: float = 1e30  # a neighbour's copy that is further than this from the plan is ignored


class Copies:
    """Arrays are (stage, body, ...), with the body itself first. kernels/copies.py has the formulas."""

    def __init__(self, stages: int, rules: Rules) -> None:
        self._stages, self._rules = stages, rules
        self.clear()

    def clear(self) -> None:
        self.neighbours: Sequence[Hashable] = []
        self.kept = np.zeros((self._stages, 0, c.KEPT))
        self.pull = np.zeros((self._stages, 3))  # target x, target y, weight
        self.primal_residual = self.dual_residual = self.largest_rho = 0.0

    def shift(self, matrix: np.ndarray) -> None:
        """Moves everything on in time by a resampling matrix, whose one further row makes z's last stage."""
        moved = matrix.dot(self.kept.reshape(self._stages, -1)).reshape(self._stages + 1, -1, c.KEPT)
        moved[-2, :, c.Z] = moved[-1, :, c.Z]
        self.kept = moved[:-1]

    def update(self, neighbours: Sequence[Hashable], x: np.ndarray, encounters: np.ndarray, forget: bool) -> None:
        """One z-, lambda- and rho-update, after which `pull` serves the next x-update.

        x: (stages, 2), the own plan. encounters: (stages, m, ...), the columns after KEPT in kernels/sizes.py.
        `forget` applies mu, which is for the first round of a period.
        """
        count = len(neighbours) + 1
        if neighbours != self.neighbours:
            self._seat(neighbours, x, encounters)
        rows = self._rows
        rows[:, :count, : c.KEPT], rows[:, 1:count, c.KEPT :] = self.kept, encounters
        rows[:, 0, c.X], rows[:, 0, c.RULES.start] = x, forget
        self._run()
        self.kept, self.pull = self._result[:, :count], self._result[:, -1, :3]
        primal, dual, largest = self._result[:, -1, 3:].T.tolist()
        self.primal_residual, self.dual_residual, self.largest_rho = (
            math.sqrt(sum(primal)),
            math.sqrt(sum(dual)),
            max(largest),
        )

    def _seat(self, neighbours: Sequence[Hashable], x: np.ndarray, encounters: np.ndarray) -> None:
        """Neighbours that stay keep their values; newcomers start at z = x and lambda = 0."""
        kept = np.zeros((self._stages, len(neighbours) + 1, c.KEPT))
        phi, rules = encounters[..., c.PHI - c.KEPT], self._rules
        kept[:, 0, c.Z], kept[:, 1:, c.Z] = x, encounters[..., :2]
        kept[:, 0, c.RHO], kept[:, 1:, c.RHO] = rules.weight * own_phi(phi.T, rules.exponent), rules.weight * phi
        old = dict(zip([self, *self.neighbours], self.kept.swapaxes(0, 1), strict=False))
        for place, body in enumerate([self, *neighbours]):
            if body in old:
                kept[:, place] = old[body]
        size = c.COPY_COUNTS[bisect_left(c.COPY_COUNTS, len(neighbours))]
        self.neighbours, self.kept, self._result = neighbours, kept, np.zeros((self._stages, size + 2, c.KEPT))
        # Rows that no neighbour fills have no normal, and so no effect.
        self._rows = np.zeros((self._stages, size + 1, c.COLUMNS))
        self._rows[..., c.RHO] = 1.0
        self._rows[:, 0, c.RULES] = 0.0, len(neighbours), *rules
        self._run = kernel(f"admm_stage_{size}").tied(self._rows.reshape(self._stages, -1), self._result)
