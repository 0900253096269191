"""A laser, whose beams are cast here at the true bodies and walls."""

import numpy as np
from floor_plans import CELL, free_cells, robot, rooms
from support import Drive, parked

from oaadmm_ros.agent.messages import Scan

DOOR = 1.0, 4.0
BEAMS = np.outer(np.exp(1j * np.linspace(-np.pi, np.pi, 180, endpoint=False)), np.arange(0.1, 3, 0.02))
WALLS = np.pad(~free_cells(DOOR), 1, constant_values=True)


def with_laser(simulation, name, turn):
    if turn.state is None or name not in simulation.runners:
        return turn
    own = simulation.world.bodies[name]
    points = complex(own.x, own.y) + BEAMS
    rows, columns = (np.floor(values / CELL).astype(int) + 1 for values in (points.imag, points.real))
    solid = WALLS[rows.clip(0, len(WALLS) - 1), columns.clip(0, WALLS.shape[1] - 1)]
    for body in (body for body in simulation.world.bodies.values() if body is not own):
        seen, size = (points - complex(body.x, body.y)) * np.exp(-1j * body.yaw), body.participant.parameters
        solid |= (np.abs(seen.real) < size.length / 2) & (np.abs(seen.imag) < size.width / 2)
    beams = np.flatnonzero(solid.any(axis=1))
    return turn._replace(scan=Scan(turn.stamp, points[beams, solid[beams].argmax(axis=1)]))


def test_a_box_that_only_the_laser_shows_is_driven_round():
    vehicles = [robot("r", (1, 2.5, 0), (7, 2.5, 0)), parked("box", 4.8, 2.5, length=0.5, width=0.6)]
    assert Drive(vehicles, with_laser, map=rooms(DOOR), sensor_range=0).assert_clean(gap=0.05).time_of("r") < 16


def test_neither_a_neighbour_nor_a_wall_counts_twice():
    pair = [robot("a", (2, 2.5, 0), (6, 2, 0)), robot("b", (6, 2.5, 3.14), (2, 3, 3.14))]
    seeing, blind = (Drive(pair, meddle, map=rooms(DOOR), sensor_range=0) for meddle in (with_laser, None))
    assert seeing.assert_clean(gap=0.08).result["vehicles"] == blind.result["vehicles"]
