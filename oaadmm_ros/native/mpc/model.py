"""The kinematic bicycle, its cost and its limits, as CasADi expressions of one stage."""

import casadi as ca

from oaadmm_ros.config.timing import STAGE
from oaadmm_ros.native.mpc import layout

STEERING_RATE_GAIN = 2.0
SOFT_LOWER = (-1.0, -1.0, -100.0)  # bounds of soft_limits
SOFT_UPPER = (1.0, 1.0, 0.0)


def _slip(state: ca.SX) -> ca.SX:
    """The angle between body and velocity at the body's centre, which lies midway between the axles."""
    return ca.atan(ca.tan(state[layout.STEERING]) / 2)


def _yaw_rate(state: ca.SX, p: ca.SX) -> ca.SX:
    return state[layout.SPEED] * 2 * ca.sin(_slip(state)) / p[layout.WHEELBASE]


def _across(state: ca.SX, p: ca.SX) -> ca.SX:
    return p[layout.TANGENT_X] * (state[layout.Y] - p[layout.PATH_Y]) - p[layout.TANGENT_Y] * (
        state[layout.X] - p[layout.PATH_X]
    )


def next_state(state: ca.SX, inputs: ca.SX, p: ca.SX) -> ca.SX:
    """One stage of Kutta's third-order method."""

    def rate(s: ca.SX) -> ca.SX:
        course = s[layout.YAW] + _slip(s)
        return ca.vertcat(s[layout.SPEED] * ca.cos(course), s[layout.SPEED] * ca.sin(course), _yaw_rate(s, p), inputs)

    first = rate(state)
    second = rate(state + STAGE / 2 * first)
    third = rate(state + STAGE * (2 * second - first))
    return state + STAGE / 6 * (first + 4 * second + third)


def state_residuals(state: ca.SX, p: ca.SX) -> ca.SX:
    """The cost is half the sum of the squares of these and of input_residuals."""
    along = p[layout.TANGENT_X] * (state[layout.X] - p[layout.PATH_X]) + p[layout.TANGENT_Y] * (
        state[layout.Y] - p[layout.PATH_Y]
    )
    return ca.vertcat(
        p[layout.ALONG_GAIN] * (along - p[layout.WANTED_AHEAD]),
        p[layout.ACROSS_GAIN] * _across(state, p),
        p[layout.ACROSS_GAIN]
        * p[layout.WHEELBASE]
        / 2
        * (state[layout.YAW] - p[layout.PATH_YAW]),  # the offset that it gives the axles
        p[layout.SPEED_GAIN] * (state[layout.SPEED] - p[layout.WANTED_SPEED]),
        p[layout.TARGET_GAIN] * (state[layout.X] - p[layout.TARGET_X]),
        p[layout.TARGET_GAIN] * (state[layout.Y] - p[layout.TARGET_Y]),
    )


def input_residuals(inputs: ca.SX, p: ca.SX) -> ca.SX:
    return ca.vertcat(
        p[layout.ACCELERATION_GAIN] * (inputs[layout.ACCELERATION - layout.STATES] - p[layout.WANTED_ACCELERATION]),
        STEERING_RATE_GAIN * (inputs[layout.STEERING_RATE - layout.STATES] - p[layout.PATH_STEERING_RATE]),
    )


def soft_limits(state: ca.SX, p: ca.SX) -> ca.SX:
    """Corridor, lateral acceleration and speed. They are soft because a vehicle can start outside them."""
    return ca.vertcat(
        (_across(state, p) - p[layout.ROOM_MIDDLE]) / p[layout.ROOM_HALF],
        state[layout.SPEED] * _yaw_rate(state, p) / p[layout.MAX_LATERAL],
        state[layout.SPEED] - p[layout.SPEED_LIMIT],
    )
