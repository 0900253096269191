"""Columns of the arrays that pass to and from the solver; a row is a knot.

The plan is measured against the path. So a change of timing, however large, leaves its steering valid.
"""

(
    STATION,  # from where the plan starts
    OFFSET,  # to the left
    YAW_ERROR,
    SPEED,
    STEERING_ERROR,  # the wheel angle less the path's
    ACCELERATION,
    JERK,
    STEERING_ERROR_RATE,
) = range(8)
STATES, INPUTS = 6, 2
COLUMNS = STATES + INPUTS
BOUNDED = slice(SPEED, COLUMNS)  # the columns with hard limits

(
    DURATION,  # until the next knot
    PATH_STEERING,
    PROGRESS,  # station gained for each metre driven
    GUESSED_SPEED,  # on average until then
    WHEELBASE,
    LEAD,  # as in road/bicycle.py
    MAX_LATERAL,
    ROOM_MIDDLE,  # the corridor, to the left of the path
    ROOM_HALF,
    CURVE_SPEED,  # the limit CURVE_DELAY after the knot
    CURVE_DELAY,
    REACTION,  # s until full braking would begin
    COMMAND_TIME,  # the part of that for which the command itself acts
    BRAKING,
    STATION_BOUND,  # on the station plus STOP_SHARE of the stopping distance, STATION_BOUND_DELAY after the knot
    STATION_BOUND_DELAY,
    STOP_SHARE,
    STATION_TARGET,
    STATION_GAIN,  # gains are square roots of weights
    OFFSET_TARGET,
    OFFSET_GAIN,
    YAW_GAIN,
    WANTED_SPEED,
    SPEED_GAIN,
    ACCELERATION_GAIN,
    JERK_GAIN,
    STEERING_GAIN,
    _FIRST_WEIGHT,
) = range(28)
# Last come the slacks' quadratic weights and the hard limits, where horizon.c expects them.
SOFT_LIMITS = 4
SLACK_WEIGHTS, STATION_BOUND_WEIGHT = slice(_FIRST_WEIGHT, _FIRST_WEIGHT + SOFT_LIMITS), _FIRST_WEIGHT
_FIRST_LIMIT = SLACK_WEIGHTS.stop
_LIMITS = COLUMNS - SPEED
LOWEST, HIGHEST = slice(_FIRST_LIMIT, _FIRST_LIMIT + _LIMITS), slice(_FIRST_LIMIT + _LIMITS, _FIRST_LIMIT + 2 * _LIMITS)
PARAMETERS = HIGHEST.stop
