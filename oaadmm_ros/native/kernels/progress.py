"""A plan's progress along its path: on the stages, as poses, at its least, and as a leader is credited with it."""

from itertools import accumulate

import casadi as ca
import numpy as np

from oaadmm_ros.config.timing import FORECAST_TIMES, KNOT_TIMES, KNOTS, STAGE
from oaadmm_ros.native.layouts import PLAN_POINTS, Course, Credit, Frame, Limits, Outlook, PoseTask, Segment
from oaadmm_ros.native.mpc import layout, model

SPARE_FROM = 1.5  # s ahead from which a plan keeps its whole reserve
FLOOR_JERK, FLOOR_BRAKING = 0.8, 0.9  # shares of the limits that a floor uses, so that a plan can always keep to it
UNCREDITED = 0.05  # s of the follower's reaction in which a leader is not counted on to move
FLOOR_LIFT = 0.02  # m for each second ahead


def reaction_at(time: ca.SX | float, limits: ca.SX) -> ca.SX:
    """The reserve is used up as the time comes nearer, so that small surprises cost neither jerk nor the filter."""
    return limits[Limits.reaction] + limits[Limits.reserve] * ca.fmin(time / SPARE_FROM, 1)


def _stop(speed: ca.SX, acceleration: ca.SX, time: float, limits: ca.SX) -> ca.SX:
    reaction = reaction_at(time, limits)
    return model.stopping_distance(speed, acceleration, reaction, limits[Limits.command_time], limits[Limits.braking])


def plan_of(course: ca.SX) -> ca.SX:
    return ca.reshape(course[Course.plan], layout.COLUMNS, KNOTS).T


def frames_at(segments: ca.SX, stations: ca.SX) -> ca.SX:
    """A Frame for each station, from the Segment that it lies on."""
    rows = ca.reshape(segments, Segment.size, -1).T
    beyond = ca.repmat(stations - rows[:, Segment.start], 1, Frame.size)
    return rows[:, Segment.frame] + beyond * rows[:, Segment.slopes]


def outlook() -> ca.Function:
    """Course -> Outlook"""
    course = ca.SX.sym("course", Course.size)
    plan, rows = plan_of(course), []
    for time in FORECAST_TIMES:
        knot = min(int(KNOT_TIMES.searchsorted(time + 1e-9)) - 1, KNOTS - 2)
        step = KNOT_TIMES[knot + 1] - KNOT_TIMES[knot]
        share, before, after = (time - KNOT_TIMES[knot]) / step, plan[knot, :], plan[knot + 1, :]
        row = before + share * (after - before)
        bend = step * share * (1 - share) / 2 * (after - before)
        station = course[Course.start] + row[layout.STATION] - bend[layout.SPEED]
        speed = ca.fmax(row[layout.SPEED] - bend[layout.ACCELERATION], 0)
        reach = station + _stop(speed, row[layout.ACCELERATION], time, course[Course.limits])
        rows.append(ca.horzcat(station, speed, reach, row[[layout.OFFSET, layout.YAW_ERROR, layout.STEERING_ERROR]]))
    stations, speeds, reach, *errors = ca.horzsplit(ca.vertcat(*rows))
    rising = accumulate(ca.vertsplit(stations), ca.fmax)
    return ca.Function("outlook", [course], [ca.vertcat(*rising, speeds, reach, *(e[:PLAN_POINTS] for e in errors))])


def plan_points() -> ca.Function:
    """PoseTask -> a Pose for each stage."""
    task = ca.SX.sym("task", PoseTask.size)
    seen = task[PoseTask.outlook]
    frames = frames_at(task[PoseTask.segments], seen[Outlook.stations][:PLAN_POINTS])
    offsets, yaw_errors = seen[Outlook.offsets], seen[Outlook.yaw_errors]
    points = ca.horzcat(
        frames[:, Frame.x] - offsets * frames[:, Frame.tangent_y],
        frames[:, Frame.y] + offsets * frames[:, Frame.tangent_x],
        frames[:, Frame.yaw] + yaw_errors,
    )
    return ca.Function("plan_points", [task], [ca.vec(points.T)])


def _braked(course: ca.SX, braking: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The reach and the speed at the knots."""
    first, limits = plan_of(course)[0, :], course[Course.limits]
    station, speed, acceleration = course[Course.start], first[layout.SPEED], first[layout.ACCELERATION]
    jerk = FLOOR_JERK * limits[Limits.jerk]
    reach, speeds = [station + _stop(speed, acceleration, 0.0, limits)], [speed]
    for time, step in zip(KNOT_TIMES[1:], np.diff(KNOT_TIMES), strict=True):
        # The brakes come off in time for the acceleration to end with the speed.
        left = ca.fmax(speed + acceleration * step / 2, 0)
        easing = ca.fmin(ca.sqrt((jerk * step / 2) ** 2 + jerk * left) - jerk * step / 2, left / step)
        after = ca.fmin(ca.fmax(-ca.fmin(braking, easing), acceleration - jerk * step), acceleration + jerk * step)
        station += ca.fmax(speed * step + (2 * acceleration + after) * step**2 / 6, 0)
        speed, acceleration = ca.fmax(speed + (acceleration + after) * step / 2, 0), after
        reach.append(ca.fmax(reach[-1], station + _stop(speed, acceleration, time, limits)))
        speeds.append(speed)
    return ca.vertcat(*reach) + FLOOR_LIFT * KNOT_TIMES, ca.vertcat(*speeds)


def floors() -> ca.Function:
    """Course -> Floors"""
    course = ca.SX.sym("course", Course.size)
    limits = course[Course.limits]
    gentle, hard = (
        _braked(course, limits[Limits.gentle_braking]),
        _braked(course, FLOOR_BRAKING * limits[Limits.braking]),
    )
    return ca.Function("floors", [course], [ca.vertcat(*gentle, *hard)])


def credited() -> ca.Function:
    """Credit -> the leader's credited stations.

    Those lie its braking distance ahead, but no further than it gets while the follower reacts and covers its own.
    """
    row = ca.SX.sym("row", Credit.size)
    forecast, own_speeds, braking = row[Credit.leader_forecast], row[Credit.follower_speeds], row[Credit.leader_braking]
    steps = ca.diff(forecast) * (1 / STAGE)
    speeds = ca.vertcat(steps[0], (steps[:-1] + steps[1:]) * 0.5, steps[-1])
    reaction = row[Credit.follower_reaction] - UNCREDITED
    stations = forecast + speeds * ca.fmin(speeds, own_speeds + 2 * reaction * braking) * (0.5 / braking)
    return ca.Function("credited", [row], [ca.vertcat(*accumulate(ca.vertsplit(stations), ca.fmax))])
