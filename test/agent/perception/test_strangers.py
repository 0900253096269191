"""Bodies that do not cooperate: people, what the tracker loses, and what is hidden."""

import math

import numpy as np
import pytest
from floor_plans import robot, rooms
from hypothesis import given, settings
from hypothesis import strategies as st
from small_maps import two_way_bend
from support import Drive, along, case, crossing, parked, shared

from oaadmm_ros.agent.manoeuvres import planner
from oaadmm_ros.agent.motion import InFlight, Motion
from oaadmm_ros.agent.perception import objects, people
from oaadmm_ros.agent.perception.prediction import Track
from oaadmm_ros.agent.perception.shadows import hiding_places
from oaadmm_ros.agent.safety import guard
from oaadmm_ros.agent.safety.people import HURRY, clear_of_people
from oaadmm_ros.bench.safety.people import drive
from oaadmm_ros.bench.scenes.people import ROBOT, behind_a_van, crossings, with_faulty_perception
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.share import config_folder
from oaadmm_ros.native.people.layout import WALKING
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.tracks import Recording, read_tracks

FAULTS = {"dropout": 0.1, "id_switches": 0.5}


def walks(*rows):
    """Rows of time, x and y."""
    return Recording.of(np.array(rows, float)[:, 0], np.array(rows, float)[:, 1:])


def speeds(run, name, **times):
    return np.array([state.speed for state in run.states(name, **times)])


def touched_moving(run):
    return [contact for contact in run.result["contacts"] if not contact.get("at_rest")]


def test_a_box_that_the_tracker_loses_and_renames_still_holds_the_car():
    assert not speeds(case("strangers/object_flicker").assert_clean(), "car", since=10, until=20).any()


def test_an_oncoming_car_is_expected_to_keep_its_lane_through_a_bend():
    found = speeds(case("strangers/oncoming_in_bend").assert_clean(), "car")
    assert (found.min() > 7, np.diff(found).min() / 0.05 > -2) == (True, True)


def test_on_a_map_it_is_expected_to_keep_its_lane_in_a_tight_bend_too(tmp_path):
    (tmp_path / "bend.xodr").write_text(two_way_bend())
    car = {"id": "car", "speed": 5, "route": {"from": [-25, -1.75], "to": [13.75, 35]}}
    other = {"id": "other", "speed": 5, "cooperative": False, "route": {"from": [10.25, 35], "to": [-25, 1.75]}}
    alone, both = (Drive(some, folder=tmp_path, map="bend.xodr").assert_clean() for some in ([car], [car, other]))
    assert both.time_of("car") == pytest.approx(alone.time_of("car"), abs=0.05)


@pytest.mark.parametrize(("speed", "ends"), [(4, {"west", "south"}), (12, {"west"})])
def test_a_stranger_may_take_each_turning_that_its_speed_allows(speed, ends):
    lanes = read_map(config_folder() / "maps" / "tee.xodr").route((-50, -1.75), (50, -1.75)).lanes_ahead
    track = Track(14, 1.75, math.pi, speed, math.pi, 4, 2, math.nan)
    assert track.keep_to(lanes, 1.0)
    assert {"south" if path.boxes[-1, 1] < -5 else "west" for path in track.paths(4.0)} == ends


def test_a_car_steers_round_an_oncoming_walker():
    assert speeds(case("strangers/oncoming_walker").assert_clean(gap=0.5), "car").min() > 1


def test_a_robot_waits_outside_the_way_of_those_who_cross():
    pair = {"a": walks((0, 4, -4.5), (8, 4, 5)), "b": walks((0, 4.9, 5.5), (8, 4.9, -4))}
    assert Drive([along("r", (0, 0), (8, 0)) | ROBOT], tracks=pair).assert_clean(gap=0.2).time_of("r") < 11


def test_a_body_that_was_hidden_is_remembered_and_one_whose_place_is_empty_is_not():
    def remembered(**keys):
        def meddle(simulation, name, turn):
            ids = np.array(turn.objects.ids)
            return turn._replace(objects=turn.objects.only(ids != 2)) if turn.stamp > 0.5 else turn

        bodies = [along("car", (0, 0), (9, 0), speed=0), parked("van", 10, 0), parked("box", 20, 0, length=1, width=1)]
        run = Drive([*bodies, along("far", (0, 99), (12, 99))], meddle, parameters=keys)
        return 2 in run.runners["car"].agent._perception.memory.unseen

    assert (remembered(occlusion=True), remembered(occlusion=False)) == (True, False)


