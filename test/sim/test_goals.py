"""Lists of goals, laps, where a vehicle starts, and when a run gives up."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Drive, along, curve, parked, stuck_case

from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.sim.standstill import chains

RING = curve((37.7, 1 / 6))
SHUTTLE = [{"route": [[0, 0], [8, 0]], "dwell": 2}, {"route": [[8, 0], [0, 0]], "dwell": 17}]


def shuttle(**keys):
    return {"id": "a", "goals": SHUTTLE, "max_reverse_speed": 3} | keys


def test_a_vehicle_dwells_at_each_goal_and_repeats_them():
    drive = Drive([shuttle(repeat=2)]).assert_clean()
    runs = [list(run) for standing, run in itertools.groupby(drive.states("a"), lambda s: s.speed == 0) if standing]
    stops = [(round(run[0].x), len(run) * 0.05) for run in runs if len(run) > 20]
    assert [x for x, _ in stops] == [8, 0, 8]
    assert [time for _, time in stops] == pytest.approx([2, 17, 2], abs=0.6)
    assert (drive.result["goals"], drive.result["standstill"]) == ({"a": 4}, None)


def test_one_that_repeats_until_the_timeout_succeeds_unless_it_is_blocked():
    assert Drive([shuttle(repeat=0)], timeout=8).assert_clean().result["goals"] == {"a": 1}
    stuck = Drive([shuttle(repeat=0, initial_speed=0), parked("p", 7, 0)], timeout=8).result
    assert not stuck["vehicles"]["a"]["arrived"]


@pytest.mark.long
def test_one_whose_bay_is_taken_leaves_the_other_room_to_come_out():
    bay, out = [(0, 0), (30, 0)], curve((-6, 0), (-7.85, 0.2), (15, 0), start=30)
    first = {"id": "a", "goals": [{"route": bay, "dwell": 6}, {"route": out}], "max_reverse_speed": 2}
    Drive([first | {"start_distance": 22}, along("b", *bay, stop_at_goal=True)]).assert_clean()


def test_laps_of_a_closed_route_are_driven_without_a_stop():
    drive = Drive([along("a", *RING, speed=4, repeat=3)]).assert_clean()
    assert drive.time_of("a") == pytest.approx(3 * 37.7 / 4, abs=0.5)


def test_after_getting_round_something_on_a_later_lap_a_vehicle_does_not_begin_again():
    wreck = parked("p", 0, 12, start_time=8, length=1, width=1)
    car = along("a", *RING, speed=4, repeat=2, corridor=3, max_reverse_speed=1)
    assert Drive([car, wreck]).assert_clean().time_of("a") < 30


def test_a_vehicle_appears_along_its_route_or_facing_against_it():
    keys = {"start_distance": 12, "start_reversed": True, "max_reverse_speed": 2}
    drive = Drive([along("a", (0, 0), (20, 0), **keys)]).assert_clean()
    assert drive.states("a")[0] == pytest.approx((12, 0, 3.1416, 0), abs=0.01)
    assert drive.states("a")[-1].speed == pytest.approx(-2, abs=0.05)


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        (shuttle(route=RING), "either a route or goals"),
        (shuttle(goals=[]), "goals: expected 1 to"),
        (shuttle(goals=[{"dwell": 2}]), r"goals\[0\].route: missing"),
        (shuttle(goals=[SHUTTLE[0] | {"dwel": 2}]), "nearest known one is 'dwell'"),
        (shuttle(goals=[SHUTTLE[0], {"route": [[20, 0], [30, 0]]}]), r"goals\[1\].route: it does not pass within 3 m"),
        (shuttle(goals=[SHUTTLE[0], {"route": [[8, 0], [30, 0]]}], repeat=2), r"goals\[0\].route: it does not pass"),
        (shuttle(cooperative=False), "need a vehicle that cooperates"),
        (along("a", (0, 0), (9, 0), repeat=2), "ends are 9.00 m apart"),
        (along("a", *RING, repeat=5000), "5000 laps are more than"),
        (along("a", (0, 0), (9, 0), start_distance=10), "start_distance: the route's end comes after 9.0 m"),
        (along("a", (0, 0), (9, 0), start_reversed=True), "needs `max_reverse_speed`"),
    ],
)
def test_mistakes_are_named(vehicle, cause):
    with pytest.raises(InputError, match=cause):
        build_scenario({"vehicles": [vehicle]})


def test_the_run_says_why_a_vehicle_never_appeared():
    result = stuck_case("never_appears").result
    assert result["never_appeared"] == {"car": "at 17 m/s it could not have stopped for 'wreck'"}
    assert result["duration"] < 20


@pytest.mark.parametrize(
    "keys",
    [{"events": [{"time": 25, "vehicle": "p", "action": "leave"}]}, {"network": {"outages": [[0.1, 25]]}}],
    ids=["an event", "an outage"],
)
@pytest.mark.sampled(2)
def test_a_standstill_that_something_will_end_does_not_end_the_run(keys):
    cars = [along("p", (9, 0), (20, 0), speed=0 if "events" in keys else 1), along("a", (0, 0), (25, 0), speed=1)]
    Drive(cars, sensor_range=0, **keys).assert_clean()


@given(st.dictionaries(st.sampled_from("abcdef"), st.sampled_from([*"abcdefgh", None])))
def test_the_chains_name_each_wait_exactly_once(waits):
    links = [
        link for chain in chains({name: {"by": by} for name, by in waits.items()}) for link in itertools.pairwise(chain)
    ]
    assert sorted(links) == sorted((name, by) for name, by in waits.items() if by)
