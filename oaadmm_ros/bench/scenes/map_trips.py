"""Random trips on any map, for a car or for a model car."""

import math
import random
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.maps.lane import LanePoint
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.route import Point
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import build_scenario

CAR = {"speed": 12}
MODEL_CAR = {
    "length": 0.22,
    "width": 0.107,
    "wheelbase": 0.15,
    "speed": 0.5,
    "max_steering_angle": 0.54,
    "corridor": 0.03,
    "tracking_error": 0.01,
}
SHORTEST, APART = 3.0, 4.0  # lane widths: of a trip, and between two starts
ARM = 45.0  # m


@cache
def _road_map(path: Path) -> RoadMap:
    if not isinstance(road_map := read_map(path), RoadMap):
        raise InputError(f"{path}: a floor plan has no lanes")
    return road_map


def _places(road_map: RoadMap, in_junctions: bool = True) -> list[Point]:
    """Not where a lane opens or closes."""
    graph = road_map.graph
    kept = graph.points[:, LanePoint.width] > graph.width / 2
    kept &= np.array([in_junctions or not lane.in_junction for lane in graph.lanes])[graph.lane_of]
    return graph.points[kept, : 2 + road_map.has_heights].tolist()


def random_trip(path: Path, seed: int) -> Document:
    """Between two random places on lanes; pairs with no way between them are drawn again."""
    chance, road_map = random.Random(f"{path.stem}/{seed}"), _road_map(path)
    places, vehicle = _places(road_map), CAR if road_map.graph.width > 1 else MODEL_CAR
    while True:
        start, goal = chance.sample(places, 2)
        try:
            route = road_map.route(start, goal)
        except InputError:
            continue
        if route.length > SHORTEST * road_map.graph.width:
            return {"map": road_map, "timeout": 900, "vehicles": [{"id": "a", "route": route} | vehicle]}


def drive_alone(path: Path, seed: int) -> dict[str, Any]:
    try:
        simulation = Simulation(build_scenario(random_trip(path, seed)))
    except InputError as error:
        return {"arrived": False, "length": 0.0, "furthest": math.nan, "refused": str(error)}
    route, width = simulation.scenario.participants[0].route, _road_map(path).graph.width
    places: list[tuple] = []
    summary = simulation.run(lambda frame: places.extend(state[:2] for state in frame.states.values()))
    distances, _ = KDTree(route.at(np.arange(0, route.length, width / 200))).query(places)
    arrived = succeeded(summary) and not summary["violations"]
    return {"arrived": arrived, "length": route.length, "furthest": float(distances.max())}


def through_junction(path: Path, centre: Point, count: int, seed: int) -> Document:
    """All at once, each from another lane, from and to `ARM` out."""
    chance, road_map = random.Random(f"junction/{seed}"), _road_map(path)
    ends = [place for place in _places(road_map) if abs(math.dist(place[:2], centre) - ARM) < 0.5]
    trips: list[dict[str, Point]] = []
    while len(trips) < count:
        start, goal = chance.sample(ends, 2)
        try:
            nearest = np.hypot(*(road_map.route(start, goal).points - centre).T).min()
        except InputError:
            continue
        if nearest < ARM / 2 and all(math.dist(start, trip["from"]) > 2 for trip in trips):
            trips.append({"from": start, "to": goal})
    vehicles = [{"id": f"v{number}", "route": trip} for number, trip in enumerate(trips)]
    return {"map": str(path), "parameters": {"speed": 7}, "vehicles": vehicles}


def model_cars(path: Path, count: int, duration: float, seed: int = 0) -> Document:
    """Each starts at rest, and goes from one random place to the next for as far as it could in that time."""
    chance, road_map = random.Random(f"model cars/{seed}"), _road_map(path)
    places, starts, vehicles = _places(road_map, in_junctions=False), list[Point](), []
    while len(starts) < count:
        start = chance.choice(places)
        starts += [start] * all(math.dist(start, other) > APART * road_map.graph.width for other in starts)
    for number, start in enumerate(starts):
        stops, length = [start], 0.0
        while length < duration * MODEL_CAR["speed"]:
            if math.dist(stop := chance.choice(places), stops[-1]) > APART * road_map.graph.width:
                length += road_map.route(stops[-1], stop).length
                stops.append(stop)
        vehicles.append({"id": f"m{number}", "route": {"from": start, "via": stops[1:-1], "to": stops[-1]}})
    parameters = MODEL_CAR | {"initial_speed": 0}
    return {"map": str(path), "timeout": 2 * duration + 60, "parameters": parameters, "vehicles": vehicles}
