"""Sets the compiled search its task, and makes a line of the way that it finds."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.manoeuvres.bodies import SearchBody
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import GOAL_RADIUS, PASSING_RADIUS
from oaadmm_ros.agent.planning.route_search import PlannedRoute
from oaadmm_ros.agent.safety import parting
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import POSE
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.native.search.layout import MAX_RESULT, Body, SearchOutcome, SearchTask, TimedCell, Waypoint
from oaadmm_ros.road.driven_line import line_through, onto, turned_round, with_one_behind
from oaadmm_ros.road.free_space import road_samples
from oaadmm_ros.road.line import LOCK_SHARE, Line, lateral_jerk_limit, steering_limit
from oaadmm_ros.road.rollout import STEERING_STEP
from oaadmm_ros.road.smoothing import SPACING

STEPS = 20_000  # of half a metre, that are tried in one period
PERIODS_UNDER_WAY, PERIODS_AT_REST = 4, 40
BEHIND, FAR_BEHIND, RUN_OUT = 60, 2000, 160  # samples of road: to get round, to make way, and beyond the horizon
UNSEEN_LENGTHS = 3.0  # of its own, that a vehicle which perceives may back up beyond its route's start
LEAST_GAIN = 0.4  # s
PASSING_TIME = 8.0  # s for which the left has to be in sight, or it may overtake on the right instead
# s for each metre off the route at the horizon: as a rule, at a goal, and where a pass has to be over by then.
MISS_COST, GOAL_MISS_COST, PASS_MISS_COST = 0.3, 8.0, 30.0


class Aim(NamedTuple):
    """By default, to get on along the route at less cost than on the present path."""

    reach: int  # samples ahead; 0 to come to rest instead, clear of the bodies of the kind TO_CLEAR
    rest_before: float = math.inf  # a sample of the leg; it has to come to rest on the leg before that
    any_way: bool = False  # the present path leads nowhere
    overtaking: bool = False


class Way(NamedTuple):
    line: Line  # as far as the first change of gear
    cost: float  # s, for all of it
    goes_on: bool
    route: PlannedRoute | None = None  # if the way is a whole new route


Search = Generator[None, None, Way | None]


def _task(vehicle: Parameters, reverses: bool, **parts: float) -> np.ndarray:
    task, model = np.zeros(SearchTask.size), vehicle.model
    for name, value in {
        "wheelbase": model.in_gear(reverses).wheelbase,
        "lead": model.lead,
        "axle_distance": model.in_gear(reverses).axle_distance,
        "half_length": vehicle.length / 2,
        "half_width": vehicle.width / 2,
        "margin": vehicle.tracking_error,
        "spacing": SPACING,
        "lock": model.axle_curvature(LOCK_SHARE * steering_limit(vehicle)),
        "steering_step": model.axle_curvature(STEERING_STEP),
        "acceleration": vehicle.max_acceleration / 2,  # what perception counts on, to get ahead of a stranger
        "braking": vehicle.assured_braking,
        "gentle_braking": vehicle.gentle_braking,
        "reaction": vehicle.reaction_time,
        "lateral_acceleration": vehicle.max_lateral_acceleration,
        "lateral_jerk": lateral_jerk_limit(vehicle),
        "steering_rate": vehicle.max_steering_rate,
        "cruise_speed": vehicle.cruise_speed,
        "drift": parting.DRIFT * vehicle.tracking_error,
        "slack": parting.SLACK,
        **parts,
    }.items():
        task[getattr(SearchTask, name)] = value
    return task


def _packed(bodies: Sequence[SearchBody]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of TimedCell and of Body, each with one to spare, since an empty array has no address."""
    ordered = sorted(bodies, key=lambda body: body.row[Body.kind])
    rows, counts = np.vstack([*(body.row for body in ordered), np.zeros(Body.size)]), [len(b.cells) for b in ordered]
    rows[:-1, Body.count], rows[1:, Body.first] = counts, np.cumsum(counts)
    return np.vstack([*(body.cells for body in ordered), np.zeros(TimedCell.size)]), rows


def _present(paths: PathManager, aim: Aim, at_rest: bool, vehicle: Parameters) -> np.ndarray:
    """The present path as rows of Waypoint. Yaws point along the leg."""
    reference, ahead = paths.reference, slice(paths.index, None if aim.reach and not aim.any_way else paths.index + 1)
    present = np.zeros((len(reference.path.boxes[ahead]), Waypoint.size))
    present[:, POSE] = reference.path.boxes[ahead, POSE]
    present[:, Waypoint.curvature] = vehicle.model.on_arrays.axle_curvature(reference.steering[ahead])
    if at_rest:
        present[0, POSE] = turned_round(paths.body_pose) if paths.leg_reversed else paths.body_pose
    return present


