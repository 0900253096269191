"""One vehicle's side of OA-ADMM: whom it negotiates with, and the geometry that the updates need."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import HeardPlan, Neighbour
from oaadmm_ros.agent.optimiser.copies import MAX_COUPLED, UNBOUNDED, Copies, Rules
from oaadmm_ros.agent.optimiser.resampling import holding
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.timing import LONGEST_GAP, STAGE, STAGES
from oaadmm_ros.native.layouts import NEAR, PLAN_POINTS, XY, Copy, Encounter, EncounterRules, Encounters, EncounterTask
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.packing import span

STALE = 2.0  # s after which a neighbour's plan is no longer negotiated with
CROSSING = 2.5  # times the clearance, between two whose paths cross: the safety margins alone keep them further apart
_DISTANCES = span(
    *(EncounterTask.rules.start + part for part in (EncounterRules.clearance, EncounterRules.phi_distance))
)
_NO_COPY = np.zeros((PLAN_POINTS, Copy.size), np.float32)
_THEIR_Z = slice(Encounter.their_copy.start + Copy.z.start, Encounter.their_copy.start + Copy.z.stop)
_THEIRS = span(EncounterTask.plan, EncounterTask.copy)


class Coupling(NamedTuple):
    """What the copies ask of two bodies."""

    clearance: float  # m between their outlines
    rounding: float  # the share of a body's half width that is a radius: 0 for rectangles, 1 for capsules
    firmness: float = 1.0  # under 1, the clearance gives way, and the copies make up at most this share of a shortfall
    max_miss: float = UNBOUNDED  # m between a plan and a copy of it that is still heeded
    forgets_first: bool = False
    least_force: float = 0.0  # the lambda from which a copy is worth sending


class Consensus:
    def __init__(self, vehicle: Parameters, coupling: Coupling) -> None:
        self._vehicle, self._adaptive, self._rounding = vehicle, vehicle.method == "oaadmm", coupling.rounding
        self._phi = load_phi(vehicle) if self._adaptive else None
        self._least_force = coupling.least_force
        weight = vehicle.rho_scale * vehicle.weight
        bounds = coupling.firmness, coupling.max_miss, coupling.forgets_first
        self.copies = Copies(PLAN_POINTS, Rules(weight, vehicle.eta, vehicle.phi_exponent, *bounds))
        self._coupled: list[Neighbour] = []
        self._pushed: list[int] = []  # places among those; any other copy is just the plan again
        self._answered: dict[Neighbour, HeardPlan | None] = {}
        self._starts_at = 0.0  # of the plans that the copies are of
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

    def retune(self) -> None:
        self.copies.weigh(self._vehicle.rho_scale * self._vehicle.weight)

    def reset(self) -> None:
        if self._coupled:
            self._coupled, self._pushed = [], []
            self.copies.clear()

    def update(
        self, plan: np.ndarray, speed: float, neighbours: Iterable[Neighbour], starts_at: float, forget: bool
    ) -> np.ndarray | None:
        """The z-, lambda- and rho-updates against the neighbours' newest plans. The own one `starts_at` that time.

        Returns the copies' pull on the next x-updates, or None if no plan comes near.
        """
        vehicle, (x, y) = self._vehicle, plan[0, XY].tolist()
        self._catch_up(starts_at)
        reach = vehicle.length / 2 + self._widest_clearance + NEAR + max(speed, vehicle.top_speed) * STAGES * STAGE
        heard = [
            n
            for n in neighbours
            if (p := n.plan) and starts_at - p.starts_at < STALE and math.hypot(p.x - x, p.y - y) < reach + p.reach
        ]
        if not heard:
            self.reset()
            return None
        met = self._encounter(plan, heard, starts_at)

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
        self.copies.update(self._coupled, plan[:, XY], encounters.swapaxes(0, 1), forget and self._adaptive)
        if not math.isfinite(self.copies.primal_residual + self.copies.largest_rho):
            self.reset()
            return None
        forces = np.abs(self.copies.kept[:, 1:, Copy.multiplier]).max(axis=(0, 2))
        self._pushed = np.flatnonzero(forces >= self._least_force).tolist()
        return self.copies.pull

    def _catch_up(self, starts_at: float) -> None:
        if self._coupled and starts_at > self._starts_at:
            self.copies.shift(holding(min(starts_at - self._starts_at, LONGEST_GAP)))
        self._starts_at = starts_at

    def _encounter(self, plan: np.ndarray, heard: list[Neighbour], starts_at: float) -> np.ndarray:
        """Encounters with each neighbour. They are valid until the next call."""
        if len(self._tasks) != len(heard):
            self._tasks, self._met = np.zeros((len(heard), EncounterTask.size)), np.zeros((len(heard), Encounters.size))
            self._tasks[:, EncounterTask.rules] = self._rules
            self._meet = kernel("encounter").tied(self._tasks, self._met)
        tasks, senders = self._tasks, []
        arrays: list[np.ndarray] = []
        for n in heard:
            theirs = n.plan
            assert theirs is not None
            senders.append(
                (theirs.x, theirs.y, *self._rounded(n.path.length, n.path.width), starts_at - theirs.starts_at)
            )
            arrays += theirs.poses, _NO_COPY if theirs.copy is None else theirs.copy
        tasks[:, EncounterTask.own_plan], tasks[:, EncounterTask.sender] = plan.ravel(), senders
        tasks[:, _DISTANCES] = [self._distances[n.crosses] for n in heard]
        tasks[:, _THEIRS] = np.concatenate(arrays, axis=None).reshape(len(heard), -1)
        self._meet()
        # A copy that has been answered goes along with the plan, which it would else hold back until the next comes.
        if answered := [place for place, n in enumerate(heard) if n.plan is self._answered.get(n)]:
            stages = self._met[:, Encounters.stages].reshape(len(heard), PLAN_POINTS, Encounter.size)
            stages[answered, :, _THEIR_Z] = plan[:, XY]
        self._answered = {n: n.plan for n in heard}
        return self._met

    def share(self, x: float, y: float, starts_at: float | None) -> None:
        """Puts each neighbour's z, lambda and rho into the reply to it, relative to the own position.

        Without `starts_at` they are not moved on in time, which will do for observers.
        """
        if starts_at is not None:
            self._catch_up(starts_at)
        if self._pushed:
            copies = (self.copies.kept[:, 1:, : Copy.size] - (x, y, 0.0, 0.0, 0.0)).astype(np.float32)
            for place in self._pushed:
                self._coupled[place].reply.copy = copies[:, place]
