"""Whole runs in one process: junctions, other roads, and what must not matter."""

import cmath
import math

import numpy as np
import pytest
from support import Drive, along, crossing, on_junction, parked

from oaadmm_ros.bench.delay.paper import CASES, case_scenario
from oaadmm_ros.bench.scenes.common import random_scenario
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.config.share import examples
from oaadmm_ros.road.junction import ARMS, TURNS, junction_route
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import load_scenario


def ideal_time(turn):
    return junction_route("south", turn).length / 4


@pytest.mark.parametrize("turn", TURNS)
def test_alone_a_vehicle_loses_next_to_nothing(turn):
    drive = Drive([{"id": "a", "route": {"arm": "south", "turn": turn}}]).assert_clean()
    assert drive.time_of("a") == pytest.approx(ideal_time(turn), abs=0.05)


@pytest.mark.long
def test_the_27_cases_resolve_within_the_delay_target():
    outcomes = [trial(case_scenario(case), {}) for case in CASES]
    assert not any(outcome.failed for outcome in outcomes)
    assert min(outcome.min_gap for outcome in outcomes) >= 0.2
    delays = [
        sum(o.travel_times.values()) - ideal_time(case[0]) - ideal_time(case[2])
        for o, case in zip(outcomes, CASES, strict=True)
    ]
    assert np.mean(delays) <= 0.36


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.sampled(3)
def test_four_at_once_in_exact_symmetry_get_through(turn):
    Drive([on_junction(arm, arm, turn) for arm in ARMS]).assert_clean()


@pytest.mark.long
def test_the_pure_algorithm_resolves_two_and_gridlocks_four():
    pure = {"parameters": {"pure": True, "speed": 4}, "timeout": 25}
    Drive([{"id": arm, "route": {"arm": arm, "turn": "straight"}} for arm in ARMS[:2]], **pure).assert_clean(gap=0.01)
    four = Drive([{"id": arm, "route": {"arm": arm, "turn": "straight"}} for arm in ARMS], **pure)
    assert not any(trip["arrived"] for trip in four.result["vehicles"].values())


def test_admm_bends_both_paths_and_that_saves_time():
    bent, straight = (Drive(crossing(entry=35, speed=4, clearance=clearance)).assert_clean() for clearance in (1.3, 0))
    assert (
        max(abs(state.x - 1.55) for state in bent.states("a"))
        > 0.2
        < max(abs(state.y + 1.55) for state in bent.states("b"))
    )
    assert max(abs(state.x - 1.55) for state in straight.states("a")) < 0.02
    assert bent.time_of("a") + bent.time_of("b") < straight.time_of("a") + straight.time_of("b") - 0.1


def test_more_iterations_send_more_rounds_and_still_resolve():
    once, thrice = (Drive(crossing(iterations=count)).assert_clean() for count in (1, 3))
    assert thrice.frames[40].messages["a"].sequence == 3 * once.frames[40].messages["a"].sequence


def test_amp_ip_times_its_approach_and_still_stops_for_one_that_does_not_leave():
    def stall(_, name, turn):
        return None if name == "a" and turn.stamp > 5.5 else turn

    vehicles = crossing(entry=30, method="ampip")
    assert min(state.speed for state in Drive(vehicles).assert_clean().states("b")) > 2
    stalled = Drive(vehicles, stall, timeout=10, sensor_range=0).assert_safe()
    assert (stalled.states("b")[-1].speed, stalled.states("b")[-1].x < 0) == (0, True)


