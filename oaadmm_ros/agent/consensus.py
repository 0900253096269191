"""One vehicle's side of OA-ADMM: whom it negotiates with, and the geometry that the updates need."""

import importlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from oaadmm_ros.agent.copies import MAX_COUPLED, Copies, Rules
from oaadmm_ros.agent.neighbours import Neighbour
from oaadmm_ros.agent.resampling import holding
from oaadmm_ros.errors import InputError
from oaadmm_ros.kernels import sizes as c
from oaadmm_ros.native import kernel
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import STAGE, STAGES

STALE = 2.0  # s after which a neighbour's plan is no longer negotiated with
CAPSULE_CLEARANCE = 0.2  # m
MAX_PUSH = 0.3  # m: the bound on lambda, over rho_scale
OUTDATED = 1.5  # m between a plan and a copy of it
_NO_COPY = np.zeros((STAGES + 1, 5), np.float32)

# (distance (m, stages), safe distance (m, 1), parameters) -> phi (m, stages)
Phi = Callable[[np.ndarray, np.ndarray, Parameters], np.ndarray]


def load_phi(vehicle: Parameters) -> Phi | None:
    """The function that the parameter `phi` names, tried once so that a mistake shows before anything moves."""
    if not vehicle.phi:
        return None
    module, _, name = vehicle.phi.partition(":")
    try:
        phi = getattr(importlib.import_module(module), name)
        trial = np.asarray(phi(np.linspace(0, 30, 2 * STAGES + 2).reshape(2, -1), np.full((2, 1), 2.0), vehicle), float)
    except Exception as error:
        raise InputError(
            f"phi: cannot use {vehicle.phi!r} as module:function: {type(error).__name__}: {error}"
        ) from error
    if trial.shape != (2, STAGES + 1) or not np.all(np.isfinite(trial) & (trial > 0)):
        raise InputError(f"phi: {vehicle.phi!r} must return positive, finite values in the shape of its first argument")
    return phi


class Consensus:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._adaptive = vehicle, vehicle.method == "oaadmm"
        self._phi = load_phi(vehicle) if self._adaptive else None
        weight = vehicle.rho_scale * vehicle.weight
        # `clearance` is a wish that a queue or a narrow lane never grants, so lambda needs a bound.
        # And a copy made before the pace jumped would pull across the curve.
        bounds = () if vehicle.pure else (MAX_PUSH * weight, OUTDATED)
        self.copies = Copies(STAGES + 1, Rules(weight, vehicle.eta, vehicle.phi_exponent, *bounds))
        self._coupled: list[Neighbour] = []
        body = (
            vehicle.length / 2,
            vehicle.width / 2,
            vehicle.pure,
            CAPSULE_CLEARANCE if vehicle.pure else vehicle.clearance,
        )
        phi_range = (vehicle.phi_min, vehicle.phi_max) if self._adaptive else (1.0, 1.0)
        self._settings = np.array([*body, vehicle.phi_distance, vehicle.phi_exponent, *phi_range])
        self._seats = 0

    def reset(self) -> None:
        if self._coupled:
            self._coupled = []
            self.copies.clear()

    def advance(self, elapsed: float) -> None:
        if self._coupled:
            self.copies.shift(holding(elapsed))

    def update(
        self, plan: np.ndarray, neighbours: Iterable[Neighbour], lookahead: float, new_period: bool
    ) -> np.ndarray | None:
        """The z-, lambda- and rho-updates against the neighbours' newest plans.

        Returns the copies' pull on the next x-update, or None if no plan comes near.
        """
        vehicle, (x, y, _, speed) = self._vehicle, plan[0, :4].tolist()
        reach = vehicle.length / 2 + vehicle.clearance + c.NEAR + max(speed, vehicle.top_speed) * STAGES * STAGE
        heard = []
        for n in neighbours:
            beyond = math.hypot(n.message.x - x, n.message.y - y) - reach
            if n.silence < STALE and (beyond < 0 or beyond < n.reach):
                heard.append(n)
        if not heard:
            self.reset()
            return None
        met = self._encounter(plan, heard, lookahead)

        closest = met[:, -1].tolist()
        limit = min(c.NEAR, sorted(closest)[MAX_COUPLED]) if len(heard) > MAX_COUPLED else c.NEAR
        near = [place for place, slack in enumerate(closest) if slack < limit]
        if not near:
            self.reset()
            return None
        self._coupled = [heard[place] for place in near]
        encounters = (met if len(near) == len(heard) else met.take(near, axis=0))[:, :-1].reshape(
            len(near), STAGES + 1, -1
        )
        if self._phi:
            safe = vehicle.phi_distance * np.array([[n.path.width + vehicle.width] for n in self._coupled]) / 2
            encounters[..., c.PHI - c.KEPT] = self._phi(encounters[..., c.DISTANCE - c.KEPT], safe, vehicle)
        self.copies.update(self._coupled, plan[:, :2], encounters.swapaxes(0, 1), new_period and self._adaptive)
        if not math.isfinite(self.copies.primal_residual + self.copies.largest_rho):
            self.reset()
            return None
        return self.copies.pull

    def _encounter(self, plan: np.ndarray, heard: list[Neighbour], lookahead: float) -> np.ndarray:
        """A row for each neighbour, as kernels/encounter.py describes. It is valid until the next call."""
        if self._seats != len(heard):
            self._seats, encounter = len(heard), kernel("encounter")
            rows, self._met = (np.zeros((len(heard), size)) for size in (encounter.inputs, encounter.outputs))
            self._meet = encounter.tied(rows, self._met)
            ends = np.cumsum([plan.size, len(self._settings), 5])
            self._own, settings, self._facts, self._theirs = np.split(rows, ends, axis=1)
            settings[:] = self._settings
        facts = []
        arrays: list[np.ndarray] = []
        for n in heard:
            age = n.latency + n.silence + lookahead - n.message.lookahead
            facts.append((n.message.x, n.message.y, n.path.length / 2, n.path.width / 2, age))
            arrays += n.message.plan, _NO_COPY if n.link.copy is None else n.link.copy
        self._own[:], self._facts[:] = plan.ravel(), facts
        self._theirs[:] = np.concatenate(arrays, axis=None).reshape(len(heard), -1)
        self._meet()
        return self._met

    def share(self, x: float, y: float) -> None:
        """Puts each neighbour's z, lambda and rho into the reply to it, relative to the own position."""
        if self._coupled:
            kept = self.copies.kept[:, 1:, :5].swapaxes(0, 1).copy()
            rows = kept.reshape(-1, 5)
            rows[:, 0] -= x
            rows[:, 1] -= y
            copies = kept.astype(np.float32)
            for place, neighbour in enumerate(self._coupled):
                neighbour.reply.copy = copies[place]
