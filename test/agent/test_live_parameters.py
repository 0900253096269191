"""`speed` and `weight`, changed under way."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive, along, crossing

from oaadmm_ros.config.timing import PERIOD


def asking(*live_parameters):
    """For Drive's `meddle`. Each wish is (time, vehicle, values)."""

    def meddle(simulation, name, turn):
        for time, vehicle, values in live_parameters:
            if vehicle == name and abs(turn.stamp - time) < PERIOD / 2 and not turn.departed:
                given = next(p.parameters for p in simulation.scenario.participants if p.id == name)
                simulation.runners[name].agent.live_parameters.ask(replace(given, **values))
        return turn

    return meddle


def speeds(drive, name, *span):
    return np.array([state.speed for state in drive.states(name, *span)])


def test_a_lower_speed_is_reached_gently():
    drive = Drive([along("a", (0, 0), (45, 0), speed=9)], asking((1, "a", {"speed": 3}))).assert_clean()
    assert speeds(drive, "a", 7)[0] == pytest.approx(3, abs=0.1)
    assert np.diff(speeds(drive, "a")).min() / PERIOD > -3
    assert not any(status.overruled for status in drive.statuses("a"))


def test_a_higher_speed_is_announced_before_it_is_driven():
    car = along("a", (0, 0), (70, 0), speed=3, contact_time=0.5, max_outage=1)
    drive = Drive([car], asking((1, "a", {"speed": 10}))).assert_clean()
    assert {frame.messages["a"].top_speed for frame in drive.frames[20:] if frame.messages} == {10}
    assert speeds(drive, "a", 0, 2.5).max() < 3.01
    assert speeds(drive, "a")[-1] == pytest.approx(10, abs=0.1)


def test_max_speed_still_holds():
    drive = Drive([along("a", (0, 0), (30, 0), speed=3, max_speed=6)], asking((0.5, "a", {"speed": 10})))
    assert speeds(drive.assert_clean(), "a").max() == pytest.approx(6, abs=0.01)


def test_at_speed_0_it_leaves_the_crossing_stands_and_later_goes_on():
    drive = Drive(crossing(exit=25), asking(*((t, name, {"speed": v}) for name in "ab" for t, v in ((3, 0), (11, 5)))))
    drive.assert_clean()
    for name in "ab":
        assert speeds(drive, name, 10, 11).max() < 0.01
        assert "`speed` is 0" in drive.statuses(name)[190].detail
    assert min(np.hypot(*drive.states(name, 9.5)[0][:2]) for name in "ab") > 3


def test_a_parked_vehicle_moves_off():
    cars = [along("a", (0, 0), (30, 0), speed=0), along("b", (0, 9), (30, 9), speed=3)]
    drive = Drive(cars, asking((1, "a", {"speed": 5}))).assert_safe()
    assert speeds(drive, "a").max() == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("heavy", "ab")
def test_a_new_weight_decides_who_goes_first(heavy):
    drive = Drive(crossing(entry=35), asking((0.3, heavy, {"weight": 30}))).assert_clean()
    assert min("ab", key=drive.time_of) == heavy


@pytest.mark.long
@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 120), st.sampled_from("ab"), st.sampled_from([0, 1, 4, 12])), max_size=5))
def test_whatever_is_asked_they_stay_safe_and_finish(live_parameters):
    asked = [(period * PERIOD, name, {"speed": speed}) for period, name, speed in live_parameters]
    Drive(crossing(entry=30), asking(*asked, *((7, name, {"speed": 6}) for name in "ab"))).assert_clean()
