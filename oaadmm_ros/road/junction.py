"""The built-in junction, after the paper's in Town07: four arms around the origin, one lane each way."""

import math

import numpy as np

from oaadmm_ros.road.route import Route

LANE_WIDTH = 3.1
HALF_BOX = 8.6
ENTRY, EXIT = 35.0, 38.0  # m from the centre
ARMS = ("south", "east", "north", "west")  # each a quarter turn on from the one before
TURNS = ("left", "straight", "right")


def junction_route(arm: str, turn: str, entry: float = ENTRY, exit: float = EXIT) -> Route:
    lane = LANE_WIDTH / 2
    if turn == "straight":
        points = np.array([lane - 1j * entry, lane + 1j * exit])
    else:
        side = 1 if turn == "left" else -1
        centre = complex(-side * HALF_BOX, -HALF_BOX)
        arc = centre + (side * HALF_BOX + lane) * np.exp(1j * side * np.linspace(0, math.pi / 2, 33))
        points = np.concatenate(([lane - 1j * entry], arc, [complex(-side * exit, side * lane)]))
    points = points * 1j ** ARMS.index(arm)
    box = entry - HALF_BOX, float(np.abs(np.diff(points)).sum()) - exit + HALF_BOX
    return Route(np.stack((points.real, points.imag), axis=-1), junctions=[box])
