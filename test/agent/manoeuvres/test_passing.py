"""Getting round what has stopped, and overtaking what is slow."""

import math

import pytest
from support import LOSSY, ROUGH, Drive, along, curve, parked, stuck_case

from oaadmm_ros.bench.scenes.open_space import open_space

either_kind = pytest.mark.parametrize("cooperative", [True, False], ids=["heard", "only seen"])


def test_one_that_has_just_parked_is_passed():
    stuck_case("just_parked").assert_clean()


@either_kind
@pytest.mark.parametrize("curvature", [0, 0.12, -0.12])
def test_from_rest_close_behind_a_parked_car(cooperative, curvature):
    way = curve((6.4, curvature), (1, curvature), (25, curvature / 2))
    wreck = along("p", *way[26:31], speed=0, cooperative=cooperative)
    Drive([along("a", *way, corridor=4, initial_speed=0), wreck]).assert_clean(gap=0.15)


@either_kind
def test_one_that_is_too_close_to_steer_out_backs_up_first(cooperative):
    car = along("a", (-20, 0), (25, 0), corridor=3, initial_speed=0, start_distance=15.7)
    wreck = parked("p", 0, 0, cooperative=cooperative)
    assert Drive([car, wreck]).result["blocked"]["a"]["by"] == "p"
    drive = Drive([car | {"max_reverse_speed": 1}, wreck]).assert_clean(gap=0.15)
    assert -12 < min(state.x for state in drive.states("a")) < -5


def test_a_leader_that_parks_is_passed_by_one_that_followed_it():
    leader = along("p", (7, 0), (30, 0), speed=4, stop_at_goal=True)
    Drive([leader, along("a", (0, 0), (55, 0), speed=4, corridor=2.8)]).assert_clean()


def test_one_that_died_under_way_is_passed_once_it_has_been_silent_for_long_and_can_be_seen():
    cars = [along("p", (12, 0), (60, 0)), along("a", (0, 0), (50, 0), corridor=3)]
    events = [{"time": 2, "vehicle": "p", "action": "power_off"}]
    assert Drive(cars, events=events).assert_clean().states("a", until=10)[-1].x < 23
    blind = Drive(cars, events=events, sensor_range=0).assert_safe()
    assert "'p' no longer answers" in blind.result["blocked"]["a"]["why"]


def test_one_parked_just_beyond_the_goal_does_not_keep_the_vehicle_from_it():
    for cooperative in (True, False):
        car = along("a", (0, 0), (20, 0), corridor=4, stop_at_goal=True)
        drive = Drive([car, parked("p", 24.5, 0, cooperative=cooperative)]).assert_clean()
        assert math.dist(drive.states("a")[-1][:2], (20, 0)) < 0.5


@pytest.mark.parametrize("seed", [2, 26])
@pytest.mark.long
def test_a_slice_of_the_open_space(seed):
    Drive(**open_space(seed)).assert_clean()


def test_the_tractor_is_overtaken():
    drive = stuck_case("slow_vehicle", timeout=24).assert_safe()
    assert drive.time_of("car") < 22.5
    assert min(state.speed for state in drive.states("tractor")) > 2.9


def road(name, start, speed, **keys):
    return along(name, (start, 0), (170, 0), speed=speed, **keys)


@either_kind
@pytest.mark.parametrize(("start", "slow", "speed"), [(25, 1.2, 6), (9, 3, 3), (40, 5, 10)])
@pytest.mark.sampled(3)
def test_a_slower_vehicle_is_overtaken_and_the_lane_regained(cooperative, start, slow, speed):
    car = road("a", 0, max(speed, 8), corridor=3.3, initial_speed=speed)
    drive = Drive([road("slow", start, slow, cooperative=cooperative), car], timeout=28).assert_safe()
    assert drive.time_of("a") < 170 / car["speed"] + 5.5
    assert abs(drive.states("a")[-1].y) < 0.1


def test_overtaking_on_a_rough_plant_and_a_poor_radio():
    drive = Drive([road("slow", 35, 2), road("a", 0, 9, corridor=3.8)], timeout=25, **ROUGH, **LOSSY).assert_safe()
    assert drive.time_of("a")


@either_kind
@pytest.mark.sampled(2)
def test_overtaking_waits_for_the_oncoming(cooperative):
    oncoming = along("b", (95, 3.1), (-10, 3.1), speed=8, cooperative=cooperative)
    drive = Drive(
        [road("slow", 25, 2), road("a", 0, 8, corridor=3.3), oncoming], timeout=34, sensor_range=200
    ).assert_safe()
    assert drive.time_of("b") < 105 / 8 + 0.2
    assert (max(state.y for state in drive.states("a")) > 2, drive.time_of("a") is not None) == (True, True)


def test_without_the_sight_for_it_nobody_pulls_out_towards_strangers():
    stranger = along("b", (100, 3.1), (-10, 3.1), speed=8, cooperative=False)
    drive = Drive([road("slow", 25, 2), road("a", 0, 8, corridor=3.3), stranger], timeout=12).assert_safe()
    assert drive.states("a")[-1].x > drive.states("slow")[-1].x


def test_overtaking_is_called_off_for_one_that_appears():
    stranger = along("b", (95, 3.1), (-10, 3.1), speed=8, cooperative=False, start_time=0.6)
    drive = Drive([road("slow", 45, 2), road("a", 0, 8, corridor=3.3), stranger], timeout=10, sensor_range=300)
    assert max(state.y for state in drive.assert_safe().states("a", until=7)) < 0.9


def test_without_room_or_without_a_slow_leader_nobody_overtakes():
    narrow = Drive([road("slow", 20, 3), road("a", 0, 8, corridor=1.5)], timeout=10).assert_safe()
    starting = Drive([road("b", 20, 8, initial_speed=0), road("a", 0, 8, corridor=3.3)], timeout=10).assert_safe()
    assert max(abs(state.y) for drive in (narrow, starting) for state in drive.states("a")) < 1.5
    assert narrow.states("a")[-1].x < narrow.states("slow")[-1].x