@pytest.mark.sampled(2)
@pytest.mark.parametrize("steps_out", [7.0, 8.0, 8.5, 9.0, 30.0])
def test_a_car_never_hits_one_who_steps_out_from_behind_a_van(steps_out):
    run = drive(behind_a_van(steps_out), {})
    assert (run.touched_moving, run.violated, run.time < 20) == (False, False, True)


def test_it_would_if_it_did_not_allow_for_that():
    run = drive(behind_a_van(4.6), {"occlusion": False})
    assert (run.touched_moving, run.violated) == (True, True)


def test_a_robot_slows_for_a_door_that_it_cannot_see_round():
    careful, hasty = (
        Drive(
            [robot("r", (1, 2.5, 0), (7, 2.5))], map=rooms((2.1, 2.9)), perception={"occlusion": hides}
        ).assert_clean()
        for hides in (True, False)
    )
    assert hasty.time_of("r") + 1 < careful.time_of("r") < hasty.time_of("r") + 6


def test_nobody_can_hide_along_a_plain_wall():
    assert not len(hiding_places(2 + 2j, np.empty((0, 5)), rooms(), 10, 1))


@pytest.mark.parametrize("filtered", [True, False])
def test_the_filter_alone_stops_for_a_person_and_the_monitor_sees_if_it_does_not(monkeypatch, filtered):
    monkeypatch.setattr(
        objects, "Crowd", lambda *_: type("Blind", (), {"present": people.Drive(0, 0, None), "slows": False})
    )
    monkeypatch.setattr(planner, "sidestep", lambda *_, **__: None)
    if not filtered:
        monkeypatch.setattr(guard, "clear_of_people", lambda wanted, *_: wanted)
    run = Drive([along("car", (0, 0), (30, 0))], tracks={"p": walks((0, 22, -6), (9, 22, 6))})
    kinds = {violation["kind"] for violation in run.result["violations"]}
    assert (kinds, bool(touched_moving(run))) == (
        (set(), False) if filtered else ({"person_in_reach", "touched_under_way"}, True)
    )


@settings(max_examples=200)
@given(*(st.floats(*r) for r in ((0.4, 10), (-3, 25), (-6, 6), (0, 1.6), (-3.2, 3.2), (-3.2, 3.2))))
def test_whoever_the_filter_lets_the_vehicle_pass_cannot_run_into_its_stop(speed, x, y, pace, course, turned_to):
    car, straight = Parameters(speed=10), np.column_stack((np.arange(0, 60, 0.5), np.zeros((120, 2))))
    path, motion = Path.through(straight, 1, 0.0, car.length, car.width, 0.1), Motion(0.0, speed, InFlight(), car)
    velocity, place = pace * np.exp(1j * course), complex(x, y)
    row = np.array([[x, y, 0.25, velocity.real, velocity.imag, 1.6, 0, WALKING, 0]])
    if clear_of_people(0.0, motion, path, row, car) < 0:
        return
    for time in np.arange(0.01, motion.coasting.duration, 0.01):
        change = 1.6 * np.exp(1j * turned_to) - velocity
        velocity += change * min(HURRY * 0.01 / max(abs(change), 1e-9), 1)
        place += velocity * 0.01
        body = boxes_at(np.array([motion.coasting.at(time), 0, 0]), car.length, car.width)
        assert gaps(body, np.array([place.real, place.imag, 0, 0, 0])) > 0.25


def test_faulty_perception_costs_cooperating_vehicles_nothing():
    faulty, exact = (Drive(crossing(), perception=faults) for faults in (FAULTS | {"occlusion": True}, {}))
    assert faulty.assert_clean().result["vehicles"] == exact.result["vehicles"]


def test_a_stranger_stops_and_goes_on():
    events = [{"time": 1, "vehicle": "s", "action": "stop"}, {"time": 6, "vehicle": "s", "action": "go"}]
    pair = [along("car", (0, 0), (30, 0)), along("s", (14, 0), (45, 0), cooperative=False)]
    run = Drive(pair, events=events, perception=FAULTS).assert_clean()
    assert (speeds(run, "s", since=3, until=6).any(), math.isclose(speeds(run, "s")[-1], 5)) == (False, True)


@pytest.mark.sampled(2)
@pytest.mark.parametrize("seed", range(4, 12))
def test_scenes_with_faulty_perception_keep_the_guarantee(seed):
    run = drive(with_faulty_perception(seed), {})
    assert (run.arrived, run.violated) == (True, False)


@pytest.mark.long
def test_a_recorded_crowd_is_crossed():
    runs = [drive(document, {}) for document in crossings(read_tracks(shared("people/zara01.csv")), 10)]
    assert not any(run.touched_moving or run.violated or not run.arrived for run in runs)
