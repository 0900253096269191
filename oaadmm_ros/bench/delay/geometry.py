"""Yardsticks for a two-vehicle case, computed from its routes alone."""

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.baselines.grid import ENTER, LEAVE, cell_spans
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.scenario import Participant

STEP = 0.05  # m
NEAR_CENTRE = 16.0  # m; any shared lane beyond that repeats what is inside


def _bodies(participant: Participant) -> tuple[np.ndarray, np.ndarray]:
    """Free-flow times and boxes near the junction."""
    line, vehicle = participant.line, participant.parameters
    along = np.arange(0, line.goal - line.start, STEP)
    poses = interpolate(line.start + along, line.stations, np.column_stack((line.points, line.yaws)))
    near = np.hypot(poses[:, 0], poses[:, 1]) < NEAR_CENTRE
    return along[near] / vehicle.speed, boxes_at(poses[near], vehicle.length, vehicle.width)


def best_by_speed(first: Participant, second: Participant, clearance: float = 0.2) -> float:
    """The least that one of the two must be held back so that, on their routes, they stay `clearance` apart."""
    (times, boxes), (other_times, other_boxes) = _bodies(first), _bodies(second)
    shifts = (times[:, None] - other_times)[gaps(boxes[:, None], other_boxes) < clearance]
    return max(min(float(shifts.max()), -float(shifts.min())), 0.0) if len(shifts) else 0.0


def _slots(participant: Participant) -> np.ndarray:
    line, vehicle = participant.line, participant.parameters
    start = interpolate(np.array([line.start]), line.stations, np.column_stack((line.points, line.yaws)))[0].tolist()
    paths = PathManager(line, State(start[0], start[1], start[2], vehicle.speed), vehicle)
    return (cell_spans(paths.reference, vehicle) - paths.station) / vehicle.speed


def best_on_grid(first: Participant, second: Participant) -> float:
    """The same, so that they are never in one cell of their grid at once. No grid method can lose less."""
    own, other = _slots(first), _slots(second)
    if not (shared := np.isfinite(own[ENTER] + other[ENTER])).any():
        return 0.0
    orders = (own[:, shared], other[:, shared]), (other[:, shared], own[:, shared])
    return max(min(float((leader[LEAVE] - follower[ENTER]).max()) for leader, follower in orders), 0.0)


def estimated_delay(first: Participant, second: Participant) -> float:
    """The appendix's estimate: the time that the one going first takes to move across the other's way.

    That is its displacement at right angles to the other's route, over its speed in that direction, from when
    its centre is on that route until it is a body's width beyond. The lesser of the two orders counts.
    """
    estimates = []
    for passing, yielding in ((first, second), (second, first)):
        (times, boxes), (_, way) = _bodies(passing), _bodies(yielding)
        across = np.hypot(*(boxes[:, None, :2] - way[:, :2]).T).min(axis=0)
        width = (passing.parameters.width + yielding.parameters.width) / 2
        if across.min() > width:
            return 0.0
        inside = np.flatnonzero(across < width)
        # A merging vehicle never gets beyond; its crosswise motion is what brings it onto the route.
        meets = int(np.argmax(across < across.min() + STEP))
        leaves = across[-1] > width
        estimates.append(float(times[inside[-1]] - times[meets] if leaves else times[meets] - times[inside[0]]))
    return min(estimates)
