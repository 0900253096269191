"""Lines that start exactly where the vehicle stands: onto a leg of its route, along one in reverse, or back out."""

import cmath
import math
from dataclasses import replace

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import XY, Pose
from oaadmm_ros.road.line import Line, headings_of
from oaadmm_ros.road.rollout import Guide, Rollout, roll_out
from oaadmm_ros.road.route import arc_lengths

LEEWAY = 0.3  # m to either side of a manoeuvre that the MPC may use
TRESPASS = 0.05  # m beyond the corridor
AXLE_LEEWAY = 0.15  # wheelbases more in reverse, where it is the rear axle that keeps to the route


def turned_round(poses: np.ndarray) -> np.ndarray:
    return poses + np.array([0.0, 0.0, math.pi])


def _one_behind(poses: np.ndarray) -> np.ndarray:
    """The pose from which the same steering leads to the first."""
    (x, y), turn = poses[1, XY] - poses[0, XY], poses[1, Pose.yaw] - poses[0, Pose.yaw]
    step = complex(x, y) * cmath.rect(1, -turn)
    return poses[0] - (step.real, step.imag, turn)


def _line_through(poses: np.ndarray, goal: float, leg: Line) -> Line:
    """`goal` counts in samples. The line begins one before the poses, since the body is not exactly at the first."""
    poses = np.vstack((_one_behind(poses), poses))
    points, yaws = poses[:, XY], np.unwrap(poses[:, Pose.yaw])
    stations, headings, room = arc_lengths(points), headings_of(points), np.full(len(poses), LEEWAY)
    headings += math.tau * round((yaws[0] - headings[0]) / math.tau)
    start, end = np.interp((1, max(goal, 0.01) + 1), np.arange(len(poses)), stations).tolist()
    return Line(points, stations, headings, yaws, -room, room, start, end, turns_back=leg.turns_back, source=leg)


def _goal_of(rollout: Rollout, end: float) -> float:
    if rollout.places[-1] < end:
        raise InputError("the vehicle cannot steer from where it is onto its route")
    return float(np.interp(end, np.maximum.accumulate(rollout.places), np.arange(len(rollout.places))))


def _beside(leg: Line, poses: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leg's sample next to each pose, and how far to its left that is."""
    guesses = np.clip(places.astype(int)[:, None] + np.arange(-8, 9), 0, len(leg.points) - 1)
    misses = poses[:, None, XY] - leg.points[guesses]
    index = guesses[np.arange(len(poses)), (misses * misses).sum(axis=2).argmin(axis=1)]
    (dx, dy), headings = (poses[:, XY] - leg.points[index]).T, leg.headings[index]
    return index, np.cos(headings) * dy - np.sin(headings) * dx


def trespass(leg: Line, poses: np.ndarray, places: np.ndarray) -> np.ndarray:
    """By how much each pose is outside the leg's corridor. `places` are about their samples on it."""
    index, left = _beside(leg, poses, places)
    return np.maximum(leg.low[index] - left, left - leg.high[index])


def in_reverse(leg: Line, index: int, pose: np.ndarray, vehicle: Parameters) -> Line:
    """Along the leg from near its sample `index`. `pose` points the way of travel."""
    # A leg that ends in a cusp is longer by as much as the centre overshoots that when it drives forwards.
    end = leg.sample_at(leg.goal + vehicle.wheelbase / 2 * (-1 if leg.turns_back else 1))
    rollout = roll_out(Guide(leg.points @ (1, 1j), leg.headings), index, end, pose, -vehicle.wheelbase, vehicle)
    goal = _goal_of(rollout, end)
    beside = _beside(leg, rollout.poses, rollout.places)[0]
    outside = trespass(leg, rollout.poses, rollout.places)[: math.ceil(goal) + 1]
    if outside.max() > max(outside[0], 0) + TRESPASS + AXLE_LEEWAY * vehicle.wheelbase:
        x, y = rollout.poses[outside.argmax(), XY]
        raise InputError(f"the vehicle cannot reverse along its route near {vehicle.place(x, y)} inside its corridor")
    return replace(_line_through(rollout.poses, goal, leg), reverses=True, **leg.along(np.append(beside[0], beside)))


def back_along(trail: np.ndarray, samples: int, reverses: bool, leg: Line, vehicle: Parameters) -> Line:
    """So many samples along `trail`: poses from the present one back, which point the way of the retreat."""
    wheelbase = -vehicle.wheelbase if reverses else vehicle.wheelbase
    rollout = roll_out(Guide.under(trail, wheelbase), 0, samples, trail[0], wheelbase, vehicle)
    line = _line_through(rollout.poses, _goal_of(rollout, samples), leg)
    return replace(line, reverses=reverses, retreats=True, turns_back=0.0)


def onto(leg: Line, poses: np.ndarray, places: np.ndarray, settled: bool) -> Line:
    """Forwards through the poses, and then on along the leg if they have `settled` on it, or else to their goal.

    `places` are their samples on the leg.
    """
    index, left = (np.append(values[0], values) for values in _beside(leg, poses, places))
    low, high = np.clip(leg.low[index] - left, -LEEWAY, 0), np.clip(leg.high[index] - left, 0, LEEWAY)
    if not settled:
        goal = _goal_of(Rollout(poses, places, settled), leg.sample_at(leg.goal))
        return replace(_line_through(poses, goal, leg), low=low, high=high, **leg.along(index))
    rest = slice(int(places[-1] + 1.5), None)
    line = _line_through(np.concatenate((poses, leg.poses[rest])), 0.0, leg)
    longer = float(line.stations[-1] - leg.stations[-1])
    return replace(
        line,
        low=np.append(low, leg.low[rest]),
        high=np.append(high, leg.high[rest]),
        goal=leg.goal + longer,
        junctions=[(entry + longer, exit + longer) for entry, exit in leg.junctions],
        **leg.along(np.append(index, np.arange(len(leg.points))[rest])),
    )
