"""One vehicle's side of OA-ADMM: its copies z of its own and its neighbours' plans, with their lambda and rho."""

import importlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from oaadmm_ros.admm.adaptation import distance_phi, own_phi
from oaadmm_ros.admm.similarity import filtered_mu
from oaadmm_ros.admm.updates import lambda_update
from oaadmm_ros.agent.copies import MAX_COUPLED, z_update
from oaadmm_ros.agent.neighbours import Neighbour
from oaadmm_ros.agent.resampling import extrapolating, fading, holding
from oaadmm_ros.errors import InputError
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.shapes import separation
from oaadmm_ros.timing import STAGES

STALE = 2.0  # s after which a neighbour's plan is no longer negotiated with
NEAR = 4.0  # m between bodies' circles, at some stage, for two plans to be coupled
CAPSULE_CLEARANCE = 0.2  # m
_Z, _MULTIPLIER, _RHO, _MU = slice(0, 2), slice(2, 4), slice(4, 5), slice(5, 6)

# (distance (m, stages), safe distance (m, 1), parameters) -> phi (m, stages)
Phi = Callable[[np.ndarray, np.ndarray, Parameters], np.ndarray]


def paper_phi(distance: np.ndarray, safe_distance: np.ndarray, p: Parameters) -> np.ndarray:
    return distance_phi(distance, safe_distance, p.phi_exponent, p.phi_min, p.phi_max)


def load_phi(vehicle: Parameters) -> Phi:
    """The function that the parameter `phi` names, tried once so that a mistake shows before anything moves."""
    if not vehicle.phi:
        return paper_phi
    module, _, name = vehicle.phi.partition(":")
    try:
        phi = getattr(importlib.import_module(module), name)
        trial = np.asarray(phi(np.linspace(0, 30, 2 * STAGES + 2).reshape(2, -1), np.full((2, 1), 2.0), vehicle), float)
    except Exception as error:
        raise InputError(f"phi: cannot use {vehicle.phi!r} as module:function: {type(error).__name__}: {error}") from error
    if trial.shape != (2, STAGES + 1) or not np.all(np.isfinite(trial) & (trial > 0)):
        raise InputError(f"phi: {vehicle.phi!r} must return positive, finite values in the shape of its first argument")
    return phi


