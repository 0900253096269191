"""One vehicle's side of OA-ADMM: whom it negotiates with, and the geometry that the updates need."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.optimiser.copies import MAX_COUPLED, UNBOUNDED, Copies, Rules
from oaadmm_ros.agent.optimiser.resampling import holding
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.timing import STAGE, STAGES
from oaadmm_ros.native.layouts import NEAR, PLAN_POINTS, XY, Copy, Encounter, EncounterRules, Encounters, EncounterTask
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.packing import span

STALE = 2.0  # s after which a neighbour's plan is no longer negotiated with
CROSSING = 2.5  # times the clearance, between two whose paths cross: the safety margins alone keep them further apart
_DISTANCES = span(
    *(EncounterTask.rules.start + part for part in (EncounterRules.clearance, EncounterRules.phi_distance))
)
_NO_COPY = np.zeros((PLAN_POINTS, Copy.size), np.float32)
_THEIRS = span(EncounterTask.plan, EncounterTask.copy)


class Coupling(NamedTuple):
    """What the copies ask of two bodies."""

    clearance: float  # m between their outlines
    rounding: float  # the share of a body's half width that is a radius: 0 for rectangles, 1 for capsules
    firmness: float = 1.0  # under 1, the clearance gives way, and the copies make up at most this share of a shortfall
    max_miss: float = UNBOUNDED  # m between a plan and a copy of it that is still heeded
    forgets_first: bool = False


class Consensus:
    def __init__(self, vehicle: Parameters, coupling: Coupling) -> None:
        self._vehicle, self._adaptive, self._rounding = vehicle, vehicle.method == "oaadmm", coupling.rounding
        self._phi = load_phi(vehicle) if self._adaptive else None
        weight = vehicle.rho_scale * vehicle.weight
        bounds = coupling.firmness, coupling.max_miss, coupling.forgets_first
        self.copies = Copies(PLAN_POINTS, Rules(weight, vehicle.eta, vehicle.phi_exponent, *bounds))
        self._coupled: list[Neighbour] = []
        self._rules = rules = np.zeros(EncounterRules.size)
        rules[EncounterRules.body] = self._rounded(vehicle.length, vehicle.width)
        self._widest_clearance = CROSSING * coupling.clearance
        self._distances = [(scale * coupling.clearance, scale * vehicle.phi_distance) for scale in (1, CROSSING)]
        rules[EncounterRules.phi_exponent] = vehicle.phi_exponent
        rules[EncounterRules.phi_min] = vehicle.phi_min if self._adaptive else 1.0
        rules[EncounterRules.phi_max] = vehicle.phi_max if self._adaptive else 1.0
        self._tasks = np.empty((0, EncounterTask.size))

    def _rounded(self, length: float, width: float) -> tuple[float, float, float]:
        """A RoundedBox."""
        return length / 2, width / 2 * (1 - self._rounding), width / 2 * self._rounding

    def reset(self) -> None:
        if self._coupled:
            self._coupled = []
            self.copies.clear()

    def advance(self, elapsed: float) -> None:
        if self._coupled:
            self.copies.shift(holding(elapsed))

    def update(
        self, plan: np.ndarray, speed: float, neighbours: Iterable[Neighbour], lookahead: float, new_period: bool
    ) -> np.ndarray | None:
        """The z-, lambda- and rho-updates against the neighbours' newest plans.

        Returns the copies' pull on the next x-update, or None if no plan comes near.
        """
        vehicle, (x, y) = self._vehicle, plan[0, XY].tolist()
        reach = vehicle.length / 2 + self._widest_clearance + NEAR + max(speed, vehicle.top_speed) * STAGES * STAGE
        heard = []
        for n in neighbours:
            beyond = math.hypot(n.message.x - x, n.message.y - y) - reach
            if n.silence < STALE and (beyond < 0 or beyond < n.reach):
                heard.append(n)
        if not heard:
            self.reset()
            return None
        met = self._encounter(plan, heard, lookahead)

        closest = met[:, Encounters.least_slack].tolist()
        limit = min(NEAR, sorted(closest)[MAX_COUPLED]) if len(heard) > MAX_COUPLED else NEAR
        near = [place for place, slack in enumerate(closest) if slack < limit]
        if not near:
            self.reset()
            return None
        self._coupled = [heard[place] for place in near]
        encounters = (met if len(near) == len(heard) else met.take(near, axis=0))[:, Encounters.stages].reshape(
            len(near), PLAN_POINTS, Encounter.size
        )
        if self._phi:
            safe = vehicle.phi_distance * np.array([[n.path.width + vehicle.width] for n in self._coupled]) / 2
            encounters[..., Encounter.phi] = self._phi(encounters[..., Encounter.distance], safe, vehicle)
        self.copies.update(self._coupled, plan[:, XY], encounters.swapaxes(0, 1), new_period and self._adaptive)
        if not math.isfinite(self.copies.primal_residual + self.copies.largest_rho):
            self.reset()
            return None
        return self.copies.pull

    def _encounter(self, plan: np.ndarray, heard: list[Neighbour], lookahead: float) -> np.ndarray:
        """Encounters with each neighbour. They are valid until the next call."""
        if len(self._tasks) != len(heard):
            self._tasks, self._met = np.zeros((len(heard), EncounterTask.size)), np.zeros((len(heard), Encounters.size))
            self._tasks[:, EncounterTask.rules] = self._rules
            self._meet = kernel("encounter").tied(self._tasks, self._met)
        tasks, senders = self._tasks, []
        arrays: list[np.ndarray] = []
        for n in heard:
            age = n.plan_age(lookahead)
            senders.append((n.message.x, n.message.y, *self._rounded(n.path.length, n.path.width), age))
            arrays += n.message.plan, _NO_COPY if n.link.copy is None else n.link.copy
        tasks[:, EncounterTask.own_plan], tasks[:, EncounterTask.sender] = plan.ravel(), senders
        tasks[:, _DISTANCES] = [self._distances[n.crosses] for n in heard]
        tasks[:, _THEIRS] = np.concatenate(arrays, axis=None).reshape(len(heard), -1)
        self._meet()
        return self._met

    def share(self, x: float, y: float) -> None:
        """Puts each neighbour's z, lambda and rho into the reply to it, relative to the own position."""
        if self._coupled:
            kept = self.copies.kept[:, 1:, : Copy.size].swapaxes(0, 1).copy()
            z_x, z_y = kept.reshape(-1, Copy.size).T[Copy.z]
            z_x -= x
            z_y -= y
            copies = kept.astype(np.float32)
            for place, neighbour in enumerate(self._coupled):
                neighbour.reply.copy = copies[place]
