"""Columns of the arrays that pass to and from the solver; a row is a stage."""

X, Y, YAW, SPEED, STEERING, ACCELERATION, STEERING_RATE = range(7)
STATES, INPUTS = 5, 2
COLUMNS = STATES + INPUTS

(
    PATH_X,  # a point of the path near the vehicle
    PATH_Y,
    PATH_YAW,  # the body's heading there
    TANGENT_X,
    TANGENT_Y,
    ROOM_MIDDLE,  # the corridor, to the left of the point
    ROOM_HALF,
    SPEED_LIMIT,
    PATH_STEERING_RATE,
    WANTED_AHEAD,  # how far ahead of the point the vehicle should be
    WANTED_SPEED,
    WANTED_ACCELERATION,
    TARGET_X,  # all consensus terms, folded into one target and one weight
    TARGET_Y,
    TARGET_GAIN,  # gains are square roots of weights
    ALONG_GAIN,
    ACROSS_GAIN,
    SPEED_GAIN,
    ACCELERATION_GAIN,
    WHEELBASE,
    MAX_LATERAL,
    PARAMETERS,
) = range(22)

# Slack on the soft limits costs  LINEAR * s + QUADRATIC * s^2 / 2.
SLACK_LINEAR, SLACK_QUADRATIC = 20.0, 500.0
