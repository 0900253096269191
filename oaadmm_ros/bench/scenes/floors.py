"""Scenes in which vehicles are given only poses: cars among discs as in CL-CBS, and robots with random jobs."""

import cmath
import math
import random
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose, fitted
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.poses import Reach

# CL-CBS's car reaches 2 m ahead of its rear axle and 1 m behind, and that axle turns on a radius of 3 m.
AXLE, TURNING_RADIUS, DISC, SIDE = 0.5, 3.0, 0.8, 50.0
CAR: Document = {"length": 3, "width": 2, "wheelbase": 2 * AXLE, "speed": 2, "max_reverse_speed": 2, "corridor": 3}
CAR["max_steering_angle"] = math.atan(2 * AXLE / TURNING_RADIUS)
NARROW_MARGIN = 0.04  # m, for a car whose goal overlaps a disc so far that the default leaves no pose within tolerance
RIM, CELL = 3.0, 0.04  # m. There it is only the axle that has to stay in the square, so the floor is wider
ROBOT: Document = {"kinematics": "differential", "length": 0.5, "width": 0.4, "speed": 1, "max_reverse_speed": 0.3}
ROBOT |= {"max_acceleration": 1, "max_braking": 1.5, "max_lateral_acceleration": 1, "tracking_error": 0.05, "range": 15}
DWELL, JOB_ROOM = 2.0, 0.6  # s at each goal, and m from its centre to any wall


def keys_of(pose: GoalPose) -> Document:
    return {key: round(value, 3) for key, value in pose._asdict().items()}


def _among_discs(trips: Sequence[Sequence[GoalPose]], discs: Sequence[complex]) -> Document:
    along = np.arange(-RIM, SIDE + RIM, CELL) + CELL / 2
    free = np.ones((len(along),) * 2, bool)
    for disc in discs:
        # Each cell that a disc touches is a wall.
        across, up = (np.maximum(np.abs(along - middle) - CELL / 2, 0) for middle in (disc.real, disc.imag))
        rows = up < DISC
        free[rows] &= np.hypot(across, up[rows, None]) > DISC
    floor, vehicles = Floor.of(free, CELL, -RIM, -RIM), list[Document]()
    for number, (start, goal) in enumerate(trips):
        vehicles.append({"id": f"car{number}", "start": keys_of(start), "goals": [{"pose": keys_of(goal)}]})
        try:
            fitted(goal, floor, Parameters(**CAR))
        except InputError:
            vehicles[-1]["tracking_error"] = NARROW_MARGIN
    return {"map": floor, "parameters": CAR, "vehicles": vehicles, "timeout": 200}


def _from_axle(x: float, y: float, yaw: float) -> GoalPose:
    return GoalPose(x + AXLE * math.cos(yaw), y + AXLE * math.sin(yaw), yaw)


def clcbs(path: Path) -> Document:
    """One of its instances, whose yaws turn clockwise."""
    given = read_document(path)
    trips = [[np.array(agent[key], float) * (1, 1, -1) for key in ("start", "goal")] for agent in given["agents"]]
    discs = [complex(*map(float, centre)) for centre in given["map"]["obstacles"]]
    return _among_discs([[_from_axle(*pose.tolist()) for pose in trip] for trip in trips], discs)


def like_clcbs(seed: int, cars: int = 10, obstacles: int = 25) -> Document:
    """Starts are 1 m or more from each other and from the discs, and so are goals."""
    chance = random.Random(f"discs/{seed}")
    discs = [complex(chance.uniform(0, SIDE), chance.uniform(0, SIDE)) for _ in range(obstacles)]

    def poses() -> list[GoalPose]:
        taken, found = [(disc.real, disc.imag, 0, DISC, DISC) for disc in discs], list[GoalPose]()
        while len(found) < cars:
            x, y = (chance.uniform(2, SIDE - 2) for _ in "xy")
            pose = _from_axle(x, y, chance.randrange(-1, 3) * math.pi / 2)
            if gaps(box := boxes_at(np.array(pose), CAR["length"], CAR["width"]), np.array(taken)).min() > 1:
                taken, found = [*taken, tuple(box)], [*found, pose]
        return found

    return _among_discs(list(zip(poses(), poses(), strict=True)), discs) | {"seed": seed}


def hall(seed: int) -> Floor:
    """50 m by 30 m in cells of 3 cm. Racks run across it, each with two gaps, and pallets stand between them."""
    chance, free = random.Random(f"hall/{seed}"), np.ones((1000, 1667), bool)
    for column in range(130, 1560, 140):
        free[:, column : column + 35] = False
        for row in chance.sample(range(10, 940, 60), 2):
            free[row : row + 50, column : column + 35] = True
        for row in chance.sample(range(100, 880, 90), 3):
            free[row : row + 35, column + 70 : column + 95] = False
    return Floor.of(free, 0.03)


def _places(ground: Floor | RoadMap) -> np.ndarray:
    """Complex points at which a job may be: a graph's nodes, or anywhere in a floor's largest room."""
    if isinstance(ground, RoadMap):
        return np.unique([ground.graph.places[part.start] for part in ground.graph.parts.values()])
    rooms = Reach(ground).rooms(JOB_ROOM)
    rows, columns = np.nonzero(rooms == np.bincount(rooms[rooms > 0]).argmax())
    return ground.places(columns + 0.5 + 1j * (rows + 0.5))


def jobs(ground: Floor | RoadMap, robots: int, seconds: float, seed: int = 0) -> Document:
    """Each robot goes from one random pose to the next."""
    chance, places, vehicles = random.Random(f"jobs/{seed}"), _places(ground).tolist(), list[Document]()

    def pose(away_from: Sequence[complex]) -> complex:
        return next(p for p in iter(lambda: chance.choice(places), None) if all(abs(p - a) > 1.5 for a in away_from))

    def keys(place: complex) -> Document:
        return keys_of(GoalPose(place.real, place.imag, cmath.phase(cmath.rect(1, chance.uniform(0, math.tau)))))

    starts: list[complex] = []
    for number in range(robots):
        starts.append(pose(starts))
        stops = starts[-1:]
        for _ in range(max(round(seconds / 8), 2)):
            stops.append(pose(stops[-1:] + stops[1:2]))
        goals = [{"pose": keys(stop), "dwell": DWELL} for stop in stops[1:]]
        vehicles.append({"id": f"r{number}", "start": keys(starts[-1]), "goals": goals, "repeat": 0})
    return {
        "map": ground,
        "parameters": ROBOT,
        "vehicles": vehicles,
        "timeout": seconds,
        "sensor_range": 8,
        "seed": seed,
    }
