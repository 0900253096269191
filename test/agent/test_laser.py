"""A laser, whose beams are cast here at the true bodies and walls."""

import itertools

import numpy as np
import pytest
from floor_plans import CELL, free_cells, robot, rooms
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive, along, parked

from oaadmm_ros.agent.messages import Scan
from oaadmm_ros.agent.perception.walkers import Walkers
from oaadmm_ros.sim.tracks import Recording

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


@pytest.mark.parametrize("person_speed", [1.6, 0])
def test_a_person_whom_only_the_laser_shows_is_let_by_unless_hits_are_taken_to_stand(person_speed):
    person = Recording.of(np.array([0, 0.4, 4.4]), np.array([(3.0, 0.3), (3.0, 0.3), (3.0, 4.7)]))
    own = along("r", (1, 2.5), (7, 2.5), speed=1, kinematics="differential", length=0.5, width=0.4, max_braking=1.5)
    run = Drive(
        [own | {"person_speed": person_speed}], with_laser, map=rooms(DOOR), sensor_range=0, tracks={"p": person}
    )
    assert (run.result["vehicles"]["r"]["arrived"], bool(run.result["contacts"])) == (True, not person_speed)


def seen_by_walkers(eyes, is_solid):
    """After a scan from each of these places, a tenth of a second apart."""
    walkers, beams = Walkers(1.0, itertools.count()), np.exp(2j * np.pi * np.arange(360) / 360)
    for number, eye in enumerate(eyes):
        points = eye + np.outer(beams, np.arange(0.1, 5, 0.02))
        solid = is_solid(points, number / 10)
        hits = points[solid.any(axis=1), solid.argmax(axis=1)[solid.any(axis=1)]]
        found, _ = walkers.among(Scan(number / 10, hits), np.arange(len(hits)), eye)
    return found


@settings(max_examples=15)
@given(st.floats(0.1, 0.7), st.floats(0.1, 0.7), st.floats(0.8, 2), st.floats(0, 3.2))
def test_a_box_is_not_taken_for_a_person_as_the_laser_passes_it(length, width, beside, yaw):
    def box(points, _):
        seen = (points - 1j * beside) * np.exp(-1j * yaw)
        return (np.abs(seen.real) < length / 2) & (np.abs(seen.imag) < width / 2)

    assert not seen_by_walkers(np.arange(-1.5, 1.5, 0.12) + 0j, box).ids


@settings(max_examples=15)
@given(st.floats(0.7, 1.6), st.floats(0, 6.3))
def test_two_legs_are_one_person_with_a_velocity(speed, course):
    def legs(points, time):
        stride = 0.15 * np.sin(2 * np.pi * time) + 0.1j
        middle = (points - 2j) * np.exp(-1j * course) - speed * (time - 0.6)
        return np.minimum(np.abs(middle - stride), np.abs(middle + stride)) < 0.07

    ((x, y, _, vx, vy, *_),) = seen_by_walkers([0j] * 10, legs).boxes
    assert abs(complex(x, y) - 2j - 0.3 * speed * np.exp(1j * course)) < 0.25
    assert abs(complex(vx, vy) - speed * np.exp(1j * course)) < 0.4
