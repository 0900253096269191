"""Sets the compiled route search its task: from a pose through some goals, or to any place clear of some boxes."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.safety import parting
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, Box
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.native.route.layout import FOUND, MAX_MOVES, OUT_OF_REACH, SEARCHING, Move, Obstacle, Passing, RouteTask
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose, fitted, wall_gaps
from oaadmm_ros.road.line import Line, steering_limit
from oaadmm_ros.road.planned_legs import by_gear, planned_legs

WORK = 130_000.0  # in a period, in the units of native/route/route.h
SPARE = 0.25  # m beyond the margin that a route keeps from walls and bodies; smoothing takes some of it
CAR_LOCK, ROBOT_RADIUS = 0.85, 1.6  # share of the curvature that a line may have, and times the body's radius
WIDE = 1.5, 6.0  # the least and the most that a wide turn's radius is of a tight one's
WIDENINGS = 1.0, 1.5, 2.5  # of both radii, tried in turn until the way can be steered
RESTART = 0.7  # s at rest between two legs
CELL, MAX_CELLS = 0.35, 2_000_000  # m, and the most, of the heuristic's grid
REFUGE_REACH, OPEN_GROUND = 50.0, 40.0  # m round the start; and round start and goal, where there is no map
NO_BOXES = np.empty((0, Obstacle.size))


class PlannedRoute(NamedTuple):
    legs: tuple[Line, ...]  # none, if it is there already
    cost: float  # s
    to_refuge: bool = False
    moves: Sequence[np.ndarray] = ()  # rows of Move for each leg


RouteSearch = Generator[None, None, PlannedRoute]


def _task(vehicle: Parameters) -> np.ndarray:
    speed, task = vehicle.cruise_speed, np.zeros(RouteTask.size)
    tight = 1 / (CAR_LOCK * vehicle.model.axle_curvature(steering_limit(vehicle)))
    tight, yaw_rate = (ROBOT_RADIUS * vehicle.radius, vehicle.max_yaw_rate) if vehicle.is_differential else (tight, 1e3)
    unhurried = 1.2 * max(speed * speed / vehicle.max_lateral_acceleration, speed / yaw_rate)
    for name, value in {
        "axle_distance": vehicle.model.axle_distance,
        "half_length": vehicle.length / 2,
        "half_width": vehicle.width / 2,
        "margin": vehicle.tracking_error,
        "gap": vehicle.tracking_error + SPARE,
        "drift": 1.5 * parting.DRIFT * vehicle.tracking_error,
        "slack": parting.SLACK / 2,
        "tight_radius": tight,
        "wide_radius": np.clip(unhurried, *np.multiply(WIDE, tight)),
        "speed": speed,
        "back_speed": min(vehicle.max_reverse_speed, speed),
        "lateral_acceleration": vehicle.max_lateral_acceleration,
        "yaw_rate": yaw_rate,
        "spins": vehicle.is_differential,
        "leg_cost": RESTART + speed / 2 * (1 / vehicle.max_acceleration + 1 / vehicle.gentle_braking),
    }.items():
        task[getattr(RouteTask, name)] = value
    return task


def _open_ground(poses: np.ndarray, vehicle: Parameters) -> Floor:
    reach = OPEN_GROUND + 4 * _task(vehicle).item(RouteTask.tight_radius)
    low, high = poses[:, :2].min(axis=0) - reach, poses[:, :2].max(axis=0) + reach
    # Built by hand, since a distance transform would make the period late.
    distances = np.pad(np.full((30, 30), 1e3, np.float32), 1)
    return Floor(distances, (high - low).max() / 30, complex(*low) - (high - low).max() / 30 * (1 + 1j), 0.0)


class Request(NamedTuple):
    start: np.ndarray  # a Pose
    goals: Sequence[GoalPose]  # to pass in their order; none, to get clear of `ways` instead
    obstacles: np.ndarray = NO_BOXES  # rows of Obstacle
    ways: np.ndarray = NO_BOXES[:, : Box.size]
    lead_in: np.ndarray | None = None  # rows of Move that lead forwards to the start, for a vehicle under way
    traffic: np.ndarray = np.empty((0, Passing.size))  # rows of Passing
    time: float = 0.0  # from the traffic's now, at which the vehicle is at the start


def find_route(request: Request, floor: Floor | None, vehicle: Parameters) -> RouteSearch:
    """Yields after each period's work. Raises InputError, with the reason, if it finds none."""
    goals = []
    for goal in request.goals:
        goals.append(fitted(goal, floor, vehicle) if floor else goal)
        if goals[-1] is not goal:
            yield
    ground = floor or _open_ground(np.array([request.start, *request.goals]), vehicle)
    # A short leg may leave no room to round its steering off. One that is under way stops, and then asks again.
    for widening in WIDENINGS if request.lead_in is None else WIDENINGS[:1]:
        moves = yield from _moves_through(goals, request, ground, vehicle, widening)
        try:
            legs = planned_legs(stretches := by_gear(moves), floor, vehicle)
        except InputError as error:
            reason = str(error)
            yield
            continue
        lead_in = 0 if request.lead_in is None else len(request.lead_in) - 1
        return PlannedRoute(legs, route_cost(moves[lead_in:], request, floor, vehicle), not request.goals, stretches)
    raise InputError(reason)


