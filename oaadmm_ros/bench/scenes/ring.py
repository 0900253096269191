"""One vehicle that laps a ring for good, while others keep coming from nowhere, crossing it, and leaving."""

import cmath
import math
import random

import numpy as np

from oaadmm_ros.bench.scenes.common import Document, as_points

OWN = "own"
RADIUS = 60.0  # m; the ring passes through four of the radio's squares
VISITS_EVERY = 20.0  # s
FAN = 1.2  # rad either way; two that came from opposite sides would meet on one lane, with no way past


def ring_with_visitors(seconds: float) -> Document:
    """Each half of a lap is a new route."""
    chance, half = random.Random("ring"), RADIUS * np.exp(1j * np.linspace(0, math.pi, 60))
    goals = [{"route": as_points(side * half)} for side in (1, -1)]
    vehicles: list[Document] = [{"id": OWN, "goals": goals, "repeat": 0, "initial_speed": 0}]
    for number in range(math.ceil(seconds / VISITS_EVERY)):
        way = cmath.rect(RADIUS + 25, chance.uniform(-FAN, FAN)) * np.array([1, -1])
        start_time = round(VISITS_EVERY * (number + chance.random()), 2)
        vehicles.append({"id": f"visitor{number}", "route": as_points(way), "start_time": start_time})
    return {"timeout": seconds, "parameters": {"speed": 8, "range": 80}, "vehicles": vehicles}
