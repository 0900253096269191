"""The vehicle model beside a path, its cost and its limits, as CasADi expressions of one knot."""

import casadi as ca

from oaadmm_ros.native.mpc import layout
from oaadmm_ros.road.bicycle import Bicycle

# For each of soft_limits: its bounds, and what a slack s costs, as  linear * s + quadratic * s^2 / 2.
# The station bound's quadratic weight is a parameter instead.
SOFT_LOWER, SOFT_UPPER = (-200.0, -1.0, -1.0, -100.0), (0.0, 1.0, 1.0, 0.0)
SLACK_LINEAR, SLACK_QUADRATIC = (0.0, 20.0, 20.0, 200.0), (1.0, 500.0, 500.0, 2000.0)
ROUNDING = 0.1  # m/s² over which the corner of max(acceleration, 0) is smoothed


def _model(p: ca.SX) -> Bicycle:
    return Bicycle(p[layout.WHEELBASE], ca, p[layout.LEAD])


def next_state(state: ca.SX, inputs: ca.SX, p: ca.SX) -> ca.SX:
    """One step of Kutta's third-order method, which is exact for the station."""
    model, path_steering, step = _model(p), p[layout.PATH_STEERING], p[layout.DURATION]
    path_slip, path_curvature = model.slip(path_steering), model.curvature(path_steering)

    def rate(s: ca.SX) -> ca.SX:
        # With these two as givens, no price on time can make the plan steer differently, nor cut a curve.
        speed, progress = p[layout.GUESSED_SPEED], p[layout.PROGRESS]
        steering = path_steering + s[layout.STEERING_ERROR]
        return ca.vertcat(
            s[layout.SPEED] * progress,
            speed * ca.sin(s[layout.YAW_ERROR] + model.slip(steering) - path_slip),
            speed * (model.curvature(steering) - path_curvature * progress),
            s[layout.ACCELERATION],
            inputs[layout.STEERING_ERROR_RATE - layout.STATES],
            inputs[layout.JERK - layout.STATES],
        )

    first = rate(state)
    second = rate(state + step / 2 * first)
    third = rate(state + step * (2 * second - first))
    return state + step / 6 * (first + 4 * second + third)


def stopping_distance(speed: ca.SX, acceleration: ca.SX, reaction: ca.SX, command_time: ca.SX, braking: ca.SX) -> ca.SX:
    """As the safety filter reckons it: commands in flight may speed the vehicle up, but are not trusted to brake."""
    speeding = (acceleration + ca.sqrt(acceleration**2 + ROUNDING**2)) / 2
    peak = speed + acceleration * command_time + speeding * (reaction - command_time)
    return (speed + peak) / 2 * reaction + peak**2 / (2 * braking)


def speed_after(delay: ca.SX, speed: ca.SX, acceleration: ca.SX, jerk: ca.SX) -> ca.SX:
    return speed + delay * (acceleration + delay * jerk / 2)


def _reach(state: ca.SX, jerk: ca.SX, p: ca.SX) -> ca.SX:
    station, speed, acceleration = state[layout.STATION], state[layout.SPEED], state[layout.ACCELERATION]
    delay = p[layout.STATION_BOUND_DELAY]
    station += delay * (speed + delay * (acceleration / 2 + delay * jerk / 6)) * p[layout.PROGRESS]
    speed, acceleration = speed_after(delay, speed, acceleration, jerk), acceleration + delay * jerk
    stop = stopping_distance(speed, acceleration, p[layout.REACTION], p[layout.COMMAND_TIME], p[layout.BRAKING])
    return station + p[layout.STOP_SHARE] * stop


def state_residuals(state: ca.SX, p: ca.SX) -> ca.SX:
    """The cost is half the sum of the squares of these and of input_residuals."""
    return ca.vertcat(
        p[layout.STATION_GAIN] * (state[layout.STATION] - p[layout.STATION_TARGET]),
        p[layout.OFFSET_GAIN] * (state[layout.OFFSET] - p[layout.OFFSET_TARGET]),
        p[layout.YAW_GAIN] * state[layout.YAW_ERROR],
        p[layout.SPEED_GAIN] * (state[layout.SPEED] - p[layout.WANTED_SPEED]),
        p[layout.ACCELERATION_GAIN] * state[layout.ACCELERATION],
    )


def input_residuals(inputs: ca.SX, p: ca.SX) -> ca.SX:
    return ca.vertcat(p[layout.JERK_GAIN], p[layout.STEERING_GAIN]) * inputs


def soft_limits(state: ca.SX, inputs: ca.SX, p: ca.SX) -> ca.SX:
    """The station bound, the corridor, lateral acceleration and the speed for curves. A start may be outside them."""
    speed, steering = state[layout.SPEED], p[layout.PATH_STEERING] + state[layout.STEERING_ERROR]
    jerk = inputs[layout.JERK - layout.STATES]
    return ca.vertcat(
        _reach(state, jerk, p) - p[layout.STATION_BOUND],
        (state[layout.OFFSET] - p[layout.ROOM_MIDDLE]) / p[layout.ROOM_HALF],
        speed**2 * _model(p).curvature(steering) / p[layout.MAX_LATERAL],
        speed_after(p[layout.CURVE_DELAY], speed, state[layout.ACCELERATION], jerk) - p[layout.CURVE_SPEED],
    )
