"""AMP-IP (Azimi et al. 2013): first come, first served on cells, with the right to slip through in time."""

import numpy as np

from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.baselines.grid import ENTER, LEAVE, TIME_MARGIN, GridCoordination, Rival

QUEUE_AHEAD = 0.02  # s by which those ahead in the lane must have arrived before the rival
DECIDED = 0.2  # s before it could no longer stop, at which a vehicle that slips through takes its place in the order
JUST_BEFORE = 0.005  # s


class AmpIp(GridCoordination):
    """It enters no cell that one of higher priority still needs, and times its approach by that one's slots."""

    def _cell_constraints(self, motion: Motion, rivals: list[Rival]) -> list[YieldConstraint]:
        needed, cleared = np.isfinite(self.spans[ENTER]), self.free_time(motion, self.spans[LEAVE])
        constraints, waits, slips = [], [], []
        for rival in rivals:
            shared = needed & np.isfinite(rival.slots[ENTER])
            if rival.same_lane or not shared.any():
                continue
            if rival.priority > self.priority:
                constraints += self.stop_before(shared & (rival.slots[ENTER] <= 0), rival, motion)
            elif (
                np.all(cleared[shared] + TIME_MARGIN < rival.slots[ENTER, shared])
                and self.lane_ticket < rival.priority[0] - QUEUE_AHEAD
            ):
                slips.append((shared, rival))
            else:
                waits.append((shared, rival))
        # Slipping through needs a clear run; a vehicle that had to stop halfway would lock the junction.
        if slips and not waits and not constraints:
            if min(self.spans[ENTER, shared].min() for shared, _ in slips) < motion.after(0.0, DECIDED).stop:
                self.arrival = min(rival.priority[0] for _, rival in slips) - JUST_BEFORE
            return []
        ahead = self.spans[ENTER] > motion.station
        for shared, rival in waits + slips:
            constraints += self.wait_for_slots(shared & ahead, rival, trusting=False)
        return constraints