def test_plain_admm_keeps_rho_constant_and_a_custom_phi_sets_it(tmp_path, monkeypatch):
    (tmp_path / "own_phi.py").write_text(
        "def flat(distance, safe_distance, parameters):\n    return 0 * distance + 0.5\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    for keys, rho in (({"method": "admm"}, 5.0), ({"phi": "own_phi:flat"}, 2.5)):
        assert {status.rho for status in Drive(crossing(**keys)).assert_clean().statuses("a")} == {0.0, rho}


@pytest.mark.parametrize("heavy", "ab")
def test_the_heavier_vehicle_goes_first(heavy):
    drive = Drive(
        [vehicle | {"weight": 10 if vehicle["id"] == heavy else 1} for vehicle in crossing(entry=30)]
    ).assert_clean()
    assert min("ab", key=drive.time_of) == heavy


@pytest.mark.long
def test_a_light_vehicle_is_not_starved_by_a_stream_of_heavy_ones():
    stream = [on_junction(f"s{n}", "west", start_time=1.1 * n, weight=100, entry=35) for n in range(20)]
    drive = Drive([on_junction("light", "south", weight=0.01, entry=35), *stream], timeout=22).assert_safe()
    assert drive.time_of("light") < 49 / 5 + 12
    assert "s19" not in drive.world.arrivals


def _moved(turn, shift, names="ab"):
    ways = [junction_route("south", "left", 22, 14), junction_route("west", "straight", 24, 14)]
    points = [(way.points @ (1, 1j)) * cmath.rect(1, turn) + shift for way in ways]
    return Drive([along(name, *_as_points(p)) for name, p in zip(names, points, strict=True)]).assert_clean()


@pytest.mark.parametrize(
    ("turn", "shift", "names"),
    [(math.pi / 2 - 0.3, 0, "ab"), (math.pi, 0, "ab"), (0, 6.9e5 + 5.3e6j, "ab"), (0, 0, "zy")],
    ids=["heading across pi", "heading at pi", "coordinates in the millions", "renamed"],
)
@pytest.mark.sampled(2)
def test_rotating_moving_or_renaming_changes_nothing(turn, shift, names):
    plain, changed = _moved(0, 0), _moved(turn, shift, names)
    assert [changed.time_of(name) for name in names] == pytest.approx([plain.time_of(name) for name in "ab"], abs=0.06)


@pytest.mark.parametrize("name", sorted(set(examples()) - {"traffic", "demo"}, reverse=True))
@pytest.mark.sampled(6)
def test_example(name):
    summary = simulate(scenario := load_scenario(examples()[name]))
    assert succeeded(summary)
    assert summary["min_gap"] >= min(0.2, *(2 * p.parameters.tracking_error for p in scenario.cooperative))


LONG_CROWDS = (15, False), (30, False), (24, True), (135, True)


@pytest.mark.parametrize(("seed", "rough"), [(16, False), (19, True), *LONG_CROWDS])
@pytest.mark.sampled(len(LONG_CROWDS) + 2)
def test_a_slice_of_the_safety_campaign(seed, rough):
    assert not trial(random_scenario(seed, rough), {}).failed


@pytest.mark.parametrize(("corridor", "other_corridor", "speed"), [(1.2, 1.2, 4), (3, 0.2, 4), (2, 2, 14)])
@pytest.mark.sampled(3)
def test_head_on_they_pass_on_the_right(corridor, other_corridor, speed):
    ends = (-6 * speed, 0), (6 * speed, 0)
    drive = Drive(
        [
            along("a", *ends, corridor=corridor, speed=speed),
            along("b", *ends[::-1], corridor=other_corridor, speed=speed),
        ]
    )
    offsets = [state.y for state in drive.assert_clean().states("a")]
    assert -corridor - 0.05 <= min(offsets) < -0.9


def test_head_on_without_room_they_stop_apart():
    drive = Drive([along("a", (-20, 0), (20, 0)), along("b", (20, 0), (-20, 0))], timeout=8)
    assert drive.result["min_gap"] > 2
    assert drive.states("a")[-1].speed == drive.states("b")[-1].speed == 0


def _as_points(curve):
    return zip(curve.real, curve.imag, strict=True)


@pytest.mark.long
def test_a_long_single_lane_is_taken_in_turns():
    way = np.array([-90 - 1.7j, -57 - 1.7j, -45, 45, 57 - 1.7j, 70 - 1.7j])
    Drive([along("a", *_as_points(way), speed=7), along("b", *_as_points(-way), speed=6)]).assert_clean()


@pytest.mark.long
def test_cars_parked_on_both_sides_are_passed_in_turns():
    starts = [(1, 4.9, 0), (-1, 7.8, 0.3), (1, 7.3, 1.8), (-1, 6.1, 3), (-1, 6.4, 10), (1, 7, 14)]
    cars = [
        along(f"v{n}", (55 * side, 1.6 * side), (-55 * side, 1.6 * side), speed=speed, start_time=start, corridor=3.3)
        for n, (side, speed, start) in enumerate(starts)
    ]
    Drive([*cars, parked("p", -20, -1.6), parked("q", -7, 2.4)]).assert_clean()


@pytest.mark.long
def test_a_ring_shorter_than_the_paths_gets_going():
    laps = [12 * np.exp(1j * (np.linspace(0, 8, 60) + n * math.tau / 3)) for n in range(3)]
    Drive([along(f"v{n}", *_as_points(lap), initial_speed=0) for n, lap in enumerate(laps)]).assert_clean()


@pytest.mark.long
def test_a_figure_of_eight_keeps_moving_although_each_is_ahead_of_the_next():
    angles = [np.linspace(0, 4, 60) + (n + 0.3) * math.tau / 8 for n in range(8)]
    ways = [35 * np.sin(angle) + 17.6j * np.sin(2 * angle) for angle in angles]
    cars = [along(f"v{n}", *_as_points(way), initial_speed=0, speed=6.4 - 2 * (n % 2)) for n, way in enumerate(ways)]
    Drive(cars).assert_clean()


@pytest.mark.parametrize("cooperative", [True, False])
def test_a_parked_car_is_passed_where_the_corridor_allows(cooperative):
    drive = Drive(
        [along("a", (-25, 0), (25, 0), corridor=2.6), parked("p", 0, 0, cooperative=cooperative)]
    ).assert_clean()
    assert drive.time_of("a") < 10.5
    assert abs(drive.states("a")[-1].y) < 0.1


def test_passing_waits_for_oncoming_traffic_that_does_not_cooperate():
    oncoming = along("b", (30, 1.55), (-30, 1.55), cooperative=False)
    Drive([along("a", (-30, -1.55), (20, -1.55), corridor=3.2), oncoming, parked("p", 0, -1.55)]).assert_clean(gap=0.15)


@pytest.mark.parametrize("speed", [0.15, 1.2])
def test_a_pedestrian_is_yielded_to(speed):
    walker = along("p", (0, -1.3 - 2.5 * speed), (0, 2), speed=speed, length=0.5, width=0.5, cooperative=False)
    drive = Drive([along("a", (-20, 0), (10, 0)), walker]).assert_clean()
    assert "object 1" in {leader for status in drive.statuses("a") for leader in status.yields_to}


@pytest.mark.parametrize(("arm", "turn"), [("west", "straight"), ("east", "left"), ("north", "left")])
def test_a_blind_vehicle_is_yielded_to(arm, turn):
    Drive([on_junction("a", "south"), on_junction("b", arm, turn, cooperative=False)]).assert_clean()


def test_a_perceived_neighbour_does_not_count_twice():
    seeing, blind = (Drive(crossing(), sensor_range=reach).assert_clean() for reach in (80, 0))
    assert [seeing.time_of(name) for name in "ab"] == pytest.approx([blind.time_of(name) for name in "ab"], abs=0.03)


def test_a_long_route_is_committed_piece_by_piece_while_neighbours_come_and_go():
    drive = Drive(
        [along("a", (0, 0), (330, 0), speed=14, range=80), along("b", (200, -200), (200, 130), speed=14, range=80)]
    )
    counts = [status.neighbours for status in drive.assert_clean().statuses("a")]
    assert (counts[0], max(counts), counts[-1]) == (0, 1, 0)
    assert drive.time_of("a") + drive.time_of("b") < 2 * 330 / 14 + 1.5


def test_a_vehicle_waits_to_appear_and_the_wait_counts():
    drive = Drive([along(name, (0, 0), (30, 0)) for name in "ab"]).assert_clean()
    assert "b" not in drive.frames[0].states
    assert drive.time_of("b") > 6.7


@pytest.mark.parametrize("method", ["ampip", "tdcr"])
@pytest.mark.parametrize("grid", [8, 4, 1])
@pytest.mark.sampled(4)
def test_the_baselines_keep_to_their_routes_and_do_not_touch(method, grid):
    turns = dict(zip(ARMS, ("straight", "left", "straight", "right"), strict=True))
    drive = Drive([on_junction(arm, arm, turn, method=method, grid=grid) for arm, turn in turns.items()]).assert_clean()
    assert max(abs(state.x - 1.55) for state in drive.states("south")) < 0.02


def test_under_amp_ip_a_later_vehicle_slips_through_if_it_clears_the_cells_in_time():
    slow = on_junction("first", "south", "straight", entry=13, speed=1.2, method="ampip")
    drive = Drive([slow, on_junction("second", "east", "right", entry=25, speed=5, method="ampip")]).assert_clean()
    assert drive.time_of("second") < 7.2
