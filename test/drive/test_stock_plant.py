"""The planner and the drive together, on a base that takes only twists."""

import numpy as np
import pytest
from stock_base import BOUNDS, CAR
from support import Drive, along, curve, on_junction

from oaadmm_ros.bench.scenes.hazards import SHORT_SCENES, on_stock_bases
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.road.junction import ARMS

GUIDE = CAR | BOUNDS | {"initial_speed": 0}


def test_four_turn_left_within_the_limits_of_the_ride():
    cars = [on_junction(arm, arm, "left", entry=26, speed=6) for arm in ARMS]
    drive = Drive(cars, parameters=GUIDE, mismatch={"steering_lag": 0.05}).assert_clean(gap=0.6)
    for arm in ARMS:
        speeds = np.array([state.speed for state in drive.states(arm)])
        assert np.abs(speeds[4:] - speeds[:-4]).max() / 0.2 < 2.5
        assert drive.result["rides"][arm]["peak_jerk"] < 4.5
    assert not drive.result["warnings"]


@pytest.mark.parametrize("time", [4.0, 3.0, 3.5, 4.5, 5.0, 6.0])
@pytest.mark.parametrize(("lag", "declared"), [(1.0, 1.0), (0.05, 0.2)])
@pytest.mark.sampled(6)
def test_with_the_planner_dead_in_a_turn_it_stops_on_its_path_and_in_time(time, lag, declared):
    events = [{"time": t, "vehicle": "a", "action": a} for t, a in ((time, "power_off"), (time + 4, "power_on"))]
    car, keys = on_junction("a", "south", "right", entry=16, exit=30, speed=6), GUIDE | {"actuator_delay": declared}
    drive = Drive([car], parameters=keys, mismatch={"steering_lag": lag}, events=events).assert_clean()
    speeds = [state.speed for state in drive.states("a", time - 0.05, time + 4)]
    assert speeds[-1] == 0 < speeds[0]
    assert sum(speeds) * 0.05 < drive.scenario.participants[0].parameters.stopping_distance(speeds[0])
    assert drive.result["strays"]["a"] < 0.15


@pytest.mark.parametrize("kind", ["twist", "ackermann"])
@pytest.mark.parametrize("lag", [0.0, 1.0])
@pytest.mark.sampled(3)
def test_it_starts_in_a_curve_and_changes_gear_in_one(kind, lag):
    way = curve((6, 0.17), (-6, -0.17), (8, 0.1))
    keys = {"initial_speed": 0, "speed": 2, "max_reverse_speed": 1.5, "stop_at_goal": True, "drive": kind}
    drive = Drive([along("a", *way, **keys)], mismatch={"steering_lag": lag}).assert_clean()
    assert min(state.speed for state in drive.states("a")) < -1
    assert drive.result["strays"]["a"] < 0.1


def test_a_model_car_is_driven_in_its_own_unit():
    way = [(x / 10, y / 10) for x, y in curve((10, 0), (12, 0.13), (10, 0))]
    keys = {"length": 0.4, "width": 0.2, "wheelbase": 0.26, "speed": 0.7, "corridor": 0.06, "drive": "twist"}
    events = [{"time": t, "vehicle": "a", "action": a} for t, a in ((2, "power_off"), (3, "power_on"))]
    assert Drive([along("a", *way, **keys)], events=events).assert_clean().result["strays"]["a"] < 0.01


@pytest.mark.parametrize(
    ("kind", "seed"), [("into range", 42), ("close start", 45), *((kind, 3) for kind in SHORT_SCENES)]
)
@pytest.mark.sampled(11)
def test_scenes_of_the_campaign_are_safe_and_raise_no_false_alarm(kind, seed):
    outcome = trial(on_stock_bases(kind, seed), {})
    assert (outcome.unsafe, outcome.alarms) == (False, [])
