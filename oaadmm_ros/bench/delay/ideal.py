"""The least mean delay that a central scheduler could reach, if it could only hold vehicles back at their starts.

They then drive their whole routes at their wanted speeds. It is a mixed-integer program.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.scenario import Participant
from oaadmm_ros.sim.scenario_file import build_scenario

CLEARANCE = 0.2  # m
SAMPLE = 0.04  # s
LONGEST = 60.0  # s of delay
CHORD = 0.5  # m to either side, over which a heading is taken
IN_LANE = 0.1  # m between a vehicle's start and the route of another that is behind it


def _trip(participant: Participant) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the body at each."""
    route, vehicle = participant.route, participant.parameters
    along = np.arange(0, route.length, SAMPLE * vehicle.cruise_speed)
    headings = np.angle((route.at(along + CHORD) - route.at(along - CHORD)) @ (1, 1j))
    boxes = boxes_at(np.column_stack((route.at(along), headings)), vehicle.length, vehicle.width)
    return participant.start_time + along / vehicle.cruise_speed, boxes


def _starts_ahead(leader: Participant, follower: Participant) -> bool:
    ahead = follower.route.at(np.arange(0, follower.route.length, IN_LANE)) - leader.route.points[0]
    return bool(np.hypot(*ahead.T).min() < IN_LANE)


def _safe_headway(leader: Parameters, follower: Parameters) -> float:
    """The time between them at a conflict that the safety inequality asks for, with news that is one period old."""
    certain = leader.cruise_speed / (2 * leader.hardest_braking) - PERIOD
    return follower.stopping_distance(follower.cruise_speed) / follower.cruise_speed - certain


def ideal_delay(participants: Sequence[Participant], safe: bool = False) -> float:
    """If `safe`, the vehicles keep their margins and their reserves for braking. Otherwise they have none."""
    count, trips = len(participants), [_trip(participant) for participant in participants]
    conflicts = []  # two vehicles, and the least and the most that the second's delay may not exceed the first's by
    for first, second in itertools.combinations(range(count), 2):
        (times, boxes), (other_times, other_boxes) = trips[first], trips[second]
        pair = participants[first].parameters, participants[second].parameters
        clearance = sum(vehicle.tracking_error for vehicle in pair) if safe else CLEARANCE
        shifts = (times[:, None] - other_times)[gaps(boxes[:, None], other_boxes) < clearance]
        if len(shifts):
            before, after = (_safe_headway(*pair[::-1]), _safe_headway(*pair)) if safe else (0.0, 0.0)
            conflicts.append((first, second, shifts.min() - before, shifts.max() + after))
    if not conflicts:
        return 0.0

    # After the delays comes one switch for each conflict, which is 1 if its first vehicle goes first.
    size = count + len(conflicts)
    matrix, least, most = np.zeros((len(conflicts), size)), np.zeros(size), np.ones(size)
    most[:count], lower, upper = LONGEST, [], []
    for row, (first, second, low, high) in enumerate(conflicts):
        switch, slack = count + row, high - low + 2 * LONGEST
        matrix[row, [first, second, switch]] = -1, 1, -slack
        lower.append(high - slack)
        upper.append(low)
        one, other = participants[first], participants[second]
        ahead, behind = _starts_ahead(one, other), _starts_ahead(other, one)
        if ahead or behind:
            least[switch] = most[switch] = one.start_time <= other.start_time if ahead and behind else ahead
    is_delay = np.arange(size) < count
    result = milp(
        is_delay, constraints=LinearConstraint(matrix, lower, upper), integrality=~is_delay, bounds=Bounds(least, most)
    )
    return float(result.fun) / count


def ideal_delay_of(document: Document, safe: bool) -> float:
    return ideal_delay(build_scenario(document).participants, safe)
