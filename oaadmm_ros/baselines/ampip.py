"""AMP-IP (Azimi et al. 2013): first come, first served on cells, with the right to slip through in time."""

import numpy as np

from oaadmm_ros.agent.leads import Lead
from oaadmm_ros.agent.safety.stopping import Motion
from oaadmm_ros.baselines.grid import TIME_MARGIN, GridAgent, Rival


class AmpIp(GridAgent):
    """Reactive: it advances up to a cell that one of higher priority still needs, and waits until that has left."""

    def _cell_leads(self, motion: Motion, rivals: list[Rival]) -> list[Lead]:
        needed, cleared = np.isfinite(self.spans[0]), self.free_time(motion, self.spans[1])
        leads, waits, slips = [], [], []
        for rival in rivals:
            shared = needed & np.isfinite(rival.slots[0])
            if rival.same_lane or not shared.any():
                continue
            if rival.priority > self.priority:
                leads += self.stop_before(shared & (rival.slots[0] <= 0), rival, motion)
            elif (
                np.all(cleared[shared] + TIME_MARGIN < rival.slots[0, shared])
                and self.lane_ticket < rival.priority[0] - 0.02
            ):
                slips.append((shared, rival))
            else:
                waits.append((shared, rival))
        # Slipping through needs a clear run; a vehicle that had to stop halfway would lock the junction.
        if slips and not waits and not leads:
            if min(self.spans[0, shared].min() for shared, _ in slips) < motion.after(0.0, 0.2).stop:
                self.arrival = min(rival.priority[0] for _, rival in slips) - 0.005
            return []
        return leads + [lead for shared, rival in waits + slips for lead in self.stop_before(shared, rival, motion)]
