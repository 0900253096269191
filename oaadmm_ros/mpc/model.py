"""The kinematic bicycle, its cost and its limits, as CasADi expressions of one stage."""

import casadi as ca

from oaadmm_ros.mpc import layout as c
from oaadmm_ros.timing import STAGE

STEERING_RATE_GAIN = 2.0
SOFT_LOWER = (-1.0, -1.0, -100.0)  # bounds of soft_limits
SOFT_UPPER = (1.0, 1.0, 0.0)


def _slip(state: ca.SX) -> ca.SX:
    """The angle between body and velocity at the body's centre, which lies midway between the axles."""
    return ca.atan(ca.tan(state[c.STEERING]) / 2)


def _yaw_rate(state: ca.SX, p: ca.SX) -> ca.SX:
    return state[c.SPEED] * 2 * ca.sin(_slip(state)) / p[c.WHEELBASE]


def _across(state: ca.SX, p: ca.SX) -> ca.SX:
    return p[c.TANGENT_X] * (state[c.Y] - p[c.PATH_Y]) - p[c.TANGENT_Y] * (state[c.X] - p[c.PATH_X])


def next_state(state: ca.SX, inputs: ca.SX, p: ca.SX) -> ca.SX:
    """One stage of Kutta's third-order method."""

    def rate(s: ca.SX) -> ca.SX:
        course = s[c.YAW] + _slip(s)
        return ca.vertcat(s[c.SPEED] * ca.cos(course), s[c.SPEED] * ca.sin(course), _yaw_rate(s, p), inputs)

    first = rate(state)
    second = rate(state + STAGE / 2 * first)
    third = rate(state + STAGE * (2 * second - first))
    return state + STAGE / 6 * (first + 4 * second + third)


def state_residuals(state: ca.SX, p: ca.SX) -> ca.SX:
    """The cost is half the sum of the squares of these and of input_residuals."""
    along = p[c.TANGENT_X] * (state[c.X] - p[c.PATH_X]) + p[c.TANGENT_Y] * (state[c.Y] - p[c.PATH_Y])
    return ca.vertcat(
        p[c.ALONG_GAIN] * (along - p[c.WANTED_AHEAD]),
        p[c.ACROSS_GAIN] * _across(state, p),
        p[c.ACROSS_GAIN] * p[c.WHEELBASE] / 2 * (state[c.YAW] - p[c.PATH_YAW]),  # the offset that it gives the axles
        p[c.SPEED_GAIN] * (state[c.SPEED] - p[c.WANTED_SPEED]),
        p[c.TARGET_GAIN] * (state[c.X] - p[c.TARGET_X]),
        p[c.TARGET_GAIN] * (state[c.Y] - p[c.TARGET_Y]),
    )


def input_residuals(inputs: ca.SX, p: ca.SX) -> ca.SX:
    return ca.vertcat(
        p[c.ACCELERATION_GAIN] * (inputs[0] - p[c.WANTED_ACCELERATION]),
        STEERING_RATE_GAIN * (inputs[1] - p[c.PATH_STEERING_RATE]),
    )


def soft_limits(state: ca.SX, p: ca.SX) -> ca.SX:
    """Corridor, lateral acceleration and speed. They are soft because a vehicle can start outside them."""
    return ca.vertcat(
        (_across(state, p) - p[c.ROOM_MIDDLE]) / p[c.ROOM_HALF],
        state[c.SPEED] * _yaw_rate(state, p) / p[c.MAX_LATERAL],
        state[c.SPEED] - p[c.SPEED_LIMIT],
    )
