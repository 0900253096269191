"""TDCR (Liu et al. 2018): the earlier time slot in a cell goes first, and the other plans its speed for that."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.baselines.grid import ENTER, GridCoordination, Rival
from oaadmm_ros.config.timing import PERIOD


class Tdcr(GridCoordination):
    def _cell_constraints(self, motion: Motion, rivals: list[Rival]) -> list[YieldConstraint]:
        needed, constraints = np.isfinite(self.spans[ENTER]), []
        for rival, first in zip(rivals, self._go_first(rivals), strict=True):
            shared = needed & np.isfinite(rival.slots[ENTER])
            if rival.same_lane or not shared.any():
                continue
            if first:
                constraints += self.wait_for_slots(shared & (self.spans[ENTER] > motion.station), rival, trusting=True)
            else:
                constraints += self.stop_before(shared & (rival.slots[ENTER] <= 0), rival, motion)
        return constraints

    def _go_first(self, rivals: list[Rival]) -> list[bool]:
        """By temporal advantage. Where advantages form a tie or a cycle, by priority, with those in the grid first."""
        # The own slots are taken as the others have them, a period old, so that everyone sees one graph.
        entries = np.array([self.slots[ENTER] - PERIOD, *(rival.slots[ENTER] for rival in rivals)]).round(2)
        advantage = ((entries[:, None] <= entries) & np.isfinite(entries)).any(axis=2)
        _, cycle = connected_components(advantage, connection="strong")
        own = self.committed_at, self.priority
        return [
            (rival.neighbour.message.committed_at, rival.priority) < own
            if cycle[place] == cycle[0]
            else bool(advantage[place, 0])
            for place, rival in enumerate(rivals, 1)
        ]
