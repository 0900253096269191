"""The packed arrays of the route search. Costs are in seconds."""

from oaadmm_ros.native.layouts import Box, Pose
from oaadmm_ros.native.packing import Layout, number, numbers

MAX_MOVES = 8192  # of a route
SEARCHING, FOUND, OUT_OF_REACH, NOT_FOUND = range(4)


class FloorGrid(Layout):
    """Where a floor's cells lie. With it goes each cell's distance from the nearest wall cell, in cells."""

    x, y, cos, sin = number(), number(), number(), number()
    resolution, columns, rows = number(), number(), number()


class Obstacle(Box):
    gap, least = number(), number()  # to keep from it wherever the vehicle can, and where it starts nearer
    error = number()  # by how much it may truly stand elsewhere


class Passing(Box):
    """A neighbour's body at one place on its way, grown by its margin. Its rows follow each other."""

    cos, sin = number(), number()
    first, last = number(), number()  # s from now between which it is expected there
    spacing, rows_after = number(), number()  # the most from one row to the next, and how many more it has


class Move(Pose):
    """A short piece of a route, with the rear axle's pose after it."""

    length, turn = number(), number()  # the length is negative in reverse, and 0 in a turn on the spot


class RouteTask(Layout):
    axle_distance, half_length, half_width = number(), number(), number()
    margin, gap = number(), number()  # from a wall: the least, and what it keeps wherever it can
    drift, slack = number(), number()  # as in safety/parting.py
    tight_radius, wide_radius = number(), number()
    speed, back_speed, lateral_acceleration, yaw_rate = number(), number(), number(), number()
    spins, leg_cost = number(), number()  # the second is what moving off and stopping lose

    start, goal = numbers(Pose.size), numbers(Pose.size)  # of the centre; the goal's yaw is NaN if any will do
    rolling, curvature = number(), number()  # it passes the start forwards, on this curve
    time = number()  # from now, at which it is at the start
    # The grid of the heuristic, along x and y.
    x, y, cell, columns, rows = number(), number(), number(), number(), number()
