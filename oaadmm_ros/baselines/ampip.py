"""AMP-IP (Azimi et al. 2013): first come, first served on cells, with the right to slip through in time."""

import numpy as np

from oaadmm_ros.agent.braking import Motion
from oaadmm_ros.agent.pace import Lead
from oaadmm_ros.baselines.grid import TIME_MARGIN, GridAgent, Rival


class AmpIp(GridAgent):
    """Reactive: it advances up to a cell that a vehicle of higher priority still needs, and goes on once that has left it."""

    def _cell_leads(self, motion: Motion, rivals: list[Rival]) -> list[Lead]:
        needed, leads, passing = np.isfinite(self.spans[0]), [], []
        cleared = self.free_time(motion, self.spans[1])
        for rival in rivals:
            shared = needed & np.isfinite(rival.slots[0])
            if rival.same_lane or not shared.any():
                continue
            if rival.priority > self.priority:
                # One of lower priority that went first and is late still has to be waited for.
                leads += self.stop_before(shared & (rival.slots[0] <= 0), rival, motion)
            elif (self.spans[0, shared] < motion.station).any() and not (rival.slots[0, shared] <= 0).any():
                continue
            elif np.all(cleared[shared] + TIME_MARGIN < rival.slots[0, shared]):
                passing.append((float(self.spans[1, shared].max()), shared, rival))
            else:
                leads += self.stop_before(shared, rival, motion)
        # Slipping through is off if the vehicle would have to wait for another before it is clear.
        for end, shared, rival in sorted(passing, key=lambda entry: -entry[0]):
            if any(lead.stairs.hold_list[0] < end + self.vehicle.stopping_distance(motion.speed) for lead in leads):
                leads += self.stop_before(shared, rival, motion)
        return leads
