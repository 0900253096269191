"""Robots that plan their own routes, and take each other into account."""

import numpy as np
import pytest
from floor_plans import robot
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive, shared

from oaadmm_ros.agent.planning.route_search import Request, moves_along, route_cost
from oaadmm_ros.bench.progress.floors import drive
from oaadmm_ros.bench.scenes.floors import CAR, jobs
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.route.layout import Passing
from oaadmm_ros.road.maps.formats import read_map

STRAIGHT = np.column_stack((np.arange(0, 40, 0.5), np.zeros((80, 2))))


def lost_to(x, y, yaw, first, last):
    """By a car that drives along the x axis at 2 m/s, to another that stands at one pose for a time."""
    car, traffic = Parameters(**CAR), np.zeros((1, Passing.size))
    traffic[0] = x, y, yaw, 1.6, 1.1, np.cos(yaw), np.sin(yaw), first, last, 1, 0
    alone, moves = Request(STRAIGHT[0], ()), moves_along(STRAIGHT, car)
    return route_cost(moves, alone._replace(traffic=traffic), None, car) - route_cost(moves, alone, None, car)


@settings(max_examples=60)
@given(st.floats(5, 35), st.floats(-6, 6), st.floats(-3.2, 3.2), st.floats(0, 30), st.floats(0, 30))
def test_a_neighbour_costs_time_only_where_and_when_the_two_would_meet(x, y, yaw, first, stay):
    lost, arrival = lost_to(x, y, yaw, first, first + stay), 1 + x / 2
    if abs(y) > 4 or not first - 10 < arrival < first + stay + 10:
        assert lost == 0
    elif abs(y) < 2 and first < arrival < first + stay:
        assert lost > 0
    assert lost == pytest.approx(lost_to(x, -y, -yaw, first, first + stay), abs=1e-4)
    assert lost <= lost_to(x, y, yaw, first, first + stay + 5) + 1e-4


def test_a_robot_steers_off_another_goal_so_that_the_other_need_not_wait():
    passing, parking = robot("a", (-9, 0, 0), (3, 0, 0)), robot("b", (0, -2, 1.57), (0, 0, 1.57))
    run = Drive([passing, parking]).assert_clean(gap=0.1)
    assert run.time_of("b") < Drive([parking]).time_of("b") + 2.5
    assert min(state.speed for state in run.states("a", 3.5, 11)) > 0.6


@pytest.mark.sampled(2)
@pytest.mark.parametrize("names", ["ab", "ba"])
def test_of_two_that_park_in_each_others_way_the_nearer_goes_first(names):
    near, far = robot(names[0], (0, -2, 1.57), (0, 0, 1.57)), robot(names[1], (-9, 0, 0), (0.2, 0, 0))
    assert Drive([near, far], timeout=7).assert_safe(gap=0.1).time_of(names[0]) is not None


def test_crossings_that_are_not_contested_each_have_the_time_of_arrival_for_a_ticket():
    """On a road they would make one area, since there is no room to wait between them."""
    crossing = [robot(f"c{x}", (x, -1.5, 1.57), (x, 2, 1.57)) for x in (7, 8, 9, 10)]
    message = Drive([robot("long", (0, 0, 0), (12, 0, 0)), *crossing], timeout=2.5).frames[-1].messages["long"]
    assert message.tickets.at(message.station + 9.5) - message.tickets.at(message.station + 6.5) == pytest.approx(
        3, 0.4
    )


@pytest.mark.long
def test_twenty_robots_keep_moving_on_the_depot():
    run = drive(jobs(read_map(shared("floors/nav2/depot.yaml")), 20, 3600) | {"timeout": 60})
    assert (run.unsafe, run.longest_stop < 15, len(run.misses) > 40) == (False, True, True)
