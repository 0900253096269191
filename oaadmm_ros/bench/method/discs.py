"""Four holonomic discs that cross at once, under the pure algorithm."""

from dataclasses import dataclass

import numpy as np

from oaadmm_ros.admm import distance_phi
from oaadmm_ros.agent.optimiser.copies import Copies, Rules
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import Copy, Encounter, Pull

RADIUS, ARM, SPEED = 0.25, 4.0, 1.0  # m, m, m/s
SPARE = 0.05  # m that the copies keep beyond touching
MAX_ACCELERATION = 2.0
STEP, STAGES, TIMEOUT = 0.1, 20, 30.0
SPEED_WEIGHT, LANE_WEIGHT, INPUT_WEIGHT = 1.0, 1.0, 0.1

_TIMES = np.arange(1, STAGES + 1) * STEP
_TO_SPEED = np.tri(STAGES) * STEP
_TO_PLACE = _TO_SPEED * (_TIMES[:, None] - _TIMES + STEP / 2)
_RUN_ON = np.array([0] * (STAGES - 2) + [-1, 2])
_SHIFT = np.vstack((np.eye(STAGES, k=1) + np.diag([0] * (STAGES - 1) + [1]), _RUN_ON))


@dataclass
class Crossing:
    timeout: bool
    violation: bool
    delay: float | None  # mean over the discs
    mean_squared_violation: float  # over the steps in which there is one


class Disc:
    """Places are complex numbers in the disc's own frame, in which it drives along the real axis."""

    def __init__(self, heading: complex, weight: float, offset: float) -> None:
        self.heading, self.place, self.velocity = heading, complex(-ARM, -offset), complex(SPEED)
        self._offset = offset
        self.copies = Copies(STAGES, Rules(weight, Parameters.eta, Parameters.phi_exponent))
        self.plan = (self.place + self.velocity * _TIMES) * heading

    def x_update(self) -> complex:
        """A double integrator that keeps speed and lane, drawn to the copies: one linear system for each axis."""
        free, weight = self.place + self.velocity * _TIMES, self.copies.pull[:, Pull.weight]
        target = self.copies.pull[:, Pull.target] @ (1, 1j) / self.heading
        pull, effort = _TO_PLACE.T * weight, INPUT_WEIGHT * np.eye(STAGES)
        along = np.linalg.solve(
            effort + pull @ _TO_PLACE + SPEED_WEIGHT * _TO_SPEED.T @ _TO_SPEED,
            pull @ (target - free).real + SPEED_WEIGHT * _TO_SPEED.sum(axis=0) * (SPEED - self.velocity.real),
        )
        across = np.linalg.solve(
            effort + pull @ _TO_PLACE + LANE_WEIGHT * _TO_PLACE.T @ _TO_PLACE,
            pull @ (target - free).imag - LANE_WEIGHT * _TO_PLACE.T @ (free.imag + self._offset),
        )
        inputs = along + 1j * across
        inputs /= np.maximum(np.abs(inputs) / MAX_ACCELERATION, 1)
        self.plan = (free + _TO_PLACE @ inputs) * self.heading
        return complex(inputs[0])

    def advance(self, acceleration: complex) -> None:
        self.place += STEP * (self.velocity + acceleration * STEP / 2)
        self.velocity += STEP * acceleration
        self.plan = np.append(self.plan[1:], _RUN_ON @ self.plan)
        self.copies.shift(_SHIFT)


def _pairs(values: np.ndarray) -> np.ndarray:
    return np.stack((values.real, values.imag), axis=-1)


def _negotiate(discs: list[Disc], safe_distance: float | None) -> None:
    heard = [disc.copies.kept.copy() for disc in discs]
    for number, disc in enumerate(discs):
        others = [other for other in range(len(discs)) if other != number]
        plans = np.stack([discs[other].plan for other in others], axis=1)
        apart = disc.plan[:, None] - plans
        distance, rows = np.maximum(np.abs(apart), 1e-9), np.zeros((STAGES, len(others), Encounter.size))
        rows[..., Encounter.x], rows[..., Encounter.normal], rows[..., Encounter.slack] = (
            _pairs(plans),
            _pairs(apart / distance),
            distance - 2 * RADIUS - SPARE,
        )
        shape = Parameters.phi_exponent, Parameters.phi_min, Parameters.phi_max
        rows[..., Encounter.phi] = 1.0 if safe_distance is None else distance_phi(distance, safe_distance, *shape)
        for place, other in enumerate(others):
            if heard[other].size:
                rows[:, place, Encounter.their_copy] = heard[other][:, number + (number < other), : Copy.size]
        disc.copies.update(others, _pairs(disc.plan), rows, forget=safe_distance is not None)


def cross(weight: float, safe_distance: float | None, offset: float) -> Crossing:
    """Without a `safe_distance`, plain ADMM. The discs keep `offset` to the right of the centre line.

    Those on the horizontal road have twice the weight.
    """
    discs = [Disc(1j**quarter, weight * (2 - quarter % 2), offset) for quarter in range(4)]
    finished: dict[int, float] = {}
    violations = []
    for step in range(1, round(TIMEOUT / STEP) + 1):
        _negotiate(discs, safe_distance)
        for number, disc in enumerate(discs):
            disc.advance(disc.x_update())
            if disc.place.real >= ARM:
                finished.setdefault(number, step * STEP - (disc.place.real - ARM) / disc.velocity.real)
        places = np.array([disc.place * disc.heading for disc in discs])
        if (overlap := 2 * RADIUS - np.abs(places[:, None] - places)[np.triu_indices(4, 1)].min()) > 0:
            violations.append(overlap**2)
        if len(finished) == len(discs):
            break
    delay = float(np.mean(list(finished.values()))) - 2 * ARM / SPEED if len(finished) == len(discs) else None
    return Crossing(delay is None, bool(violations), delay, float(np.mean(violations)) if violations else 0.0)
