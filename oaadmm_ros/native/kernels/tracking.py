"""What the MPC is asked to do at each stage: keep to the path and the speed profile, and heed the copies."""

import casadi as ca

from oaadmm_ros.config.timing import STAGE
from oaadmm_ros.native.layouts import PLAN_POINTS, Frame, Pull, Segment, TrackingTask
from oaadmm_ros.native.mpc import layout

# Gains are square roots of weights.
COMMITTED_GAIN, FREE_GAIN = 20.0, 0.25  # on leaving the path, before and after the fork
ALONG_GAIN, SPEED_GAIN, ACCELERATION_GAIN = 8.0, 2.0, 3.0
RELEASE = 2.5  # m past the fork at which the plan is free
_FROM_FRAME = {
    layout.PATH_X: Frame.x,
    layout.PATH_Y: Frame.y,
    layout.PATH_YAW: Frame.yaw,
    layout.TANGENT_X: Frame.tangent_x,
    layout.TANGENT_Y: Frame.tangent_y,
    layout.ROOM_MIDDLE: Frame.room_middle,
    layout.ROOM_HALF: Frame.room_half,
    layout.SPEED_LIMIT: Frame.speed_limit,
}


def path_parameters(task: ca.SX) -> ca.SX:
    """(stages, parameters): the path, the limits, the wanted speed and the copies' full pull. Other gains are zero."""
    segments = ca.reshape(task[TrackingTask.segments], Segment.size, PLAN_POINTS).T
    pull = ca.reshape(task[TrackingTask.pull], Pull.size, PLAN_POINTS).T
    beyond = ca.repmat(task[TrackingTask.stations] - segments[:, Segment.start], 1, Frame.size)
    frames = segments[:, Segment.frame] + beyond * segments[:, Segment.slopes]

    p = ca.SX.zeros(PLAN_POINTS, layout.PARAMETERS)
    for column, source in _FROM_FRAME.items():
        p[:, column] = frames[:, source]
    p[:-1, layout.PATH_STEERING_RATE] = ca.diff(frames[:, Frame.wheel_angle]) / STAGE
    p[:, layout.WANTED_SPEED] = task[TrackingTask.wanted_speeds][:-1]
    p[:, [layout.TARGET_X, layout.TARGET_Y]] = pull[:, Pull.target]
    p[:, layout.TARGET_GAIN] = ca.sqrt(pull[:, Pull.weight])
    # A vehicle that is too fast for a curve keeps to its path first, and to the lateral limit second.
    limit = frames[0, Frame.speed_limit]
    excess = ca.fmax(ca.if_else(limit, task[TrackingTask.speed] / limit, 0), 1)
    p[:, layout.MAX_LATERAL] = task[TrackingTask.max_lateral_acceleration] * excess**2
    p[:, layout.WHEELBASE] = task[TrackingTask.wheelbase]
    return p


def parameters_function(name: str, task: ca.SX, p: ca.SX) -> ca.Function:
    return ca.Function(name, [task], [ca.densify(ca.vec(p.T))], {"cse": True})


def stage_parameters() -> ca.Function:
    """With a passing order there is a time to keep, and a stretch of path that is committed."""
    task = ca.SX.sym("task", TrackingTask.size)
    p, stations = path_parameters(task), task[TrackingTask.stations]
    committed = ca.fmin(ca.fmax((task[TrackingTask.fork] + RELEASE - stations) / (RELEASE / 2), 0), 1)
    p[:, layout.WANTED_AHEAD] = task[TrackingTask.wanted_stations] - stations
    p[:, layout.WANTED_ACCELERATION] = ca.diff(task[TrackingTask.wanted_speeds]) / STAGE
    p[:, layout.ACROSS_GAIN] = FREE_GAIN + COMMITTED_GAIN * committed
    p[:, layout.TARGET_GAIN] *= 1 - committed
    p[:, layout.ALONG_GAIN], p[:, layout.SPEED_GAIN] = ALONG_GAIN, SPEED_GAIN
    p[:, layout.ACCELERATION_GAIN] = ACCELERATION_GAIN
    return parameters_function("stage_parameters", task, p)
