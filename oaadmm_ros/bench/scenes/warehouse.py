"""Vehicles that work between loading bays, on two roads joined by single-lane aisles. They back out of each bay."""

import cmath
import math
import random

import numpy as np

from oaadmm_ros.bench.scenes.common import Document, as_points

AISLES = (0, 24, 48, 72)  # m east
BAYS = tuple(aisle + x for aisle in AISLES[:-1] for x in (6, 10, 14, 18))  # each road has them, on its outer side
APART, LANE, DEPTH, RADIUS = 24.0, 1.1, 7.0, 2.6  # m: between the roads, from a road's middle to a lane and to a bay
DWELL = 10.0  # s
TRUCK = {
    "length": 2.0,
    "width": 1.2,
    "wheelbase": 1.3,
    "speed": 2,
    "max_reverse_speed": 1,
    "max_acceleration": 1,
    "corridor": 0.3,
    "range": 40,
}


def _rounded(corners: list[complex]) -> np.ndarray:
    """All its corners are right angles."""
    points = [np.array(corners[:1])]
    for before, corner, after in zip(corners, corners[1:], corners[2:], strict=False):
        arriving, leaving = (cmath.rect(RADIUS, cmath.phase(step)) for step in (corner - before, after - corner))
        angles = np.linspace(0, math.pi / 2, 9)
        points.append(corner + arriving * (np.sin(angles) - 1) + leaving * (1 - np.cos(angles)))
    return np.concatenate((*points, corners[-1:]))


def _job(start: float, goal: float, northwards: bool) -> list[list[float]]:
    """From a bay of one road to one of the other, through the aisle that is least out of the way."""
    if not northwards:
        turned = np.array(_job(AISLES[-1] - start, AISLES[-1] - goal, True)) @ (1, 1j)
        return as_points(complex(AISLES[-1], APART) - turned)
    aisle = min(AISLES, key=lambda x: abs(x - start) + abs(goal - x))
    out, on = math.copysign(1, aisle - start), math.copysign(1, goal - aisle)
    near, far = -1j * LANE * out, 1j * (APART - LANE * on)
    cusp = start - out * (RADIUS + 1) + near
    backwards = _rounded([start - 1j * DEPTH, start + near, cusp])
    forwards = _rounded([cusp, aisle + near, aisle + far, goal + far, goal + 1j * (APART + DEPTH)])
    return as_points(np.append(backwards, forwards[1:]))


def warehouse(seed: int, duration: float, count: int = len(BAYS)) -> Document:
    """Each vehicle goes to and fro between a bay of each road. Every second one starts in the north."""
    vehicles, northern = [], random.Random(f"warehouse/{seed}").sample(BAYS, count)
    for number, (south, north) in enumerate(zip(BAYS, northern, strict=False)):
        routes = [_job(south, north, True), _job(north, south, False)][:: -1 if number % 2 else 1]
        goals = [{"route": route, "dwell": DWELL} for route in routes]
        vehicles.append({"id": f"v{number}", "goals": goals, "repeat": 0, "start_reversed": True})
    return {"seed": seed, "timeout": duration, "parameters": TRUCK, "vehicles": vehicles}
