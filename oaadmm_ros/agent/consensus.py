"""One vehicle's side of OA-ADMM: whom it negotiates with, and the geometry that the updates need."""

import importlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from oaadmm_ros.admm.adaptation import distance_phi, own_phi
from oaadmm_ros.agent.copies import MAX_COUPLED, Copies, Rules
from oaadmm_ros.agent.neighbours import Neighbour
from oaadmm_ros.agent.resampling import extrapolating, fading, holding
from oaadmm_ros.errors import InputError
from oaadmm_ros.native import kernel
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import STAGE, STAGES

STALE = 2.0  # s after which a neighbour's plan is no longer negotiated with
NEAR = 4.0  # m between bodies, at some stage, for two plans to be coupled
CAPSULE_CLEARANCE = 0.2  # m
MAX_PUSH = 0.3  # m: the bound on lambda, over rho_scale
OUTDATED = 1.5  # m between a plan and a copy of it
_NO_COPY = np.zeros((STAGES + 1, 5), np.float32)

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
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._phi = vehicle, load_phi(vehicle)
        self._adaptive = vehicle.method == "oaadmm"
        self._weight = vehicle.rho_scale * vehicle.weight
        # `clearance` is a wish that a queue or a narrow lane never grants, so lambda needs a bound.
        # And a copy made before the pace jumped would pull across the curve.
        bounds = () if vehicle.pure else (MAX_PUSH * self._weight, OUTDATED)
        self.copies = Copies(STAGES + 1, Rules(self._weight, vehicle.eta, *bounds))
        self._coupled: list[Neighbour] = []
        self._own = 0.0, 0.0, 0.0, vehicle.length / 2, vehicle.width / 2
        self._separation = kernel("separation")

    def reset(self) -> None:
        if self._coupled:
            self._coupled = []
            self.copies.clear()

    def advance(self, elapsed: float) -> None:
        if self._coupled:
            self.copies.shift(holding(elapsed), extrapolating(elapsed)[-1])

    def update(self, plan: np.ndarray, neighbours: Iterable[Neighbour], new_period: bool) -> Copies | None:
        """The z-, lambda- and rho-updates against the neighbours' newest plans; None if none comes near."""
        vehicle, (x, y, _, speed) = self._vehicle, plan[0, :4].tolist()
        reach = vehicle.length / 2 + NEAR + max(speed, vehicle.top_speed) * STAGES * STAGE
        heard = [n for n in neighbours if n.silence < STALE and math.hypot(n.message.x - x, n.message.y - y) < reach + n.reach]
        if not heard:
            self.reset()
            return None
        ages = [n.latency + n.silence for n in heard]
        bodies = np.array([self._own + n.body for n in heard])
        pairs = np.empty((STAGES + 1, len(heard), 10))
        pairs[:] = bodies
        pairs[..., :3] = plan[:, None, :3]
        pairs[..., 5:8] += _resampled([n.message.plan for n in heard], ages, extrapolating)
        if vehicle.pure:
            pairs[..., 4] = pairs[..., 9] = 0  # capsules
        apart = self._separation(pairs)

        closest = np.minimum.reduce(apart[..., 0]).tolist()
        limit = min(NEAR, sorted(closest)[MAX_COUPLED]) if len(heard) > MAX_COUPLED else NEAR
        near = [place for place, gap in enumerate(closest) if gap < limit]
        if not near:
            self.reset()
            return None
        if len(near) < len(heard):
            heard, ages = [heard[place] for place in near], [ages[place] for place in near]
            pairs, apart, bodies = pairs.take(near, axis=1), apart.take(near, axis=1), bodies.take(near, axis=0)

        radii, gap = bodies[:, 9] + vehicle.width / 2, apart[..., 0]
        next_rho = self.rho_update(gap.T if vehicle.pure else (gap + radii).T, radii[:, None])
        gap -= radii + CAPSULE_CLEARANCE if vehicle.pure else vehicle.clearance
        positions = np.concatenate((plan[:, None, :2], pairs[..., 5:7]), axis=1)
        theirs = _resampled([_NO_COPY if n.link.copy is None else n.link.copy for n in heard], ages, fading)
        theirs[..., :2] += bodies[:, 5:7]
        self._coupled = heard
        self.copies.update(heard, positions, apart, next_rho.T, theirs, new_period and self._adaptive)
        if not math.isfinite(self.copies.primal_residual + self.copies.largest_rho):
            self.reset()
            return None
        return self.copies

    def rho_update(self, distance: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """rho_ij = w phi(d_ij) and rho_ii = w mean_j(phi^a). (m, stages) -> (1 + m, stages)"""
        vehicle = self._vehicle
        if not self._adaptive:
            return np.full((len(distance) + 1, STAGES + 1), self._weight)
        phi = self._phi(np.maximum(distance, 0.0), vehicle.phi_distance * radii, vehicle)
        return self._weight * np.concatenate((own_phi(phi, vehicle.phi_exponent)[None], phi))

    def share(self, x: float, y: float) -> None:
        """Puts each neighbour's z, lambda and rho into the reply to it, relative to the own position."""
        if self._coupled:
            kept = self.copies.kept.swapaxes(0, 1).copy()
            kept.view(complex)[..., 0] -= complex(x, y)
            copies = kept[..., :5].astype(np.float32)
            for place, neighbour in enumerate(self._coupled, 1):
                neighbour.reply.copy = copies[place]


def _resampled(arrays: list[np.ndarray], ages: list[float], matrix_for: Callable[[float], np.ndarray]) -> np.ndarray:
    """m of (stages, k), each as old as its age -> (stages, m, k) on the present stages."""
    if max(ages) - min(ages) < 1e-3:
        return (matrix_for(ages[0]) @ np.concatenate(arrays, axis=1, dtype=float)).reshape(STAGES + 1, len(ages), -1)
    return (np.array([matrix_for(age) for age in ages]) @ np.array(arrays, float)).swapaxes(0, 1)
