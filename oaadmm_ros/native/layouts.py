"""The packed arrays of the kernels and the loops. mpc/layout.py has those of the solver."""

from oaadmm_ros.config.timing import FORECAST_STAGES, KNOTS, STAGES
from oaadmm_ros.native.mpc import layout as mpc
from oaadmm_ros.native.packing import Layout, number, numbers, span

LIMIT_SAMPLES = 512  # in the table of speed limits along a path
LIMIT_SPACING = 0.5  # m
SECOND = 100.0  # what the solver counts for a second of delay
EFFORT = 0.25  # s of delay that a second at `max_acceleration` costs
NEAR = 2.5  # m over the clearance, at some stage, for two plans to be coupled
COPY_COUNTS = (1, 2, 4, 8, 16)  # neighbours that an ADMM kernel exists for
RIM_POINTS = 32  # directions in which a body that parts may truly be off its path
PLAN_POINTS, FORECAST_POINTS = STAGES + 1, FORECAST_STAGES + 1
STEPS = KNOTS - 1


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


class Touch(Spans):
    """Two cells that touch, with their Spans in stations."""

    own_cell, other_cell, alignment = number(), number(), number()  # the last is the cosine between their headings


# kernels/progress.py


class Limits(Layout):
    """Of a vehicle's motion along its path."""

    speed, acceleration, jerk, gentle_braking, braking = number(), number(), number(), number(), number()
    wanted_speed = number()  # only the paper's cost ever drives faster
    reserve = number()  # s of further reaction that a plan keeps in hand
    reaction, command_time = number(), number()  # as in mpc/layout.py


class Course(Layout):
    """A plan as the solver has it, with what is needed to read it."""

    plan, start, limits = numbers(KNOTS * mpc.COLUMNS), number(), numbers(Limits.size)


class Outlook(Layout):
    """A Course on the stages."""

    stations, speeds = numbers(FORECAST_POINTS), numbers(FORECAST_POINTS)
    reach = numbers(FORECAST_POINTS)  # where a hard stop would end
    offsets, yaw_errors, steering_errors = numbers(PLAN_POINTS), numbers(PLAN_POINTS), numbers(PLAN_POINTS)


class Floors(Layout):
    """At the knots: how low a Course could get by braking from its start."""

    gentle_reach, gentle_speeds = numbers(KNOTS), numbers(KNOTS)
    hard_reach, hard_speeds = numbers(KNOTS), numbers(KNOTS)


class Credit(Layout):
    """The result is the leader's credited stations."""

    leader_forecast, follower_speeds = numbers(FORECAST_POINTS), numbers(FORECAST_POINTS)
    follower_reaction, leader_braking = number(), number()


# loops/station_bounds.c and kernels/prices.py


class Leader(Credit):
    place, gap, room, on_body = number(), number(), number(), number()  # among the leaders; and its YieldConstraint's
    stopping_stages = number()  # that the follower's gentle stop takes
    credited = numbers(FORECAST_POINTS)


class StationBoundSteps(Layout):
    times, stop_shares = numbers(STEPS), numbers(STEPS)  # as in StationBoundTask
    stations, slack = numbers(STEPS), numbers(STEPS)  # the second is what the guess leaves
    causes = numbers(STEPS)  # places among the leaders; -1 for what is not expected to move


class Outcome(Layout):
    """Of an x-update, at the station bound's times."""

    reach, excess = numbers(STEPS), numbers(STEPS)  # the second over the target, as the solver has linearised it
    price = number()  # s/m, of all that leaders cause


class PriceTask(Layout):
    stations, slack, reach, excess = numbers(STEPS), numbers(STEPS), numbers(STEPS), numbers(STEPS)
    multipliers, mu, phi = numbers(STEPS), numbers(STEPS), numbers(STEPS)
    safe_distance, rho_scale, eta = number(), number(), number()
    phi_exponent, phi_min, phi_max = number(), number(), number()


class Penalty(Layout):
    targets, rho, next_mu = numbers(STEPS), numbers(STEPS), numbers(STEPS)


class NewPrices(Layout):
    multipliers, highest, primal_residual = numbers(STEPS), number(), number()


# kernels/cost.py


class Frame(Pose):
    """What a reference path gives at one station."""

    tangent_x, tangent_y = number(), number()
    room_middle, room_half = number(), number()  # the corridor, to the left of the pose
    wheel_angle = number()


class Segment(Layout):
    start, frame, slopes = number(), numbers(Frame.size), numbers(Frame.size)


class Pull(Layout):
    """All consensus terms of one stage, folded into one."""

    target, weight = numbers(2), number()


class Push(Layout):
    """What the followers' copies ask of the station at each knot, in s/m and s/m²."""

    prices, weights = numbers(KNOTS), numbers(KNOTS)


class StationBoundTask(Layout):
    """For each step between two knots: a time in it, the station to stay under, and rho in s/m²."""

    times, stop_shares = numbers(STEPS), numbers(STEPS)  # a share is 0 where the body is bounded, and not its stop
    targets, rho = numbers(STEPS), numbers(STEPS)


class CurveTask(Layout):
    """For each step: a time in it, and the speed limit then."""

    times, limits = numbers(STEPS), numbers(STEPS)


class CostTask(Layout):
    """The result is the solver's parameters, knot by knot."""

    course, segments = numbers(Course.size), numbers(KNOTS * Segment.size)  # the guess, and where it is
    floors, station_bound, curves = numbers(Floors.size), numbers(StationBoundTask.size), numbers(CurveTask.size)
    pull, push = numbers(PLAN_POINTS * Pull.size), numbers(Push.size)  # the pull's targets count from the guess
    fork, goal = number(), number()  # where the path is no longer committed, and where the vehicle is to stop
    wheelbase, max_lateral_acceleration, max_steering_angle, max_steering_rate = number(), number(), number(), number()
    comfort, lead = number(), number()


class PoseTask(Layout):
    """The result is a Pose for each stage."""

    segments, outlook = numbers(PLAN_POINTS * Segment.size), numbers(Outlook.size)


# kernels/encounter.py and kernels/admm.py


class Copy(Layout):
    """As it is sent."""

    z, multiplier, rho = numbers(2), numbers(2), number()


class StationCopy(Layout):
    """As it is sent: where along its path a follower counts on its leader to be, so many s after its plan's start."""

    time, z, multiplier, rho = number(), number(), number(), number()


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
    own_plan, rules, sender = numbers(PLAN_POINTS * Pose.size), numbers(EncounterRules.size), numbers(Sender.size)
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
    weight, eta, exponent, firmness, max_miss = number(), number(), number(), number(), number()
    forgets_first = number()


class AdmmOwn(Layout):
    """An ADMM kernel takes one stage: this, then an AdmmNeighbour for each neighbour."""

    kept, x, rules = numbers(KeptCopy.size), numbers(2), numbers(AdmmRules.size)
    unused = numbers(Encounter.size - 2 - AdmmRules.size)  # so that all rows are equally long


class AdmmNeighbour(Layout):
    kept, encounter = numbers(KeptCopy.size), numbers(Encounter.size)


class AdmmSummary(Pull):
    """An ADMM kernel gives a KeptCopy for the vehicle and for each neighbour, and then this."""

    primal_residual, dual_residual = number(), number()  # squared: the largest distance, and the norm
    largest_rho = number()