def _searching(memory: np.ndarray, under_way: bool) -> Iterator[None]:
    """The dearer of setting the task and making the path gets a period to itself. Under way, that is the second."""
    for _ in range(PERIODS_UNDER_WAY if under_way else PERIODS_AT_REST):
        if not under_way:
            yield
        goes_on = loop("search_on")(address(memory), STEPS)
        if under_way:
            yield
        if not goes_on:
            return


def search(
    paths: PathManager, situation: Situation, vehicle: Parameters, aim: Aim, bodies: Sequence[SearchBody], root: int = 0
) -> Search:
    """From the present path's sample `root`; with 0, from where the vehicle stands. Yields after each period's work."""
    reference, leg, here, reverses = paths.reference, paths.reference.line.leg, paths.leg_sample, paths.leg_reversed
    sight = vehicle.perception_range * situation.perceiving
    unseen = max(vehicle.corridor, min(UNSEEN_LENGTHS * vehicle.length, sight / 2))
    earliest = math.floor(leg.sample_at(leg.start) - unseen / SPACING)
    first = max(here - (BEHIND if aim.reach else FAR_BEHIND), min(earliest, here - 2))
    goal, horizon = leg.sample_at(leg.goal), here + (aim.reach or BEHIND)
    road = road_samples(leg, first, math.ceil(min(goal, horizon)) + RUN_OUT, reverses, vehicle)
    stops, two_way_pass = goal <= horizon and reference.stops_at_goal, aim.overtaking and not leg.one_way
    radius = GOAL_RADIUS if stops else PASSING_RADIUS + vehicle.corridor if goal <= horizon else math.inf
    task = _task(
        vehicle,
        reverses,
        speed=situation.motion.speed * bool(root),
        back_speed=0.0 if root else vehicle.max_reverse_speed,
        place=here - first,
        at_rest=not root,
        horizon=min(goal, horizon) - first if aim.reach else -1,
        miss_cost=PASS_MISS_COST if aim.overtaking else GOAL_MISS_COST if stops else MISS_COST,
        widest_miss=0.8 * radius,
        rest_before=aim.rest_before - first,
        sight_time=sight / (2 * vehicle.cruise_speed) if two_way_pass and sight else math.inf,
        keeps_left=two_way_pass and not 0 < sight < 2 * vehicle.cruise_speed * PASSING_TIME,
        least_gain=-1 if aim.any_way or not aim.reach else LEAST_GAIN,
    )
    (cells, rows), present = _packed(bodies), _present(paths, aim, not root, vehicle)
    outcome, memory = np.zeros(SearchOutcome.size), np.empty(loop("search_size")(len(road), len(bodies)), np.uint8)
    given = *map(address, (outcome, task, road)), len(road), address(cells), address(rows), len(bodies)
    floor, fork = paths.floor, max(root - paths.index, 0)  # held, since the map may be replaced during the search
    walls = floor.addresses if floor else (None, None)
    if not loop("search_begin")(address(memory), *given, address(present), len(present), fork, *walls):
        return None
    yield from _searching(memory, under_way=bool(root))
    waypoints = np.empty((MAX_RESULT, Waypoint.size))
    if not (count := loop("search_result")(address(memory), address(waypoints))) or paths.reference is not reference:
        return None
    poses, places = waypoints[:count, POSE], waypoints[:count, Waypoint.place] + first
    cost, goes_on = outcome.item(SearchOutcome.cost), bool(outcome[SearchOutcome.goes_on])
    if root:
        kept = slice(paths.index, root)
        poses, places = (
            np.vstack((reference.path.boxes[kept, POSE], poses)),
            np.append(reference.leg_samples[kept], places),
        )
        line = onto(leg, poses, places, root - paths.index + 2) if paths.index < root else None
        return Way(line, cost, False) if line else None
    backwards = outcome[SearchOutcome.direction] < 0
    poses, places = with_one_behind(turned_round(poses) if backwards else poses, places)
    if aim.reach and not goes_on:
        line = onto(leg, poses, places, 3)
        return Way(line, cost, False) if line else None
    line = line_through(leg, poses, places, outcome[SearchOutcome.end] + 1)
    return Way(replace(line, reverses=bool(backwards != reverses), retreats=True, turns_back=0.0), cost, goes_on)
