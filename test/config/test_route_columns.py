"""Units, heights and speeds in route files."""

import pytest
from support import Drive, along, parked

from oaadmm_ros.config.routes import read_route
from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.scenario_file import build_scenario


def read(tmp_path, text, with_speeds=True):
    (tmp_path / "route.csv").write_text(text)
    return read_route("route.csv", tmp_path, None, "route", with_speeds)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,speed\n0,0,1,5\n20,10,2,10\n",
        "t,x,y,z,v\ns,m,m,m,m/s\n0,0,0,1,5\n3,20,10,2,10\n",
        "x;y;Height;Speed\n[mm];[mm];(cm);[km/h]\n0;0;100;18\n20000;10000;200;36,0\n",
        "x_mm,x,y,z,v\n0,0,0,1,5\n20000,20,10,2,10\n",
        "X (m),Y (m),z_m,velocity [km/h]\n0,0,1,18\n20,10,2,36\n",
        "x y z speed\nmetres metres - mps\n0 0 1 5\n20 10 2 10\n",
    ],
)
def test_units_are_read_from_the_header_or_the_row_under_it(tmp_path, text):
    route = read(tmp_path, text)
    assert [*route.place(0), *route.place(1), *route.speed_limits] == pytest.approx([0, 0, 1, 20, 10, 2, 5, 10])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\ndeg,deg\n8.4,49\n8.5,49\n", "line 2: the unit of x must be one of m, "),
        ("x,y,speed\n0,0,fast\n9,0,1\n", "line 2: expected a finite number, not 'fast'"),
        ("x,y\nnan,nan\n0,0\n9,0\n", "line 2: expected a finite number"),
    ],
)
def test_what_cannot_be_converted_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_asking_for_speeds_that_the_file_lacks_gets_a_warning(tmp_path, caplog):
    assert read(tmp_path, "x,y,speed (knots)\n0,0,1\n9,0,1\n").speed_limits is None
    assert "so no limit is kept" in caplog.text


def test_a_file_opens_although_its_heights_and_unwanted_speeds_are_garbled(tmp_path, caplog):
    route = read(tmp_path, "x,y,z,speed\n0,0,?,fast\n9,0,1,\n", with_speeds=False)
    assert (route.heights, route.speed_limits, "so the route has no heights" in caplog.text) == (None, None, True)


@pytest.mark.parametrize("cooperative", [True, False])
def test_the_speed_column_is_kept_to_if_asked(tmp_path, cooperative):
    (tmp_path / "route.csv").write_text("x,y,speed\n0,0,9\n29,0,9\n30,0,3\n40,0,3\n41,0,20\n70,0,20\n")
    car = {"id": "a", "route": str(tmp_path / "route.csv"), "speed": 8, "cooperative": cooperative}
    states = Drive([car], parameters={"keep_speed_limits": True}).assert_clean().states("a")
    assert 2.8 < max(state.speed for state in states if 30 <= state.x <= 40) < 3.05
    assert (states[0].speed, states[-1].speed) == pytest.approx((8, 8), abs=0.1)


def test_initial_speed_under_parameters_is_for_all_that_move_and_say_nothing():
    cars = [along("a", (0, 0), (9, 0)), along("b", (0, 5), (9, 5), initial_speed=1), parked("c", 0, 9)]
    scenario = build_scenario({"parameters": {"initial_speed": 2}, "vehicles": cars})
    assert [participant.initial_speed for participant in scenario.participants] == [2, 1, 0]