class Consensus:
    """Row 0 of each array is the vehicle itself; the others are its coupled neighbours."""

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._phi = vehicle, load_phi(vehicle)
        self._adaptive = vehicle.method == "oaadmm"
        self._weight = vehicle.rho_scale * vehicle.weight
        self._coupled: list[Neighbour] = []
        self._values = np.zeros((0, STAGES + 1, 6))
        self.primal_residual = self.dual_residual = self.largest_rho = 0.0

    def reset(self) -> None:
        self._coupled, self._values = [], self._values[:0]
        self.primal_residual = self.dual_residual = self.largest_rho = 0.0

    def advance(self, elapsed: float) -> None:
        if self._coupled:
            ends = extrapolating(elapsed)[-1] @ self._values[..., _Z]
            self._values = holding(elapsed) @ self._values
            self._values[:, -1, _Z] = ends

    def update(self, plan: np.ndarray, neighbours: Iterable[Neighbour], new_period: bool) -> tuple[np.ndarray, np.ndarray] | None:
        """The z-, lambda- and rho-updates. Returns the target and the weight for the next x-update."""
        coupled, boxes = self._couple(plan, neighbours)
        if not coupled:
            self.reset()
            return None
        x, vehicle = boxes[..., :2], self._vehicle
        radii = boxes[1:, :1, 4] + vehicle.width / 2
        if vehicle.pure:
            boxes[..., 4] = 0  # capsules
            apart = separation(boxes[0], boxes[1:])
            distance, slack = apart[..., 0], apart[..., 0] - radii - CAPSULE_CLEARANCE
        else:
            apart = separation(boxes[0], boxes[1:])
            distance, slack = apart[..., 0] + radii, apart[..., 0] - vehicle.clearance
        next_rho = self.rho_update(distance, radii)
        values = self._values_for(coupled, x, next_rho)
        multiplier, rho = values[..., _MULTIPLIER], values[..., _RHO]

        z = z_update(x, multiplier, rho, apart[..., 1:], slack)
        residual, change = x - z, rho * (z - values[..., _Z])
        mu: np.ndarray | float = 1.0
        if new_period and self._adaptive:
            mu = values[..., _MU] = filtered_mu(values[..., _MU], rho, self._weight, vehicle.eta)
        values[..., _MULTIPLIER] = lambda_update(multiplier, mu, rho, residual)
        values[..., _Z], values[..., _RHO] = z, next_rho
        self.primal_residual, self.dual_residual = math.sqrt(np.vdot(residual, residual)), math.sqrt(np.vdot(change, change))
        self.largest_rho = float(next_rho.max())
        if not math.isfinite(self.primal_residual + self.largest_rho):
            self.reset()
            return None
        return self._pull()

    def rho_update(self, distance: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """rho_ij = w phi(d_ij) and rho_ii = w mean_j(phi^a). (m, stages) -> (1 + m, stages, 1)"""
        vehicle = self._vehicle
        phi = np.ones((len(distance) + 1, STAGES + 1))
        if self._adaptive:
            phi[1:] = self._phi(np.maximum(distance, 0), vehicle.phi_distance * radii, vehicle)
            phi[0] = own_phi(phi[1:], vehicle.phi_exponent)
        return self._weight * phi[..., None]

    def share(self, x: float, y: float) -> None:
        """Puts each neighbour's z, lambda and rho into the reply to it, relative to the own position."""
        copies = (self._values[1:, :, :5] - (x, y, 0, 0, 0)).astype(np.float32)
        for neighbour, copy in zip(self._coupled, copies, strict=True):
            neighbour.reply.copy = copy

    def _couple(self, plan: np.ndarray, neighbours: Iterable[Neighbour]) -> tuple[list[Neighbour], np.ndarray]:
        """The neighbours whose plans come near, and everyone's boxes (1 + m, stages, 5) on the present stages."""
        heard = [n for n in neighbours if n.silence < STALE]
        boxes = np.zeros((len(heard) + 1, STAGES + 1, 5))
        if not heard:
            return [], boxes
        vehicle = self._vehicle
        bodies = np.array([(0, 0, 0, vehicle.length / 2, vehicle.width / 2)] + [n.body for n in heard])
        boxes[0, :, :3] = plan[:, :3]
        boxes[1:, :, :3] = _resampled(heard, np.array([n.message.plan for n in heard], float), extrapolating)
        boxes += bodies[:, None]
        offsets, radii = boxes[1:, :, :2] - plan[:, :2], np.hypot(bodies[:, 3], bodies[:, 4])
        offsets *= offsets
        closest = np.sqrt((offsets[..., 0] + offsets[..., 1]).min(axis=1)) - radii[1:]
        limit = NEAR + radii[0]
        if len(heard) > MAX_COUPLED:
            limit = min(limit, np.partition(closest, MAX_COUPLED)[MAX_COUPLED])
        rows = np.flatnonzero(closest < limit).tolist()
        return [heard[row] for row in rows], boxes if len(rows) == len(heard) else boxes[[0] + [row + 1 for row in rows]]

    def _values_for(self, coupled: list[Neighbour], x: np.ndarray, rho: np.ndarray) -> np.ndarray:
        """Keeps the rows of neighbours that stay coupled; newcomers start at z = x and lambda = 0."""
        if coupled != self._coupled:
            values = np.zeros((len(x), STAGES + 1, 6))
            values[..., _Z], values[..., _RHO] = x, rho
            old = dict(zip([None, *self._coupled], self._values, strict=False))
            for row, neighbour in enumerate([None, *coupled]):
                if neighbour in old:
                    values[row] = old[neighbour]
            self._coupled, self._values = coupled, values
        return self._values

    def _pull(self) -> tuple[np.ndarray, np.ndarray]:
        """Folds  sum_j lambda_j'(x - z_j) + rho_j/2 |x - z_j|^2,  over every copy of this plan, into one term."""
        own = self._values[0]
        weight, moment = own[:, _RHO], own[:, _RHO] * own[:, _Z] - own[:, _MULTIPLIER]
        senders = [n for n in self._coupled if n.link.copy is not None]
        if senders:
            copies = _resampled(senders, np.array([n.link.copy for n in senders], float), fading)
            z, rho = copies[..., _Z] + np.array([n.body[:2] for n in senders])[:, None], np.maximum(copies[..., _RHO], 0)
            weight, moment = weight + np.add.reduce(rho), moment + np.add.reduce(rho * z - copies[..., _MULTIPLIER])
        return moment / weight, weight[:, 0]


def _resampled(senders: list[Neighbour], values: np.ndarray, matrix_for: Callable[[float], np.ndarray]) -> np.ndarray:
    ages = [n.latency + n.silence for n in senders]
    if max(ages) - min(ages) < 1e-3:
        return matrix_for(ages[0]) @ values
    return np.array([matrix_for(age) for age in ages]) @ values
