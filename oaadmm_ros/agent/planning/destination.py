"""Goal poses that the vehicle finds its own route to, and how far it has got with them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.goal import GoalPose

CORRECTIONS = 3  # further routes to a goal at which it has stopped outside its tolerance
REFUSED = "refused the goal"
MISSED = "it has stopped outside the tolerances of its goal, again and again"


class Progress(NamedTuple):
    """Towards the goals that were set last."""

    arrived: bool = False
    refusal: str = ""
    distance_left: float = 0.0
    goals_left: int = 0


class Destination:
    """With no goals, the vehicle just stops."""

    def __init__(self, goals: Sequence[GoalPose], vehicle: Parameters) -> None:
        self.goals, self._vehicle = list(goals), vehicle  # those still to pass; it stops at the last
        self.needs_route, self.reached, self.to_refuge, self.refusal = bool(goals), False, False, ""
        self._misses = 0

    @property
    def is_open(self) -> bool:
        return bool(self.goals) and not (self.reached or self.refusal)

    def refuse(self, reason: str) -> None:
        self.needs_route, self.refusal = False, f"{REFUSED}: {reason}"

    def note_place(self, x: float, y: float) -> None:
        """A goal on the way counts as passed from anywhere in the corridor."""
        near = self._vehicle.corridor + self._vehicle.radius
        if len(self.goals) > 1 and math.dist(self.goals[0][:2], (x, y)) < near:
            del self.goals[0]

    def end_route(self, pose: np.ndarray) -> None:
        """The vehicle stands at the end of a route that was planned for it."""
        if self.needs_route or not self.is_open:
            return
        x, y, yaw = pose.tolist()
        self.reached = len(self.goals) == 1 and self.goals[0].is_met_by(x, y, yaw, self._vehicle)
        self._misses += not (self.reached or self.to_refuge)
        self.needs_route = not self.reached
        if self.needs_route and self._misses > CORRECTIONS:
            self.refuse(MISSED)
