"""The MPC's task under the paper's cost, which asks only for a speed and commits to no path."""

import casadi as ca
import numpy as np

from oaadmm_ros.native.kernels.cost import JERK_TIME, SHARES, Knots
from oaadmm_ros.native.layouts import Limits
from oaadmm_ros.native.mpc import layout

ACROSS_GAIN = 1.5
GAINS = {layout.SPEED_GAIN: 1.5, layout.ACCELERATION_GAIN: 1.0, layout.JERK_GAIN: JERK_TIME / 2}


def paper_knot_parameters() -> ca.Function:
    knots = Knots()
    along, across, weights = knots.pull()
    knots.push_on(weights * along, weights)
    knots.keep_to_path(ca.DM(ACROSS_GAIN), across, weights)
    knots.p[:, layout.WANTED_SPEED] = ca.fmin(knots.limits[Limits.wanted_speed], knots.curve_speeds)
    for column, gain in GAINS.items():
        knots.p[:, column] = gain * np.sqrt(SHARES)
    return knots.function("paper_knot_parameters")
