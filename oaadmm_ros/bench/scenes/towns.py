"""Scenes that test the passing order: rows at one junction, and traffic through several."""

import itertools
import random

import numpy as np

from oaadmm_ros.bench.scenes.common import Document, as_points
from oaadmm_ros.road.junction import ARMS, HALF_BOX, LANE_WIDTH, TURNS, junction_route

SPEED = 8.0  # m/s of the traffic
ARM = 50.0  # m from the outermost junctions to the edge of a town
GRID_ROUTES = 96


def rows_at_junction(count: int, seed: int) -> Document:
    """Rows of four, 12 m apart from 40 m out, at 5 m/s and with random turns."""
    chance = random.Random(f"rows/{seed}")
    routes = [{"arm": ARMS[n % 4], "turn": chance.choice(TURNS), "entry": 40 + 12 * (n // 4)} for n in range(count)]
    return {"parameters": {"speed": 5}, "vehicles": [{"id": f"v{n}", "route": r} for n, r in enumerate(routes)]}


def four_junctions(spacing: float, seed: int, duration: float = 60.0) -> Document:
    """Two roads each way with straight traffic, so that each junction carries 2400 vehicles an hour."""
    ends = np.array([-1, 1]) * (spacing / 2 + ARM)
    lanes = [ends + 1j * (road * spacing / 2 - LANE_WIDTH / 2) for road in (-1, 1)]
    routes = [as_points(lane * 1j**quarter) for quarter in range(4) for lane in lanes]
    return {"seed": seed, "flows": [{"rate": 4800, "duration": duration, "speed": SPEED, "routes": routes}]}


def _through_grid(size: int, spacing: float, place: complex, heading: complex, chance: random.Random) -> list | None:
    """From the edge, turning at random, until it leaves. None if it would come to a junction twice."""
    lane, visited = -0.5j * LANE_WIDTH, set()
    parts = [np.array([place * spacing + heading * (lane - ARM)])]
    while 0 <= place.real < size and 0 <= place.imag < size:
        if place in visited:
            return None
        visited.add(place)
        turn = chance.choices(TURNS, (1, 3, 1))[0]
        way = junction_route("west", turn, HALF_BOX + 1, HALF_BOX + 1).points @ (1, 1j)
        parts.append(place * spacing + heading * way)
        heading *= {"left": 1j, "straight": 1, "right": -1j}[turn]
        place += heading
    parts.append(np.array([(place - heading) * spacing + heading * (lane + ARM)]))
    return as_points(np.concatenate(parts))


def grid_town(seed: int, duration: float, rate: float = 2400, size: int = 3, spacing: float = 50.0) -> Document:
    """Built-in junctions in a square. Three in five vehicles go straight on at each."""
    chance = random.Random(f"town/{seed}")
    routes: list[list] = []
    middle = complex(size - 1, size - 1) / 2
    entries = []
    for quarter, road in itertools.product(range(4), range(size)):
        place = middle + (1j * road - middle) * 1j**quarter
        entries.append((complex(round(place.real), round(place.imag)), complex(1j**quarter)))
    while len(routes) < GRID_ROUTES:
        if route := _through_grid(size, spacing, *entries[len(routes) % len(entries)], chance):
            routes.append(route)
    flow = {"rate": rate, "duration": duration, "speed": SPEED, "range": 80, "routes": routes}
    return {"seed": seed, "flows": [flow]}
