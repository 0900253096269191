"""What the MPC is asked at each knot: lose little time, ride smoothly, keep to the path, and heed the copies."""

import casadi as ca
import numpy as np

from oaadmm_ros.config.timing import KNOT_STAGES, KNOT_TIMES, KNOTS, STAGE, STAGES
from oaadmm_ros.native.kernels.progress import frames_at, plan_of, reaction_at
from oaadmm_ros.native.layouts import (
    EFFORT,
    PLAN_POINTS,
    SECOND,
    CostTask,
    Course,
    CurveTask,
    Floors,
    Frame,
    Limits,
    Pull,
    Push,
    StationBoundTask,
)
from oaadmm_ros.native.mpc import layout, model
from oaadmm_ros.road.bicycle import Bicycle

# Gains are square roots of weights, and apply to one stage.
COMMITTED_GAIN, FREE_GAIN, STEERING_GAIN = 20.0, 0.25, 2.0  # on leaving the path before and after the fork, on steering
RELEASE = 2.5  # m past the fork at which the plan is free
JERK_TIME = 0.4  # s; reaching an acceleration in this time costs as much as holding it
USUAL_JERK = 3.5  # m/s³; under a lower limit that time is longer
EAGERNESS = 0.01  # 1/s: the worth of being ahead on the way, beside that of being ahead in the end
LEAST_WEIGHT = 1e-3  # on the station; it turns a price into a far target
CURVE_DAMPING, NEAR_LIMIT = 0.01, 0.3  # s/m² on a change of timing, within so many m/s of a curve's limit
UNREACHED = 100.0  # m; the last knot begins no step, and so has no station bound
PATH_RATE = 0.9  # share of `max_steering_rate`
SETTLING = 1.0  # s in which a vehicle that is too fast comes down to its wanted speed
SLOWEST, LEAST_BEND = 0.1, 0.3  # m/s; and the least that 1 - curvature * offset is taken for
DURATIONS = np.diff(KNOT_TIMES, append=2 * KNOT_TIMES[-1] - KNOT_TIMES[-2])
SHARES = np.gradient(KNOT_TIMES) / STAGE  # how many stages each knot stands for


