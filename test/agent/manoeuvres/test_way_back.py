"""Robots on given routes that block each other at their corners."""

from itertools import pairwise

import pytest
from shapely import LineString, Point
from support import LOSSY, Drive, along

from oaadmm_ros.bench.scenes.floors import ROBOT


def robots(first, second, **keys):
    vehicles = [along(name, *route, speed=1, corridor=0.1) for name, route in (("a", first), ("b", second))]
    return Drive(vehicles, timeout=90, parameters=ROBOT | keys.pop("parameters", {}), **keys)


def strays_from(route, states):
    return max(LineString(route).distance(Point(state.x, state.y)) for state in states)


EAST, WEST = [(0, 3), (0, 0), (3, 0), (3, -3)], [(1.5, -3), (1.5, 0), (-1.5, 0), (-1.5, 3)]


@pytest.mark.parametrize("faults", [{}, LOSSY], ids=["perfect", "lossy"])
@pytest.mark.parametrize("reverse", [0, 0.3])
@pytest.mark.sampled(4)
def test_one_goes_back_round_its_corner_once_and_waits_there(reverse, faults):
    drive = robots(EAST, WEST, parameters={"max_reverse_speed": reverse}, **faults).assert_clean(gap=0.05)
    returns = 0
    for name, route in (("a", EAST), ("b", WEST)):
        states = drive.states(name)
        assert strays_from(route, states) < 0.15
        on_the_shared_piece = [abs(state.y) < 0.2 for state in states]
        returns += sum(now > before for before, now in pairwise(on_the_shared_piece)) - 1
    assert returns == 1


def test_two_that_can_neither_turn_nor_reverse_say_so():
    side_by_side = [(0, 3), (0, 0), (2, 0)], [(0.62, -3), (0.62, 0), (2.62, 0), (2.62, 3)]
    drive = robots(*side_by_side, parameters={"max_reverse_speed": 0}).assert_safe(gap=0.05)
    assert drive.result["blocked"].keys() == {"a", "b"}
