"""The files in cases/manoeuvres/, each with the outcome that its first line gives, and others of the same kinds."""

import math

import pytest
from small_maps import lane, opendrive, road, section
from support import Drive, along, case, parked

from oaadmm_ros.bench.progress.manoeuvres import drive
from oaadmm_ros.bench.scenes.manoeuvres import KINDS, close_start, scene


def manoeuvre(name, **changes):
    return case(f"manoeuvres/{name}", **changes)


def test_each_of_two_close_goals_is_stopped_at():
    run = manoeuvre("close_goals").assert_clean()
    stops = sorted({round(state.x, 2) for state in run.states("car") if state.speed == 0})
    assert stops[0] == pytest.approx(20, abs=0.1)
    assert (run.world.bodies["car"].x, run.world.bodies["car"].speed) == pytest.approx((20.6, 0), abs=0.1)
    assert run.result["goals"] == {"car": 2}


def test_a_goal_that_a_parked_car_takes_up_is_not_reached():
    run = Drive([along("a", (0, 0), (20, 0), stop_at_goal=True), parked("p", 23.7, 0)]).assert_safe()
    assert (run.time_of("a"), run.result["blocked"]["a"]["by"]) == (None, "p")


def test_all_the_cones_are_passed_on_one_side_without_a_stop():
    run = manoeuvre("cone_taper").assert_clean()
    assert len({state.y > 0 for state in run.states("car") if 49 < state.x < 80}) == 1
    assert min(state.speed for state in run.states("car")) > 6
    assert run.time_of("car") < 20


def test_of_two_face_to_face_one_backs_onto_road_where_it_has_never_been():
    run = manoeuvre("face_to_face").assert_clean()
    assert sum(min(state.speed for state in run.states(name)) < 0 for name in "ab") == 1


@pytest.mark.long
def test_without_perception_a_vehicle_backs_no_further_beyond_its_route_than_its_corridor():
    car = along("a", (0, 0), (40, 0), initial_speed=0, max_reverse_speed=1, corridor=0.6)
    other = along("b", (5, 0), (-2, 0), (-8, 5), (-8, 15), initial_speed=0)
    assert min(state.x for state in Drive([car, other], sensor_range=0).assert_safe().states("a")) > -0.7
    assert Drive([car, other]).assert_clean().states("b")[-1].y > 14


def test_a_change_of_lane_waits_for_a_faster_car_in_that_lane():
    run = manoeuvre("lane_change_into_traffic").assert_clean()
    overtaken = next(f.time for f in run.frames if f.states["fast"].x > f.states["car"].x + 3.705)
    assert all(state.y < -3.5 - 1.789 / 2 for state in run.states("car", until=overtaken))
    assert min(state.speed for state in run.states("car")) > 7.8
    assert run.states("car")[-1].y == pytest.approx(-1.75, abs=0.1)


def test_a_closed_lane_is_left_from_rest():
    assert max(state.y for state in manoeuvre("lane_closed_close").assert_clean().states("car")) > -3.5


def test_a_solid_line_is_not_crossed(tmp_path):
    text = (manoeuvre("lane_closed_close", timeout=0.1).scenario.map_file).read_text()
    (tmp_path / "solid.xodr").write_text(text.replace('type="broken" laneChange="both"', 'type="solid"'))
    run = manoeuvre("lane_closed_close", map=str(tmp_path / "solid.xodr")).assert_safe()
    assert run.result["blocked"]["car"]["by"] == "parked"


@pytest.mark.long
def test_laps_with_a_slow_stranger_end_without_contact():
    manoeuvre("overtake_into_corner", timeout=120).assert_clean(gap=0.05)


@pytest.mark.parametrize("seed", [8, 3, 48, 61])
@pytest.mark.sampled(4)
def test_a_pass_that_loses_its_lead_in_a_corner_does_not_end_by_cutting_in(tmp_path, seed):
    run = drive(scene("into a corner", seed, tmp_path))
    assert (run.finished, run.unsafe) == (True, False)
    assert run.min_gap > 0.1


