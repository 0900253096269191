"""One vehicle at one instant, reduced to what is drawn. The replay, the bag and rviz all start from this."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from oaadmm_ros.agent.messages import Negotiation, State, Status
from oaadmm_ros.native.layouts import XY, Copy

EVERY = 3  # of a plan's stages, those that are drawn
PUSHING = 0.01  # lambda above which a copy is drawn
PALETTE = ("#4e9de6", "#f28e2b", "#59b14f", "#e15759", "#b07aa1", "#46b8b0", "#edc948", "#ff9da7", "#c0916f", "#8c8ce8")
GREY, ALARM, WALL = "#9aa0a6", "#ff2020", "#7d828a"


@dataclass
class Sketch:
    name: str
    state: State
    length: float
    width: float
    status: Status | None = None  # None for what does not cooperate
    plan: np.ndarray | None = None  # (n, 2), from the body's centre
    copies: list[np.ndarray] = field(default_factory=list)  # of neighbours' plans: (n, 3), x, y from the centre and rho
    ticket: float = 0.0

    def add(self, message: Negotiation) -> None:
        shift = np.array([message.x - self.state.x, message.y - self.state.y, 0.0])
        self.plan, self.ticket = message.plan[::EVERY, XY] + shift[:2], message.ticket
        # A copy without lambda is just the neighbour's own plan again.
        pushed = (
            link.copy
            for link in message.links.values()
            if link.copy is not None and np.abs(link.copy[:, Copy.multiplier]).max() > PUSHING
        )
        self.copies = [np.column_stack((copy[::EVERY, Copy.z], copy[::EVERY, Copy.rho])) + shift for copy in pushed]


def colour_of(name: str) -> str:
    """Names that differ in their last character, as a, b, c or car1, car2 do, get different colours."""
    return PALETTE[(zlib.crc32(name[:-1].encode()) + ord(name[-1:] or " ")) % len(PALETTE)]
