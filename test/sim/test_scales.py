"""Model cars and motorway speeds."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LOSSY, Drive, along, case, crossing

from oaadmm_ros.config.parameters import SCALES, Parameters
from oaadmm_ros.config.settings import settings_of
from oaadmm_ros.runtime.units import Scaling

MODEL = {"length": 0.22, "width": 0.107, "wheelbase": 0.15, "speed": 0.5, "corridor": 0.03}
SIZES = (
    "length",
    "width",
    "wheelbase",
    "speed",
    "corridor",
    "max_acceleration",
    "max_braking",
    "max_lateral_acceleration",
)


def test_a_model_car_takes_a_curve_that_it_can_steer():
    drive = case("maps/model_car").assert_clean()
    assert drive.time_of("a") == pytest.approx(2.75 / 0.5, abs=0.05)


def test_a_scenario_divided_by_18_takes_the_same_time():
    large = Drive([*crossing(), along("c", (-1.55, 24), (-1.55, -12), speed=6)]).assert_clean()
    cars = [
        {"id": p.id, "route": (p.route.points / 18).tolist()}
        | {name: getattr(p.parameters, name) / 18 for name in SIZES}
        for p in large.scenario.participants
    ]
    small = Drive(cars).assert_clean(0.2 / 18)
    assert [small.time_of(name) for name in "abc"] == pytest.approx([large.time_of(name) for name in "abc"], rel=0.05)


@pytest.mark.parametrize("faults", [{}, pytest.param(LOSSY, marks=pytest.mark.long)], ids=["perfect", "lossy"])
def test_a_model_and_a_car_cooperate(faults):
    drive = Drive([along("model", (0, -2.4), (0, 2)) | MODEL, along("car", (-22, 0), (9, 0))], **faults).assert_clean(
        0.05
    )
    assert any(
        status.yields_to in (("model",), ("car",)) for name in ("model", "car") for status in drive.statuses(name)
    )


@pytest.mark.long
def test_they_merge_on_a_motorway():
    case("maps/motorway").assert_clean(5)


def test_40_metres_a_second_get_the_range_they_need_and_a_stop_in_time():
    drive = Drive([along("a", (0, 0), (500, 0), speed=40, stop_at_goal=True)]).assert_clean()
    assert drive.states("a", 2)[0].speed == pytest.approx(40, abs=0.01)
    assert (drive.result["warnings"], drive.result["rides"]["a"]["overruled"]) == ({}, pytest.approx(0, abs=0.02))


def test_a_model_is_refused_in_metres():
    with pytest.raises(
        ValueError, match=r"near \([01].\d\d, 0.0\d\) inside its corridor of 0.03 m; its tightest radius is 0.2"
    ):
        Drive([along("a", (0, 0), (1, 0), (0.3, 0.4)) | MODEL])


@given(st.floats(0.03, 1))
def test_whatever_its_size_a_car_is_ordinary_in_its_own_unit(size):
    lengths = {name: s.default * size for name, s in settings_of(Parameters).items() if s.unit.startswith("m")}
    vehicle = Parameters(**lengths)
    own = vehicle.in_unit(vehicle.scale)
    assert (1.15 <= own.width <= 2.3, own.speed / own.width) == (True, pytest.approx(vehicle.speed / vehicle.width))


def test_half_a_car_drives_as_a_whole_one_and_messages_convert_exactly():
    cars = [along("a", (0, -11), (0, 6)), along("b", (-11, 0), (6, 0))]
    half = {name: s.default / 2 for name, s in settings_of(Parameters).items() if s.unit.startswith("m")} | {
        "speed": 2.5
    }
    small = Drive([car | half for car in cars], timeout=2, sensor_range=0)
    large = Drive([car | {"route": (2 * np.array(car["route"])).tolist()} for car in cars], timeout=2, sensor_range=0)
    assert [2 * state.y for state in small.states("a")] == pytest.approx([state.y for state in large.states("a")])
    for message in large.frames[-1].messages.values():
        for scale in SCALES:
            back = Scaling(1 / scale).message(Scaling(scale).message(message))
            with np.printoptions(suppress=True):  # the smallest floats lose digits
                assert repr(dataclasses.asdict(back)) == repr(dataclasses.asdict(message))
