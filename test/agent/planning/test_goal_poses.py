"""Vehicles that are given poses, and find their own way."""

import math
from dataclasses import replace

import numpy as np
import pytest
from floor_plans import pose, robot, rooms
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive, along, parked, shared

from oaadmm_ros.agent.planning.route_search import Request, find_route
from oaadmm_ros.bench.scenes.floors import CAR, ROBOT, clcbs, like_clcbs
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.shapes import wrap

BOX = {"length": 0.5, "width": 0.6}


def miss(run, name, x, y, yaw):
    last = run.states(name)[-1]
    return math.hypot(last.x - x, last.y - y), abs(wrap(last.yaw - yaw))


def route_found(request, floor, vehicle):
    search = find_route(request, floor, vehicle)
    with pytest.raises(StopIteration) as found:
        while True:
            next(search)
    return found.value.value


def sent_to(goals_at):
    def meddle(simulation, name, turn):
        if (goals := goals_at.get(turn.stamp)) is not None:
            simulation.runners[name].set_goals([GoalPose(*goal) for goal in goals])
        return turn

    return meddle


@pytest.mark.sampled(3)
@pytest.mark.parametrize("keys", [{}, {"max_reverse_speed": 0}, {"method": "admm"}])
def test_a_robot_goes_through_a_door_and_stops_at_its_pose(keys):
    run = Drive([robot("r", (2, 1, 3), (6, 1, 2), **keys)], map=rooms((3, 3.8))).assert_clean()
    assert max(miss(run, "r", 6, 1, 2)) < 0.1
    assert run.result["min_wall_gap"] > ROBOT["tracking_error"]


def test_a_car_reverses_to_park_beside_where_it_stands():
    run = Drive([{"id": "c", "start": pose(0, 0, 0), "goals": [{"pose": pose(0, 3, 0)}]} | CAR]).assert_clean()
    distance, angle = miss(run, "c", 0, 3, 0)
    assert (distance < 0.25, angle < 0.1, min(state.speed for state in run.states("c")) < -0.5) == (True,) * 3


def test_a_car_shunts_out_from_between_two_discs():
    scene = like_clcbs(10)
    assert Drive(**scene | {"vehicles": scene["vehicles"][7:8]}).assert_clean().result["min_wall_gap"] > 0.1


def test_a_robot_that_is_within_tolerance_of_its_goal_only_turns():
    run = Drive([robot("r", (0, 0, 0), (0.02, 0.06, 0.4))]).assert_clean()
    assert max(math.hypot(state.x, state.y) for state in run.states("r")) < 0.01


@pytest.mark.sampled(2)
@pytest.mark.parametrize("goal", [(0.11, 0.22, -0.81), (0.01, 0.21, 0.04)])
def test_a_robot_that_can_reverse_gets_to_a_goal_right_beside_it(goal):
    run = Drive([robot("r", (0, 0, 0), goal)]).assert_clean()
    assert max(miss(run, "r", *goal)) < 0.1


@settings(max_examples=40)
@given(st.sampled_from([ROBOT, CAR]), st.tuples(*[st.integers(-15, 15).map(lambda tenths: tenths / 10)] * 3))
def test_no_near_goal_on_open_ground_is_refused(keys, goal):
    vehicle = Parameters(**keys)
    route = route_found(Request(np.zeros(3), [GoalPose(*goal)]), None, vehicle.in_unit(vehicle.scale))
    assert route.legs or max(map(abs, goal)) <= 0.1


def test_a_goal_that_touches_a_wall_is_met_within_its_tolerance():
    run = Drive([robot("r", (2, 1, 0), (3.7, 1, 0))], map=rooms((3, 4))).assert_clean()
    assert run.result["min_wall_gap"] > ROBOT["tracking_error"]


def hall_for(keys):
    """It is 20 lengths by 12, and its wall is along y = 0."""
    return Floor.of(np.ones((120, 200), bool), keys["length"] / 10)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("keys", "gap"), [(ROBOT, 0.08), (CAR | {"tracking_error": 0.1}, 0.3)], ids=["robot", "car"])
@pytest.mark.parametrize("reverse", [{}, {"max_reverse_speed": 0}])
def test_a_vehicle_parks_alongside_a_wall_and_leaves_again(keys, gap, reverse):
    length, beside = keys["length"], keys["width"] / 2 + gap
    goals = [{"pose": pose(10 * length, beside, 0), "dwell": 1}, {"pose": pose(16 * length, 5 * length)}]
    vehicle = {"id": "v", "start": pose(3 * length, 5 * length, 0), "goals": goals}
    run = Drive([vehicle | keys | reverse], map=hall_for(keys))
    assert keys["tracking_error"] < run.assert_clean().result["min_wall_gap"] < gap + 0.05


@settings(max_examples=20)
@given(st.sampled_from([ROBOT, CAR]), st.floats(0.03, 0.6), st.sampled_from([0, math.pi]), st.booleans())
def test_no_way_to_or_from_a_place_alongside_a_wall_is_refused(keys, spare, yaw, leaves):
    scale = Parameters(**keys).scale
    vehicle, floor = Parameters(**keys).in_unit(scale), hall_for(keys).scaled(1 / scale)
    beside = 10 * vehicle.length, vehicle.width / 2 + vehicle.tracking_error + spare, yaw
    start, goal = (beside, (12 * vehicle.length, 6 * vehicle.length, 1))[:: 1 if leaves else -1]
    assert route_found(Request(np.array(start), [GoalPose(*goal)]), floor, vehicle).legs