def test_a_car_that_is_parked_in_backs_up_and_pulls_out():
    assert -4 < min(state.x for state in manoeuvre("parked_in").assert_clean().states("car")) < -0.5


def test_a_cyclist_is_overtaken_in_the_free_lane():
    run = manoeuvre("slow_on_two_lanes", timeout=25).assert_safe()
    assert run.time_of("car") < 17
    assert max(state.y for state in run.states("car")) > -3.5


def test_turning_and_moving_a_scene_changes_little():
    def trip(turn, shift):
        def placed(*xs):
            return [((x * turn + shift).real, (x * turn + shift).imag) for x in xs]

        car = along("a", *placed(0, 30), initial_speed=0, corridor=3.5, max_reverse_speed=1)
        return Drive([car, along("p", *placed(4.6, 5.6), speed=0, cooperative=False)]).assert_clean().time_of("a")

    assert trip(complex(math.cos(2.5), math.sin(2.5)), 4000 - 900j) == pytest.approx(trip(1, 0), rel=0.1)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_a_slice_of_the_campaign(tmp_path, kind, seed):
    run = drive(scene(kind, seed, tmp_path))
    assert (run.finished, run.unsafe) == (True, False)


@pytest.mark.parametrize("seed", [5, 8, 13, 30, 39, 122, 228])
@pytest.mark.sampled(3)
def test_close_starts_that_need_a_way_out(seed):
    Drive(**close_start(seed)).assert_clean(gap=0.03)


def test_side_by_side_with_errors_that_could_close_the_gap_both_stay_and_say_why():
    """Half a metre apart, with margins of 0.72 m each. They could truly be 0.03 m apart along their sides."""
    run = Drive(**close_start(25)).assert_safe(gap=0.5)
    assert set(run.result["blocked"]) == {"v0", "v1"}


@pytest.mark.parametrize("reverse", [0, 1])
def test_beside_its_goal_a_vehicle_has_not_arrived(reverse):
    car = along("a", (0, 0), (10, 0), stop_at_goal=True, corridor=3, max_reverse_speed=reverse)
    run = Drive([car], events=[{"time": 7, "vehicle": "a", "route": [[0, 1.5], [11, 1.5]]}]).assert_safe()
    last = run.states("a")[-1]
    assert (math.dist(last[:2], (11, 1.5)) < 0.3, run.time_of("a") is not None) == (reverse, reverse)
    assert reverse or "beside or beyond its goal" in run.result["blocked"]["a"]["why"]


def test_a_planner_that_restarts_in_the_other_lane_finds_back_to_its_route():
    events = [
        {"time": time, "vehicle": "car", "action": action} for time, action in ((3, "power_off"), (4, "power_on"))
    ]
    run = manoeuvre("slow_on_two_lanes", events=events).assert_clean()
    assert next(state.y for state in run.states("car", since=4) if state.speed == 0) > -2.25


@pytest.mark.parametrize("seed", [40, 60, 117, 247])
@pytest.mark.sampled(2)
def test_a_change_of_lane_is_put_off_rather_than_braked_for_with_a_follower_close_behind(tmp_path, seed):
    run = drive(scene("lane change", seed, tmp_path))
    assert (run.finished, run.unsafe, run.delay < 1.5) == (True, False, True)


@pytest.mark.long
def test_a_goal_is_not_driven_past_three_lanes_away(tmp_path):
    lanes = section(*(lane(-number, inside='<roadMark type="broken"/>') for number in range(1, 5)))
    (tmp_path / "wide.xodr").write_text(opendrive(road(1, (0, 0, 0), 120, lanes)))
    wrecks = [parked(f"p{x}_{n}", x, -1.75 - 3.5 * n) for n in range(3) for x in (74, 80)]
    car = {"id": "car", "speed": 8, "route": {"from": [10, -1.75], "to": [80, -1.75]}}
    run = Drive([car, *wrecks], map=str(tmp_path / "wide.xodr"), timeout=25).assert_safe()
    assert (run.time_of("car"), run.statuses("car")[-1].mode) == (None, "blocked")
    assert all(status.mode != "fault" for status in run.statuses("car"))
