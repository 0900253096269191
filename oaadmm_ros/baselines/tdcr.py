"""TDCR (Liu et al. 2018): the earlier time slot in a cell goes first, and the other plans its speed for that."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from oaadmm_ros.agent.leads import NEVER, Lead
from oaadmm_ros.agent.safety.stopping import LeastProgress, Motion
from oaadmm_ros.baselines.grid import TIME_MARGIN, UNPLANNED, GridAgent, Rival
from oaadmm_ros.road.zones import Stairs
from oaadmm_ros.timing import FORECAST_TIMES, PERIOD

# The leader of a time slot is the clock. The method trusts the slots, so nothing here is checked against braking.
_CLOCK = LeastProgress(1e9, 0.0, 1e9)


class Tdcr(GridAgent):
    def _cell_leads(self, motion: Motion, rivals: list[Rival]) -> list[Lead]:
        needed, leads = np.isfinite(self.spans[0]), []
        for rival, first in zip(rivals, self._go_first(rivals), strict=True):
            shared = needed & np.isfinite(rival.slots[0])
            if rival.same_lane or not shared.any():
                continue
            if first:
                leads += self._after(shared & (self.spans[0] > motion.station), rival)
            else:
                leads += self.stop_before(shared & (rival.slots[0] <= 0), rival, motion)
        return leads

    def _go_first(self, rivals: list[Rival]) -> list[bool]:
        """By temporal advantage. Where advantages form a tie or a cycle, by priority, with those in the grid first."""
        # The own slots are taken as the others have them, a period old, so that everyone sees one graph.
        entries = np.array([self.slots[0] - PERIOD, *(rival.slots[0] for rival in rivals)]).round(2)
        advantage = ((entries[:, None] <= entries) & np.isfinite(entries)).any(axis=2)
        _, cycle = connected_components(advantage, connection="strong")
        own = self.committed_at, self.priority
        return [
            (rival.neighbour.message.wish, rival.priority) < own
            if cycle[place] == cycle[0]
            else bool(advantage[place, 0])
            for place, rival in enumerate(rivals, 1)
        ]

    def _after(self, cells: np.ndarray, rival: Rival) -> list[Lead]:
        if not cells.any():
            return []
        entries, exits = self.spans[0, cells], rival.slots[1, cells]
        # Pace bounds the end of a hard stop, whereas a slot bounds the body itself.
        braking_distance = self.vehicle.stopping_distance(self.navigator.course.speed_limit(float(entries.min())))
        stairs = Stairs.covering(
            entries + braking_distance, np.where(exits > UNPLANNED / 2, NEVER, exits + TIME_MARGIN)
        )
        m = rival.neighbour.message
        return [Lead(stairs, _CLOCK, FORECAST_TIMES, m.incarnation, m.vehicle_id, gap=braking_distance + 0.15)]