def _moves_through(
    goals: Sequence[GoalPose], request: Request, ground: Floor, vehicle: Parameters, widening: float
) -> Generator[None, None, np.ndarray]:
    task, moves = _task(vehicle), request.lead_in
    task[RouteTask.start], task[RouteTask.time] = request.start, request.time
    task[[RouteTask.tight_radius, RouteTask.wide_radius]] *= widening
    for goal in goals or [GoalPose(*request.start)]:
        if moves is not None:
            _start_after(task, moves[-1], vehicle)
        task[RouteTask.goal] = goal
        found, task[RouteTask.time] = yield from _search(task, request, ground, vehicle)
        if moves is not None:
            found[:, Move.yaw] += moves[-1, Move.yaw] - found[0, Move.yaw]
        moves = found if moves is None else np.vstack((moves, found[1:]))
    assert moves is not None
    return moves


def route_cost(moves: np.ndarray, request: Request, floor: Floor | None, vehicle: Parameters) -> float:
    """What the search takes these rows of Move to cost. The first has only the request's start."""
    task, cost, traffic = _task(vehicle), np.zeros(1), _padded(request.traffic)
    task[RouteTask.time], ground = request.time, floor or _open_ground(moves, vehicle)
    _start_after(task, moves[0] if request.lead_in is None else request.lead_in[-1], vehicle)
    task[RouteTask.rolling] *= request.lead_in is not None
    given = address(traffic), len(request.traffic), address(moves), len(moves)
    loop("route_cost")(address(cost), address(task), *ground.addresses, *given)
    return cost.item()


def _start_after(task: np.ndarray, move: np.ndarray, vehicle: Parameters) -> None:
    (x, y, yaw, length, turn), axle = move.tolist(), vehicle.model.axle_distance
    task[RouteTask.start] = x + axle * math.cos(yaw), y + axle * math.sin(yaw), yaw
    task[[RouteTask.rolling, RouteTask.curvature]] = length > 0, turn / length if length else 0.0


def _padded(rows: np.ndarray) -> np.ndarray:
    """An empty array has no address."""
    return rows if len(rows) else np.zeros((1, rows.shape[1]))


def _search(
    task: np.ndarray, request: Request, floor: Floor, vehicle: Parameters
) -> Generator[None, None, tuple[np.ndarray, float]]:
    (low, high), start = floor.bounds, task[RouteTask.start][:2]
    if not request.goals:
        low, high = np.maximum(low, start - REFUGE_REACH), np.minimum(high, start + REFUGE_REACH)
    cell = max(min(CELL, vehicle.width / 3), math.sqrt(abs(np.prod(high - low)) / MAX_CELLS))
    task[[RouteTask.x, RouteTask.y, RouteTask.cell]] = *(low - cell), cell
    task[[RouteTask.columns, RouteTask.rows]] = np.maximum(np.ceil((high - low) / cell), 1) + 2
    tables = [(_padded(rows), len(rows)) for rows in (request.obstacles, request.ways, request.traffic)]
    memory = np.zeros(loop("route_size")(address(task)), np.uint8)
    boxes = [argument for rows, count in tables for argument in (address(rows), count)]
    loop("route_begin")(address(memory), address(task), *floor.addresses, *boxes)
    while (outcome := loop("route_on")(address(memory), WORK)) == SEARCHING:
        yield
    if outcome != FOUND:
        place = vehicle.place(*task[RouteTask.goal][:2])
        why = "no gap that leads there is wide enough" if outcome == OUT_OF_REACH else "it found no way to steer there"
        margin = vehicle.tracking_error
        if outcome != OUT_OF_REACH and wall_gaps(task[RouteTask.start], floor, vehicle, margin) < margin:
            why += ", from within `tracking_error` of a wall"
        raise InputError(f"{place} is out of reach: {why}")
    yield
    moves, arrival = np.empty((MAX_MOVES, Move.size)), np.zeros(1)
    return moves[: loop("route_result")(address(memory), address(moves), address(arrival))], arrival.item()


def moves_along(poses: np.ndarray, vehicle: Parameters) -> np.ndarray:
    """Rows of Move for poses of the body's centre that are driven forwards."""
    moves = np.zeros((len(poses), Move.size))
    moves[:, POSE], yaws = poses, poses[:, Move.yaw]
    moves[:, :2] -= vehicle.model.axle_distance * np.column_stack((np.cos(yaws), np.sin(yaws)))
    moves[1:, Move.turn] = np.diff(yaws)
    moves[1:, Move.length] = np.hypot(*np.diff(moves[:, :2], axis=0).T) / np.sinc(np.diff(yaws) / math.tau)
    return moves
