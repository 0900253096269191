"""Cars that cross an empty square from rest, each on its shortest forward way, and park."""

import cmath
import itertools
import math
import random

import numpy as np

from oaadmm_ros.bench.scenes.common import Document, as_points

SIDE, RADIUS = 50.0, 3.5  # m: of the square, and of the routes' turns
APART = 4.5  # m between two starts, and between two goals; a goal may lie on another's start
CAR = {"length": 3, "width": 2, "wheelbase": 2, "speed": 2, "corridor": 5, "stop_at_goal": True}

_Pose = tuple[complex, float]


def _arc(centre: complex, side: int, heading: float, turn: float) -> np.ndarray:
    headings = heading + side * np.linspace(0, turn, math.ceil(turn * RADIUS / 0.5) + 1)
    return centre - side * 1j * RADIUS * np.exp(1j * headings)


def shortest_way(start: _Pose, goal: _Pose) -> np.ndarray:
    """A turn, a straight and a turn, after Dubins."""
    ways = []
    for first, second in itertools.product((1, -1), repeat=2):
        a, b = (place + side * 1j * cmath.rect(RADIUS, yaw) for (place, yaw), side in ((start, first), (goal, second)))
        if (across := (first - second) * RADIUS) ** 2 < abs(b - a) ** 2:
            heading = cmath.phase(b - a) + math.asin(across / abs(b - a))
            turns = first * (heading - start[1]) % math.tau, second * (goal[1] - heading) % math.tau
            ways.append(np.append(_arc(a, first, start[1], turns[0]), _arc(b, second, heading, turns[1])))
    return min(ways, key=lambda way: float(np.abs(np.diff(way)).sum()))


def _poses(chance: random.Random, count: int) -> list[_Pose]:
    poses: list[_Pose] = []
    while len(poses) < count:
        place = complex(chance.uniform(2, SIDE - 2), chance.uniform(2, SIDE - 2))
        if all(abs(place - other) > APART for other, _ in poses):
            poses.append((place, chance.uniform(0, math.tau)))
    return poses


def open_space(seed: int) -> Document:
    """Five cars for an even seed, and ten for an odd one."""
    chance, count = random.Random(f"open space/{seed}"), 10 if seed % 2 else 5
    ways = map(shortest_way, _poses(chance, count), _poses(chance, count))
    vehicles = [{"id": f"v{n}", "initial_speed": 0, "route": as_points(way)} for n, way in enumerate(ways)]
    return {"seed": seed, "timeout": 240, "parameters": CAR, "vehicles": vehicles}
