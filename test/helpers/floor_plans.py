"""Small floors, and robots to drive on them."""

import numpy as np

from oaadmm_ros.bench.scenes.floors import ROBOT
from oaadmm_ros.road.floor import Floor

CELL = 0.05


def free_cells(*doors, size=(8, 5)):
    """Two rooms. The wall between them has these doors, each from one y to another."""
    free = np.ones((round(size[1] / CELL), round(size[0] / CELL)), bool)
    wall = slice(free.shape[1] // 2 - 1, free.shape[1] // 2 + 1)
    free[:, wall] = False
    for low, high in doors:
        free[round(low / CELL) : round(high / CELL), wall] = True
    return free


def rooms(*doors, size=(8, 5)):
    return Floor.of(free_cells(*doors, size=size), CELL)


def pose(*values):
    return dict(zip(("x", "y", "yaw"), values, strict=False))


def robot(name, start, *goals, **keys):
    return {"id": name, "start": pose(*start), "goals": [{"pose": pose(*goal)} for goal in goals]} | ROBOT | keys
