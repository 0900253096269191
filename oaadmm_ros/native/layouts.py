"""The packed arrays of the kernels. mpc/layout.py has those of the solver."""

from oaadmm_ros.config.timing import FORECAST_STAGES, STAGES
from oaadmm_ros.native.mpc import layout as mpc
from oaadmm_ros.native.packing import Layout, number, numbers, span

LIMIT_SAMPLES = 512  # in the table of speed limits along a path
LIMIT_SPACING = 0.5  # m
HOLDS = 3  # places at which one speed profile may wait
NEAR = 2.5  # m over the clearance, at some stage, for two plans to be coupled
COPY_COUNTS = (1, 2, 4, 8, 16)  # neighbours that an ADMM kernel exists for
PLAN_POINTS, FORECAST_POINTS = STAGES + 1, FORECAST_STAGES + 1


class Pose(Layout):
    x, y, yaw = number(), number(), number()


XY, POSE = span(Pose.x, Pose.y), span(Pose.x, Pose.yaw)  # of every layout that begins with a pose


# kernels/boxes.py


class Box(Pose):
    half_length, half_width = number(), number()


HALVES = span(Box.half_length, Box.half_width)


class BoxPair(Layout):
    first, second = numbers(Box.size), numbers(Box.size)


class Separation(Layout):
    gap = number()  # negative in overlap
    direction = numbers(2)  # unit vector from the second box to the first


class Cell(Layout):
    """A box that slides along one step of a path."""

    middle, heading = numbers(2), numbers(2)  # the heading is a unit vector
    half_length, half_width = number(), number()
    step = numbers(2)


class CellPair(Layout):
    own, other = numbers(Cell.size), numbers(Cell.size)


class Spans(Layout):
    """Where along their steps two cells can touch. They cannot where a start exceeds its end."""

    own_start, own_end, other_start, other_end = number(), number(), number(), number()


# kernels/speed_profile.py


class Progress(Layout):
    station, speed = number(), number()
    reach = number()  # the furthest point of a hard stop so far


class Ceiling(Layout):
    """For stages 1 and up."""

    firm = numbers(FORECAST_STAGES)  # on the reach
    soft = numbers(FORECAST_STAGES)  # on the end of a gentle stop


class RolloutRules(Layout):
    acceleration, gentle_braking, hard_braking, reaction_time = number(), number(), number(), number()
    holds, hold_times = numbers(HOLDS), numbers(HOLDS)  # stations to brake gently for, and until when that applies


class Rollout(Layout):
    """The result has a row for each part of Progress, from stage 0."""

    start, rules, ceiling = numbers(Progress.size), numbers(RolloutRules.size), numbers(Ceiling.size)
    limits_from, speed_limits = number(), numbers(LIMIT_SAMPLES)


class Credit(Layout):
    """The result is the leader's credited stations."""

    leader_forecast, follower_speeds, leader_braking = numbers(FORECAST_POINTS), numbers(FORECAST_POINTS), number()


# kernels/tracking.py


class Frame(Pose):
    """What a reference path gives at one station."""

    tangent_x, tangent_y = number(), number()
    room_middle, room_half = number(), number()  # the corridor, to the left of the pose
    speed_limit, wheel_angle = number(), number()


class Segment(Layout):
    start, frame, slopes = number(), numbers(Frame.size), numbers(Frame.size)


class Pull(Layout):
    """All consensus terms of one stage, folded into one."""

    target, weight = numbers(2), number()


class TrackingTask(Layout):
    """The result is the solver's parameters, stage by stage."""

    segments, stations = numbers(PLAN_POINTS * Segment.size), numbers(PLAN_POINTS)  # where the plan is
    wanted_stations, wanted_speeds = numbers(PLAN_POINTS), numbers(PLAN_POINTS + 1)
    pull = numbers(PLAN_POINTS * Pull.size)
    fork, speed, wheelbase, max_lateral_acceleration = number(), number(), number(), number()


# kernels/encounter.py and kernels/admm.py


class Copy(Layout):
    """As it is sent."""

    z, multiplier, rho = numbers(2), numbers(2), number()


class KeptCopy(Copy):
    mu = number()


class RoundedBox(Layout):
    """The points within `radius` of a box. A capsule has no half width, and a rectangle no radius."""

    half_length, half_width, radius = number(), number(), number()


class EncounterRules(Layout):
    body, clearance = numbers(RoundedBox.size), number()
    phi_distance, phi_exponent, phi_min, phi_max = number(), number(), number(), number()


class Sender(Layout):
    position, body, age = numbers(2), numbers(RoundedBox.size), number()


class EncounterTask(Layout):
    own_plan, rules, sender = numbers(PLAN_POINTS * mpc.COLUMNS), numbers(EncounterRules.size), numbers(Sender.size)
    plan, copy = numbers(PLAN_POINTS * Pose.size), numbers(PLAN_POINTS * Copy.size)  # from the sender's position


class Encounter(Layout):
    """One neighbour at one stage."""

    x, slack, normal = numbers(2), number(), numbers(2)  # its position; the gap beyond the clearance, and its direction
    phi, distance = number(), number()
    their_copy = numbers(Copy.size)  # of this vehicle's plan


class Encounters(Layout):
    """Where the centres alone show the least slack to be over NEAR, the stages are left zero."""

    stages, least_slack = numbers(PLAN_POINTS * Encounter.size), number()


class AdmmRules(Layout):
    forgets, neighbours = number(), number()  # whether mu applies; how many rows are in use
    weight, eta, exponent, max_multiplier, max_miss = number(), number(), number(), number(), number()


class AdmmOwn(Layout):
    """An ADMM kernel takes one stage: this, then an AdmmNeighbour for each neighbour."""

    kept, x, rules = numbers(KeptCopy.size), numbers(2), numbers(AdmmRules.size)
    unused = numbers(Encounter.size - 2 - AdmmRules.size)  # so that all rows are equally long


class AdmmNeighbour(Layout):
    kept, encounter = numbers(KeptCopy.size), numbers(Encounter.size)


class AdmmSummary(Pull):
    """An ADMM kernel gives a KeptCopy for the vehicle and for each neighbour, and then this."""

    primal_residual, dual_residual, largest_rho = number(), number(), number()  # the residuals are squared
