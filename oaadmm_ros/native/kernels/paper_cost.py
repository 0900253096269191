"""The MPC's task under the paper's cost, which asks only for a speed and commits to no path."""

import casadi as ca

from oaadmm_ros.native.kernels.tracking import parameters_function, path_parameters
from oaadmm_ros.native.layouts import TrackingTask
from oaadmm_ros.native.mpc import layout

GAINS = {layout.ACROSS_GAIN: 1.5, layout.SPEED_GAIN: 1.5, layout.ACCELERATION_GAIN: 1.0}


def paper_stage_parameters() -> ca.Function:
    task = ca.SX.sym("task", TrackingTask.size)
    p = path_parameters(task)
    for column, gain in GAINS.items():
        p[:, column] = gain
    return parameters_function("paper_stage_parameters", task, p)
