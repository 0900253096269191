"""Seeded random scenarios, as the mappings that a scenario file holds."""

import itertools
import math
import random
from typing import Any

import numpy as np

from oaadmm_ros.road.junction import ARMS, TURNS, junction_route

BODIES: tuple[dict[str, float], ...] = (
    {},
    {"length": 2.7, "width": 1.6, "wheelbase": 1.9},
    {"length": 5.9, "width": 2.05, "wheelbase": 3.6},
    {"length": 12.0, "width": 2.5, "wheelbase": 6.0},
)
MISMATCH = {"acceleration": 0.1, "steering": 0.1, "lag": 0.1}
NOISE = {"position": 0.05, "yaw": 0.01, "speed": 0.05}

Document = dict[str, Any]

ORDINARY_RADIO: Document = {"network": {"latency": 0.03, "jitter": 0.02, "loss": 0.1}}
ORDINARY_PLANT: Document = {
    "mismatch": {"acceleration": 0.1, "steering": 0.05, "lag": 0.2, "dead_time": 0.1, "odometry_age": 0.05}
}
ORDINARY_SENSORS: Document = {"noise": {"position": 0.05, "yaw": 0.005, "speed": 0.05}}


def as_points(curve: np.ndarray) -> list[list[float]]:
    return np.stack((curve.real, curve.imag), axis=-1).round(3).tolist()


def roundabout_route(entry: int, exit: int, radius: float = 14.0, arm: float = 42.0) -> list[list[float]]:
    """From arm `entry` to arm `exit`, which count quarter turns from the east, anticlockwise round the origin."""
    lane, fillet = 2.0, 10.0
    centre = complex(math.sqrt((radius + fillet) ** 2 - (lane + fillet) ** 2), lane + fillet)
    joins = float(np.angle(centre))
    way_in = np.append(complex(arm, lane), centre + fillet * np.exp(1j * np.linspace(-math.pi / 2, joins - math.pi, 9)))
    quarters = (exit - entry - 1) % 4 + 1
    ring = radius * np.exp(1j * np.linspace(joins, quarters * math.pi / 2 - joins, 12 * quarters)[1:-1])
    return as_points(np.concatenate((way_in, ring, way_in.conj()[::-1] * 1j**quarters)) * 1j**entry)


def ramp_route(on_ramp: bool) -> list[list[float]]:
    x = np.linspace(-100, 0, 21)
    return as_points(np.append(x - 12j * (x / 100) ** 2, 30)) if on_ramp else [[-100, 0], [30, 0]]


def _junction(chance: random.Random, count: int) -> list[Document]:
    speed = chance.choice((4, 6, 8, 11, 14))
    arm = max(35, 5 * speed)
    routes = [
        {"arm": chance.choice(ARMS), "turn": chance.choice(TURNS), "entry": arm, "exit": 22} for _ in range(count)
    ]
    return [{"route": route, "speed": round(speed * chance.uniform(0.8, 1), 2)} for route in routes]


def _roundabout(chance: random.Random, count: int) -> list[Document]:
    routes = [roundabout_route(chance.randrange(4), chance.randrange(4)) for _ in range(count)]
    return [{"route": route, "speed": round(chance.uniform(5, 8), 2)} for route in routes]


def _merge(chance: random.Random, count: int) -> list[Document]:
    return [
        {"route": ramp_route(chance.random() < 0.5), "speed": round(chance.uniform(9, 14), 2)} for _ in range(count)
    ]


def _head_on(chance: random.Random, count: int) -> list[Document]:
    """Each starts on its own side and has to share the middle."""
    line = np.array([-45 - 2j, -35 - 2j, -20, 20, 35 - 2j, 45 - 2j])
    return [
        {"route": as_points(line * (-1) ** i), "speed": round(chance.uniform(3, 6), 2), "corridor": 2.2}
        for i in range(count)
    ]


def random_scenario(seed: int, rough: bool = False) -> Document:
    """2 to 12 vehicles on a bad network. `rough` adds plant mismatch and sensor noise to the same scenario."""
    chance = random.Random(f"safety/{seed}")
    kind = chance.choices((_junction, _roundabout, _merge, _head_on), (6, 2, 1, 1))[0]
    vehicles = kind(chance, chance.randint(2, 12))
    spread = chance.choice((0, 0.5, 1.5)) * len(vehicles)
    for number, vehicle in enumerate(vehicles):
        vehicle |= {
            "id": f"v{number}",
            "start_time": round(chance.uniform(0, spread), 2),
            "weight": chance.choice((0.5, 1, 1, 2)),
        }
        vehicle |= chance.choices(BODIES, (12, 3, 3, 1))[0]
        if chance.random() < 0.15:
            vehicle["initial_speed"] = 0
    latency = chance.choice((0, 0.1, 0.2, 0.3))
    network: Document = {
        "loss": chance.choice((0, 0.1, 0.3, 0.5)),
        "latency": latency,
        "jitter": round(chance.uniform(0, latency / 2), 3),
    }
    network["duplication"] = chance.choice((0, 0.1))
    if chance.random() < 0.4:
        # About when the first vehicles reach the conflict.
        start = round(chance.uniform(3, 10), 2)
        network["outages"] = [[start, round(start + chance.uniform(1, 5), 2)]]
    document = {"title": kind.__name__[1:], "seed": seed, "timeout": 180, "network": network, "vehicles": vehicles}
    return document | ({"mismatch": MISMATCH, "noise": NOISE} if rough else {})


def crowded_junction(count: int, seed: int) -> Document:
    """Waves of four, 10 m apart. The first wave's routes all cross; the later ones turn at random."""
    chance = random.Random(f"crowd/{seed}")
    turns = [chance.choice(TURNS[:2] if n < len(ARMS) else TURNS) for n in range(count)]
    routes = [{"arm": ARMS[n % 4], "turn": turn, "entry": 30 + 10 * (n // 4)} for n, turn in enumerate(turns)]
    return {"vehicles": [{"id": f"v{n}", "route": route} for n, route in enumerate(routes)]}


def star(count: int) -> Document:
    """All through one point, from half a circle, so that everyone has a conflict with everyone."""
    lines = (np.array([-30, 20]) * np.exp(0.9j * math.pi * n / count) for n in range(count))
    return {"vehicles": [{"id": f"v{n}", "route": as_points(line)} for n, line in enumerate(lines)]}


def grid_of_junctions(side: int, spacing: float = 100.0) -> Document:
    """Four vehicles before each junction, whose routes go on through the next. Only those inside are named "v"."""
    vehicles: list[Document] = []
    turns = ("left", "straight") * 2
    ways = [junction_route(arm, turn, 25, spacing + 25).points for arm, turn in zip(ARMS, turns, strict=True)]
    for column, row, way in itertools.product(range(side), range(side), ways):
        name = "v" if 0 < column < side - 1 and 0 < row < side - 1 else "edge"
        route = way + np.array([column, row]) * spacing
        vehicles.append({"id": f"{name}{len(vehicles)}", "route": route.tolist()})
    return {"parameters": {"speed": 8, "range": 80}, "vehicles": vehicles}
