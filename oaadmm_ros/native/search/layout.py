"""The packed arrays of the search. Costs are in seconds, and places count in samples of the road."""

from oaadmm_ros.native.layouts import Box, Cell, Pose
from oaadmm_ros.native.packing import Layout, number, numbers

MAX_STANDING, MAX_MOVING = 64, 16  # bodies
MAX_RESULT = 2600  # poses
# The kinds of Body
STANDING = 0  # it may not be touched
MOVING = 1  # the vehicle passes before it or after it
ONCOMING = 2  # a neighbour that will do its own share of making room, so any overlap with its path only costs
TO_CLEAR = 3  # the way of a neighbour, off which the vehicle has to come to rest


class ModelStep(Layout):
    """What the kernel `model_step` takes."""

    yaw, axle_curvature, distance = number(), number(), number()
    wheelbase, lead = number(), number()


class ModelMove(Pose):
    """What it gives: the gain in each of the pose's parts, and the wheel angle."""

    wheel_angle = number()


class RoadSample(Pose):
    """Where the rear axle is while the vehicle keeps to its route."""

    cos, sin, curvature = number(), number(), number()
    low, high = number(), number()  # the offsets, left positive, that the body's centre may have
    speed = number()
    offset_weight = number()  # how unwelcome it is to be off the route here; 1 is usual
    lane_middle, lane_width = number(), number()  # 0 where there are no lanes
    # By how much the route has changed lanes so far, and the first two derivatives of that.
    shift, shift_slope, shift_bend = number(), number(), number()


class TimedCell(Cell):
    time = number()  # from now


class Body(Layout):
    kind, first, count = number(), number(), number()  # the last two are its rows of TimedCell
    speed = number()
    side = number()  # ONCOMING: 1 to keep to its right as the vehicle sees it, -1 to its left
    # STANDING: its outline, the gap to keep from that, and what a sample of reversing through it costs.
    box, gap, push_cost = numbers(Box.size), number(), number()
    error = number()  # STANDING: by how much it may truly stand elsewhere, as seen from the vehicle


class Waypoint(Pose):
    """A pose of the body's centre, on the present path or on the one that was found."""

    curvature, place, offset = number(), number(), number()


class SearchTask(Layout):
    wheelbase, lead, axle_distance = number(), number(), number()  # as in road/bicycle.py
    half_length, half_width, margin = number(), number(), number()
    spacing, lock, steering_step = number(), number(), number()  # the last two as curvatures of the rear axle
    acceleration, braking, gentle_braking, reaction = number(), number(), number(), number()
    lateral_acceleration, lateral_jerk, steering_rate = number(), number(), number()
    cruise_speed, back_speed = number(), number()  # along the road, and against it; 0 if it may not go back
    drift, slack = number(), number()  # as in safety/parting.py

    speed, place, at_rest = number(), number(), number()  # now; at rest, the wheels can be turned before it moves
    horizon = number()  # the place to get to; negative if the aim is to come to rest instead
    miss_cost, widest_miss = number(), number()  # for each metre beside the route at the horizon; and the most
    rest_before = number()  # a place before which to come to rest on the route; infinite for anywhere, off it too
    sight_time = number()  # for so long, no stranger can meet it on the left unseen
    keeps_left = number()  # it overtakes on the right only where the left has no room
    least_gain = number()  # over the present path; negative if any way will do


class SearchOutcome(Layout):
    trouble = number()  # what bodies cost on the present path
    cost, work = number(), number()  # of the best way so far, over a free drive; and the steps tried
    # Of that way's first stretch in one gear: its last Waypoint before the lead-out, and whether another follows.
    end, direction, goes_on = number(), number(), number()
