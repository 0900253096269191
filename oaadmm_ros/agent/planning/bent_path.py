"""The path that the ADMM plan takes beyond the fork. It keeps further from the neighbours, which shrinks the zones."""

import numpy as np

from oaadmm_ros.agent.planning.path_manager import PathManager, Proposal
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.smoothing import smooth_within

WORTH_PROPOSING = 0.06  # m
TIME_TO_SPARE = 0.02  # s that it may add to the drive
LEAST_SHIFT = 8  # samples beyond the pinned ones
SPAN_TIME, SPAN_WHEELBASES, LEAST_SPAN = 0.3, 0.45, 1.0  # it is smoothed over the most of these; s, 1, m


def bent_to_plan(paths: PathManager, plan: Plan, situation: Situation, vehicle: Parameters) -> Proposal | None:
    old, ahead, fork = paths.reference, slice(paths.index, None), paths.fork(situation.motion.speed)
    present, pinned = old.offsets[ahead], paths.pinned(fork)
    # Shifts on top of a way past something would make that slow.
    if pinned + LEAST_SHIFT > len(present) or np.abs(old.lefts[ahead]).max() > vehicle.width:
        return None
    wanted = np.interp(old.path.stations[ahead], np.maximum.accumulate(plan.stations), plan.offsets, right=0)
    wanted[:pinned] = 0
    low, high = np.minimum(old.low[ahead] - present, 0), np.maximum(old.high[ahead] - present, 0)
    span = max(SPAN_TIME * vehicle.cruise_speed, SPAN_WHEELBASES * vehicle.wheelbase, LEAST_SPAN)
    if np.abs(shift := smooth_within(wanted, low, high, pinned, span)).max() < WORTH_PROPOSING:
        return None
    reference = paths.shifted(present + shift)
    slower = reference.free_times[-1] - (old.free_times[-1] - old.free_times[paths.index])
    usable = paths.can_drive(reference, situation.motion) and slower < TIME_TO_SPARE
    return Proposal(reference, fork, situation.now, needed=False) if usable else None