class Knots:
    """The guess and its path, and the parameters that every cost shares."""

    def __init__(self) -> None:
        self.task = task = ca.SX.sym("task", CostTask.size)
        course = task[CostTask.course]
        self.plan, self.limits = plan_of(course), course[Course.limits]
        self.stations = course[Course.start] + self.plan[:, layout.STATION]
        self.frames = frames_at(task[CostTask.segments], self.stations)
        self.p = p = ca.SX.zeros(KNOTS, layout.PARAMETERS)
        p[:, layout.DURATION], p[:, layout.WHEELBASE] = DURATIONS, task[CostTask.wheelbase]
        p[:, layout.LEAD] = task[CostTask.lead]
        p[:, layout.STEERING_GAIN] = STEERING_GAIN * np.sqrt(DURATIONS / STAGE)
        self._describe_path()
        self._set_station_bound()
        self._limit_speed_in_curves()
        self._set_hard_limits()

    def _describe_path(self) -> None:
        p, plan, steering = self.p, self.plan, self.frames[:, Frame.wheel_angle]
        p[:, [layout.ROOM_MIDDLE, layout.ROOM_HALF]] = self.frames[:, [Frame.room_middle, Frame.room_half]]
        p[:, layout.PATH_STEERING] = steering
        bicycle = Bicycle(self.task[CostTask.wheelbase], ca, self.task[CostTask.lead])
        p[:-1, layout.GUESSED_SPEED] = ca.fmax(plan[:-1, layout.SPEED] + plan[1:, layout.SPEED], 0) / 2
        course = plan[:, layout.YAW_ERROR] + bicycle.slip(steering + plan[:, layout.STEERING_ERROR])
        course -= bicycle.slip(steering)
        bend = 1 - bicycle.curvature(steering) * plan[:, layout.OFFSET]
        p[:, layout.PROGRESS] = ca.fmax(ca.cos(course), LEAST_BEND) / ca.fmax(bend, LEAST_BEND)

    def _set_station_bound(self) -> None:
        p, station_bound, start = self.p, self.task[CostTask.station_bound], self.stations[0]
        p[:-1, layout.STATION_BOUND], times = (
            station_bound[StationBoundTask.targets] - start,
            station_bound[StationBoundTask.times],
        )
        p[:, layout.SLACK_WEIGHTS] = np.tile(model.SLACK_QUADRATIC, (KNOTS, 1))
        p[:-1, layout.STATION_BOUND_WEIGHT] = SECOND * station_bound[StationBoundTask.rho]
        p[-1, layout.STATION_BOUND] = self.plan[-1, layout.STATION] + UNREACHED
        p[:-1, layout.STATION_BOUND_DELAY] = times - KNOT_TIMES[:-1]
        p[:-1, layout.STOP_SHARE] = station_bound[StationBoundTask.stop_shares]
        p[:-1, layout.REACTION] = reaction_at(times, self.limits)
        p[:, layout.COMMAND_TIME], p[:, layout.BRAKING] = self.limits[Limits.command_time], self.limits[Limits.braking]

    def _limit_speed_in_curves(self) -> None:
        p, plan, curves = self.p, self.plan[:-1, :], self.task[CostTask.curves]
        delays, limits = curves[CurveTask.times] - KNOT_TIMES[:-1], curves[CurveTask.limits]
        floor = self.task[CostTask.floors][Floors.hard_speeds]
        lowest = ca.fmax(limits, floor[:-1] + ca.diff(floor) * delays / DURATIONS[:-1])
        p[:-1, layout.CURVE_DELAY], p[:, layout.CURVE_SPEED] = delays, ca.vertcat(lowest, lowest[-1])
        self.curve_speeds = p[:, layout.CURVE_SPEED]
        guessed = model.speed_after(delays, plan[:, layout.SPEED], plan[:, layout.ACCELERATION], plan[:, layout.JERK])
        self._in_curve = ca.vertcat(ca.fmin(ca.fmax(1 - (limits - guessed) / NEAR_LIMIT, 0), 1), 0)
        # A vehicle that is too fast for a curve keeps to its path first, and to the lateral limit second.
        excess = ca.fmax(plan[0, layout.SPEED] / limits[0], 1)
        p[:, layout.MAX_LATERAL] = self.task[CostTask.max_lateral_acceleration] * excess**2

    def _set_hard_limits(self) -> None:
        task, limits, steering = self.task, self.limits, self.frames[:, Frame.wheel_angle]
        angle, rate, wanted = task[CostTask.max_steering_angle], task[CostTask.max_steering_rate], limits[Limits.speed]
        settling = wanted + ca.fmax(self.plan[0, layout.SPEED] - wanted, 0) * ca.DM(np.exp(-KNOT_TIMES / SETTLING))
        fastest = ca.fmax(ca.fmax(settling, task[CostTask.floors][Floors.gentle_speeds]), SLOWEST)
        path_rate, same = ca.vertcat(ca.diff(steering), 0) / DURATIONS, ca.DM.ones(KNOTS)
        # A guess may take a curve too fast to steer. The curve's limit mends that, and not a swerve.
        path_rate, jerk = ca.fmin(ca.fmax(path_rate, -PATH_RATE * rate), PATH_RATE * rate), limits[Limits.jerk] * same
        self.p[:, layout.LOWEST] = ca.horzcat(
            0 * same, -angle - steering, -limits[Limits.braking] * same, -jerk, -rate - path_rate
        )
        self.p[:, layout.HIGHEST] = ca.horzcat(
            fastest, angle - steering, limits[Limits.acceleration] * same, jerk, rate - path_rate
        )

    def pull(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """How far along and across the path the copies would move each knot, and with what weight."""
        rows = ca.reshape(self.task[CostTask.pull], Pull.size, PLAN_POINTS).T[np.minimum(KNOT_STAGES, STAGES), :]
        x, y = ca.horzsplit(rows[:, Pull.target])
        cos, sin = self.frames[:, Frame.tangent_x], self.frames[:, Frame.tangent_y]
        return cos * x + sin * y, cos * y - sin * x, rows[:, Pull.weight] * (SHARES * (KNOT_STAGES <= STAGES))

    def keep_to_path(self, gains: ca.SX, pull: ca.SX, pull_weights: ca.SX) -> None:
        p, weights = self.p, gains**2 * SHARES
        p[:, layout.OFFSET_GAIN] = ca.sqrt(weights + pull_weights)
        p[:, layout.OFFSET_TARGET] = pull_weights * (self.plan[:, layout.OFFSET] + pull) / (weights + pull_weights)
        # A yaw error counts as the offset that it gives the axles.
        p[:, layout.YAW_GAIN] = ca.sqrt(weights) * self.task[CostTask.wheelbase] / 2

    def push_on(self, prices: ca.SX, weights: ca.SX) -> None:
        """Adds  -price * move + weight * move^2 / 2  for the station's move from the guess."""
        weights += SECOND * CURVE_DAMPING * self._in_curve * SHARES
        self.p[:, layout.STATION_GAIN] = ca.sqrt(weights + LEAST_WEIGHT)
        self.p[:, layout.STATION_TARGET] = self.plan[:, layout.STATION] + prices / (weights + LEAST_WEIGHT)

    def time_prices(self) -> ca.SX:
        """The seconds that a metre more at each knot would save: at the horizon's end, or in coming to the goal."""
        speed = ca.fmax(self.limits[Limits.speed], SLOWEST)
        last_stretch = ca.fmax(speed**2 / (2 * self.limits[Limits.gentle_braking]), 1.0)
        arriving = ca.exp(-ca.fmax(self.task[CostTask.goal] - self.stations, 0) / last_stretch) / last_stretch
        prices = (arriving + EAGERNESS / speed) * (SHARES * STAGE)
        prices[-1] += 1 / speed
        return prices

    def function(self, name: str) -> ca.Function:
        return ca.Function(name, [self.task], [ca.densify(ca.vec(self.p.T))], {"cse": True})


def knot_parameters() -> ca.Function:
    """In seconds:  the time lost + comfort EFFORT integral of (a^2 + (JERK_TIME jerk)^2) / max_acceleration^2."""
    knots = Knots()
    task, p, push = knots.task, knots.p, knots.task[CostTask.push]
    prices = (knots.time_prices() + push[Push.prices]) * (knots.limits[Limits.speed] > 0)
    knots.push_on(SECOND * prices, SECOND * push[Push.weights])
    gain = ca.sqrt(2 * EFFORT * SECOND * task[CostTask.comfort]) / knots.limits[Limits.acceleration]
    p[:, layout.ACCELERATION_GAIN] = gain * ca.DM(np.sqrt(SHARES * STAGE))
    # A plan that ran along a low `max_jerk` would have none in hand, so the price keeps it under that too.
    jerk_time = JERK_TIME * ca.fmax(USUAL_JERK / knots.limits[Limits.jerk], 1) ** 1.5
    p[:, layout.JERK_GAIN] = gain * jerk_time * ca.DM(np.sqrt(DURATIONS))

    committed = ca.fmin(ca.fmax((task[CostTask.fork] + RELEASE - knots.stations) / (RELEASE / 2), 0), 1)
    _, across, weights = knots.pull()
    knots.keep_to_path(FREE_GAIN + COMMITTED_GAIN * committed, across, weights * (1 - committed) ** 2)
    return knots.function("knot_parameters")
