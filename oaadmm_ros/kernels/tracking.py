"""What the MPC is asked to do at each stage: keep to the path and the pace, and heed the copies where it is free to."""

import casadi as ca
import numpy as np

from oaadmm_ros.mpc import layout as c
from oaadmm_ros.timing import STAGE, STAGES

COMMITTED_GAIN, FREE_GAIN = 20.0, 0.25  # on leaving the path, before and after the fork
RELEASE = 2.5  # m past the fork at which the plan is free
# The paper's cost asks only for a speed; with a passing order there is also a time to keep.
GAINS = {c.ALONG_GAIN: (8.0, 0.0), c.SPEED_GAIN: (2.0, 1.5), c.ACCELERATION_GAIN: (3.0, 1.0)}  # ordered, pure
PURE_ACROSS_GAIN = 1.5


def stage_parameters() -> ca.Function:
    """Out: the solver's parameters, stage by stage.

    In: each stage's segment of the course, the plan's stations, the pace's stations and speeds, each stage's
    consensus target and weight, and (fork, speed, pure, wheelbase, lateral limit).
    """
    count = STAGES + 1
    parts = [count * (1 + 2 * c.FRAME_COLUMNS), count, count, count + 1, 3 * count, 5]
    row = ca.SX.sym("row", sum(parts))
    segments, stations, paced, speeds, pull, facts = ca.vertsplit(row, np.cumsum([0, *parts]).tolist())
    fork, speed, pure, wheelbase, lateral = ca.vertsplit(facts)
    segments, pull = ca.reshape(segments, -1, count).T, ca.reshape(pull, 3, count).T
    values, slopes = ca.horzsplit(segments[:, 1:], c.FRAME_COLUMNS)
    frames = values + ca.repmat(stations - segments[:, 0], 1, c.FRAME_COLUMNS) * slopes

    p = ca.SX.zeros(count, c.PARAMETERS)
    p[:, : c.FRAME_COLUMNS] = frames
    p[:-1, c.PATH_STEERING_RATE] = ca.diff(frames[:, c.PATH_STEERING_RATE]) / STAGE
    p[:, c.WANTED_AHEAD] = (1 - pure) * (paced - stations)
    p[:, c.WANTED_SPEED], p[:, c.WANTED_ACCELERATION] = speeds[:-1], (1 - pure) * ca.diff(speeds) / STAGE
    committed = (1 - pure) * ca.fmin(ca.fmax((fork + RELEASE - stations) / (RELEASE / 2), 0), 1)
    p[:, c.ACROSS_GAIN] = ca.if_else(pure, PURE_ACROSS_GAIN, FREE_GAIN) + COMMITTED_GAIN * committed
    p[:, c.TARGET_X : c.TARGET_Y + 1], p[:, c.TARGET_GAIN] = pull[:, :2], ca.sqrt(pull[:, 2]) * (1 - committed)
    for column, (ordered, papers) in GAINS.items():
        p[:, column] = ca.if_else(pure, papers, ordered)
    # A vehicle that is too fast for a curve keeps to its path first, and to the lateral limit second.
    limit = frames[0, c.SPEED_LIMIT]
    p[:, c.WHEELBASE], p[:, c.MAX_LATERAL] = wheelbase, lateral * ca.fmax(ca.if_else(limit, speed / limit, 0), 1) ** 2
    return ca.Function("stage_parameters", [row], [ca.densify(ca.vec(p.T))], {"cse": True})
