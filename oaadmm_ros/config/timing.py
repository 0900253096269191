"""The time grids that every part shares. Messages depend on them, so they are not parameters."""

import numpy as np

PERIOD = 0.05  # s between planning steps
STAGE = 0.2  # s between the stages of a plan or a forecast
STAGES = 30  # of the poses that neighbours are told: 6 s, the braking time from 24 m/s
FORECAST_STAGES = 60  # of the stations that they are told, which is the MPC's whole horizon
LONGEST_GAP = 1.0  # s between two periods beyond which a longer one makes no difference
DRIVE_DELAY = 0.05  # s that the `drive` process adds to a base's own delay, at most
OLDEST_ODOMETRY = 1.0  # s; on older odometry nothing moves
STANDSTILL = 0.1  # m/s below which a vehicle counts as at rest

FORECAST_TIMES = np.arange(FORECAST_STAGES + 1) * STAGE

# The MPC's own grid is fine where it steers, and coarse where it only has to keep time.
KNOT_STAGES = np.array([*range(10), *range(10, 30, 2), *range(30, FORECAST_STAGES + 1, 3)])
KNOT_TIMES = KNOT_STAGES * STAGE
KNOTS = len(KNOT_STAGES)
