"""Lines through poses that the vehicle model has driven: a manoeuvre beside a leg of the route, or a leg in reverse."""

import cmath
import math
from dataclasses import replace

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import XY, Pose
from oaadmm_ros.road.line import Line, headings_of
from oaadmm_ros.road.path import MAX_POSES
from oaadmm_ros.road.rollout import Guide, roll_out
from oaadmm_ros.road.route import arc_lengths, interpolate
from oaadmm_ros.road.smoothing import SPACING

LEEWAY = 0.3  # m to either side of a manoeuvre that the MPC may use
TRESPASS = 0.05  # m beyond the corridor
AXLE_LEEWAY = 0.15  # wheelbases more in reverse, where it is the rear axle that keeps to the route
SETTLED, FADE = 0.015, 24  # m beside the leg, and the samples over which that much is faded out


def turned_round(poses: np.ndarray) -> np.ndarray:
    return poses + np.array([0.0, 0.0, math.pi])


def with_one_behind(poses: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a line that starts at rest: the body is not exactly at its first pose, and may be a little behind."""
    (x, y), turn = poses[1, XY] - poses[0, XY], poses[1, Pose.yaw] - poses[0, Pose.yaw]
    step = complex(x, y) * cmath.rect(1, -turn)
    return np.vstack((poses[0] - (step.real, step.imag, turn), poses)), np.append(places[0], places)


def _beside(leg: Line, poses: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leg's station next to each pose, and how far that is to its left. `places` are about their samples."""
    guesses = np.clip(places.astype(int)[:, None] + np.arange(-4, 5), 0, len(leg.points) - 1)
    misses = poses[:, None, XY] - leg.points[guesses]
    index = guesses[np.arange(len(poses)), (misses * misses).sum(axis=2).argmin(axis=1)]
    (dx, dy), headings = (poses[:, XY] - leg.points[index]).T, leg.headings[index]
    cos, sin = np.cos(headings), np.sin(headings)
    return leg.stations[index] + cos * dx + sin * dy, cos * dy - sin * dx


def line_through(leg: Line, poses: np.ndarray, places: np.ndarray, goal: float) -> Line:
    """It starts at the second pose. `places` are their samples on the leg, and `goal` counts in poses."""
    points, yaws = poses[:, XY], np.unwrap(poses[:, Pose.yaw])
    stations, headings, room = arc_lengths(points), headings_of(points), np.full(len(poses), LEEWAY)
    headings += math.tau * round((yaws[0] - headings[0]) / math.tau)
    start, end = np.interp((1, max(goal, 1.01)), np.arange(len(poses)), stations).tolist()
    samples = np.clip(places.round().astype(int), 0, len(leg.points) - 1)
    line = Line(points, stations, headings, yaws, -room, room, start, end, turns_back=leg.turns_back, source=leg)
    return replace(line, leg_samples=samples, lefts=_beside(leg, poses, places)[1], **leg.along(samples))


def in_reverse(leg: Line, index: int, pose: np.ndarray, vehicle: Parameters) -> Line:
    """Along the leg from near its sample `index`. `pose` points the way of travel."""
    # A leg that ends in a cusp is longer by as much as the centre overshoots that when it drives forwards.
    end = leg.sample_at(leg.goal + vehicle.model.axle_distance * (-1 if leg.turns_back else 1))
    poses, places = with_one_behind(*roll_out(Guide(leg.points @ (1, 1j), leg.headings), index, end, pose, vehicle))
    if places[-1] < end:
        raise InputError("the vehicle cannot steer from where it is onto its route")
    goal = float(np.interp(end, np.maximum.accumulate(places), np.arange(len(places))))
    line = line_through(leg, poses, places - vehicle.model.axle_distance / SPACING, goal)
    outside = line.outside_corridor[1 : max(math.ceil(goal), 1) + 1]
    if outside.max() > max(outside[0], 0) + TRESPASS + AXLE_LEEWAY * vehicle.wheelbase:
        x, y = poses[outside.argmax() + 1, XY]
        raise InputError(f"the vehicle cannot reverse along its route near {vehicle.place(x, y)} inside its corridor")
    return replace(line, reverses=True)


def _on_along(leg: Line, poses: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Continues poses that have settled on the leg, with neither a step nor a kink, for as far as any path reaches."""
    later = np.arange(round(places[-1]) + 1, min(round(places[-1]) + FADE + MAX_POSES, len(leg.points)))
    fade = min(FADE, len(later))
    done = np.minimum(np.arange(1, len(later) + 1) / fade, 1)[:, None]
    kept, slope_kept = (1 + 2 * done) * (1 - done) ** 2, fade * done * (1 - done) ** 2
    wanted = np.append(places[-2:], later + (places[-1] - round(places[-1])) * kept[:, 0])
    near = np.arange(int(places[-2]), later[-1] + 1)
    on_leg = interpolate(wanted, near, leg.poses[near])
    before, miss = poses[-2:] - on_leg[:2]
    return np.vstack((poses, on_leg[2:] + miss * kept + (miss - before) * slope_kept)), np.append(places, later)


def onto(leg: Line, poses: np.ndarray, places: np.ndarray, earliest: int) -> Line | None:
    """Forwards through the poses, and along the leg from where they have settled on it, but not before `earliest`.

    None if they neither settle nor reach its goal.
    """
    poses[:, Pose.yaw] = np.unwrap(poses[:, Pose.yaw])
    poses[:, Pose.yaw] += math.tau * round(
        (leg.yaws.take(int(places[-1]), mode="clip") - poses[-1, Pose.yaw]) / math.tau
    )
    off = (np.abs(_beside(leg, poses, places)[1]) > SETTLED) | (places < 0)
    settled, rejoins = max(int(np.flatnonzero(off).max(initial=0)) + 3, earliest), math.inf
    if settled <= len(poses) and places[settled - 1] + FADE / 4 < len(leg.points) - 1:
        (poses, places), rejoins = _on_along(leg, poses[:settled], places[:settled]), settled + FADE
    line = line_through(leg, poses, places, 0.0)
    assert line.leg_samples is not None and line.lefts is not None
    along, samples = np.maximum.accumulate(_beside(leg, poses, places)[0]), line.leg_samples

    if rejoins == math.inf and along[-1] < leg.goal:
        return None

    def station_for(station: float) -> float:
        return float(np.interp(station, along, line.stations) + max(station - along[-1], 0))

    near = [stretch for stretch in leg.junctions if stretch[0] < along[-1] and stretch[1] > along[0]]
    return replace(
        line,
        low=np.minimum(leg.low[samples] - line.lefts, 0),
        high=np.maximum(leg.high[samples] - line.lefts, 0),
        goal=max(station_for(leg.goal), line.goal),
        junctions=[(station_for(entry), station_for(exit)) for entry, exit in near],
        rejoins=rejoins,
    )