def test_a_robot_alongside_a_box_drives_off():
    vehicles = [robot("r", (0, 0.29, 0), (-1, 2)), parked("box", 0, -0.3, length=4, width=0.6)]
    assert Drive(vehicles, sensor_range=8).assert_clean(gap=ROBOT["tracking_error"]).result["duration"] < 20


def test_a_robot_within_its_margin_alongside_a_wall_stays_and_says_why():
    run = Drive([robot("r", (2, 0.23, 0), (2, 3))], map=rooms((3, 4)), timeout=1).assert_safe()
    assert run.frames[-1].statuses["r"].detail.endswith("from within `tracking_error` of a wall")


def test_a_car_takes_a_goal_without_a_yaw_with_its_centre():
    run = Drive([{"id": "c", "start": pose(0, 0, 0), "goals": [{"pose": pose(9, 9)}], "speed": 4}]).assert_clean()
    assert miss(run, "c", 9, 9, 0)[0] < 0.15


@pytest.mark.sampled(2)
@pytest.mark.parametrize("offset", [0, 0.8])
def test_two_take_turns_at_a_door_for_one(offset):
    pair = [robot("a", (2 - offset, 2.5, 0), (6.5, 1.2)), robot("b", (6, 2.5, 3.14), (1.5, 3.8))]
    run = Drive(pair, map=rooms((2.1, 2.9))).assert_clean(gap=0.08)
    assert run.result["duration"] < 25


def test_a_door_that_is_closed_sends_a_robot_to_the_other():
    vehicles = [robot("r", (1, 1, 0), (7, 1, 0)), parked("box", 4, 1, **BOX)]
    run = Drive(vehicles, map=rooms((0.6, 1.4), (3.4, 4.2)), sensor_range=2).assert_clean(gap=0.05)
    assert max(state.y for state in run.states("r")) > 3.5


def test_a_route_through_a_wall_ends_before_it():
    run = Drive([along("r", (2.5, 1), (7, 1)) | ROBOT | {"corridor": 0.1}], map=rooms((3, 4)), timeout=8)
    assert (run.result["collisions"], run.result["blocked"]["r"]["by"]) == (0, "a wall")
    assert run.assert_safe().result["min_wall_gap"] > 0.04


def test_a_refused_goal_and_a_cancelled_one_stop_the_robot_and_leave_it_usable():
    orders = {2.0: [(4, 4.5, 0)], 5.0: [(6, 2.5)], 7.0: [], 10.0: [(2.5, 4), (1, 3, 3)]}
    run = Drive([robot("r", (1, 1, 0), (1, 3, 3))], sent_to(orders), map=rooms((2, 3))).assert_clean()
    said = {frame.time: (frame.statuses["r"].detail, frame.states["r"].speed) for frame in run.frames}
    assert said[4.9] == ("refused the goal: at (4.00, 4.50), the body would be in a wall or on unknown cells", 0)
    assert (said[6.9][1] != 0, said[9.9]) == (True, ("its goal was cancelled", 0))
    assert min(math.dist(state[:2], (2.5, 4)) for state in run.states("r", since=10)) < 0.2


def test_a_goal_waits_while_the_speed_is_zero():
    def meddle(simulation, name, turn):
        if turn.stamp in (0.1, 3.0):
            wish = replace(simulation.scenario.participants[0].parameters, speed=float(turn.stamp == 3))
            simulation.runners[name].agent.live_parameters.ask(wish)
        return turn

    run = Drive([robot("r", (0, 0, 0), (2, 0, 0))], meddle).assert_clean()
    assert not any(state.speed for state in run.states("r", until=3))


def test_a_new_goal_is_taken_up_without_a_stop():
    run = Drive([robot("r", (0, 0, 0), (7, 2, 0))], sent_to({0.1: [(9, 0, 0)], 2.5: [(7, 2, 0)]})).assert_clean()
    assert min(state.speed for state in run.states("r", 2.5, 6)) > 0.6


@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.sampled(2)
def test_a_robot_turns_on_the_spot_at_a_square_corner(stops):
    corner = along("r", (0, 0), (2, 0), (2, 1.5), stop_at_goal=stops) | ROBOT | {"corridor": 0.05}
    run = Drive([corner]).assert_clean()
    turning = [state for state in run.states("r") if 0.2 < state.yaw < 1.4]
    assert max(math.dist(state[:2], (2, 0)) for state in turning) < 0.05
    assert max(miss(run, "r", 2, 1.5, math.pi / 2)) < 0.1


def test_a_car_leaves_room_for_a_robot_that_turns_towards_it():
    crossing = along("r", (0, 3), (0, 0), (-2, 0), (-2, -2.5)) | ROBOT | {"corridor": 0.1}
    Drive([crossing, along("car", (-22, 0), (6, 0))]).assert_clean()


@pytest.mark.long
@pytest.mark.parametrize("number", [0, 5])
def test_an_instance_of_clcbs(number):
    """In the first, three wait for each other while one of them searches for a way that is not there."""
    assert Drive(**clcbs(shared(f"floors/clcbs/ex{number}.yaml"))).assert_clean().result["duration"] < 55
