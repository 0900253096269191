"""What the MPC and OA-ADMM make of the passing order: a smooth ride, shaped by what is on the wire."""

import dataclasses

import numpy as np
import pytest
from support import Drive, along, crossing, on_junction

from oaadmm_ros.bench.delay.faults import WORLDS
from oaadmm_ros.bench.method import platoon, ride
from oaadmm_ros.bench.scenes.towns import rows_at_junction
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import StationCopy


def with_links(change):
    """Every link that is sent is replaced by `change(link)` on its way."""

    def meddle(_, name, turn):
        links = [{key: change(link) for key, link in message.links.items()} for message in turn.sent]
        return turn._replace(sent=[dataclasses.replace(m, links=new) for m, new in zip(turn.sent, links, strict=True)])

    return meddle


def test_a_crowd_loses_its_time_gently_and_the_copies_agree():
    found = ride.figures([ride.drive(rows_at_junction(8, 0))])
    assert found["delay"] > 0.5
    assert (found["jerky"], found["stopping"], found["contacts"], found["unfinished"]) == (0, 0, 0, 0)
    assert (found["effort"] < 3, found["overruled"] < 0.02, found["converged"] > 0.95) == (True, True, True)


@pytest.mark.long
def test_ordinary_faults_cost_a_crowd_little_more_time():
    exact, radio, faulty = (
        ride.figures([ride.drive(rows_at_junction(8, 2) | {"seed": 2} | WORLDS[world])])
        for world in ("none", "radio", "all three")
    )
    assert (radio["contacts"], radio["stopping"], faulty["contacts"], faulty["stopping"]) == (0, 0, 0, 0)
    assert radio["delay"] < exact["delay"] + 0.12
    assert faulty["delay"] < exact["delay"] + 0.95


def test_one_that_must_wait_slows_early_and_crosses_at_speed():
    long = along("long", (-38, 0), (25, 0), length=16, wheelbase=9, weight=100)
    drive = Drive([long, along("a", (0, -40), (0, 20))]).assert_clean()
    assert drive.time_of("a") > 60 / 5 + 1
    assert drive.states("a", since=2)[0].speed < 4.7
    assert min(state.speed for state in drive.states("a")) > 2
    assert next(state.speed for state in drive.states("a") if state.y > 0) > 4.5


@pytest.mark.parametrize("max_jerk", [1.6, Parameters.max_jerk])
def test_from_rest_to_rest_the_jerk_stays_within_its_limit(max_jerk):
    car = along("a", (0, 0), (50, 0), speed=8, initial_speed=0, stop_at_goal=True, max_jerk=max_jerk)
    found = Drive([car]).assert_clean().result["rides"]["a"]
    assert 0.5 * max_jerk < found["peak_jerk"] < 1.05 * max_jerk
    assert found["overruled"] == 0


@pytest.mark.parametrize("max_jerk", [0.5, 1.0])
def test_a_low_limit_on_jerk_overshoots_neither_the_speed_nor_the_stop(max_jerk):
    car = along("a", (0, 0), (50, 0), speed=5, initial_speed=0, stop_at_goal=True, max_jerk=max_jerk)
    drive = Drive([car]).assert_clean()
    speeds = np.array([state.speed for state in drive.states("a") if state.speed > 0.3])
    assert np.abs(np.diff(speeds[::4], 2)).max() / 0.2**2 < 1.05 * max_jerk
    assert drive.result["rides"]["a"]["overruled"] == 0


def test_comfort_buys_effort_with_time():
    drives = [Drive([on_junction("a", "south", "right", 40, 40, speed=10, comfort=c)]) for c in (0.2, 1, 5)]
    times, efforts = [d.time_of("a") for d in drives], [d.result["rides"]["a"]["effort"] for d in drives]
    assert times[0] < times[1] < times[2]
    assert efforts[0] > efforts[1] > efforts[2]


def test_a_followers_price_hurries_its_leader():
    cars = [
        along(f"v{n}", (-6 * n, 0), (60, 0), speed=8, initial_speed=0, comfort=20 if n == 0 else 1) for n in range(3)
    ]
    heard = Drive(cars).assert_clean()
    deaf = Drive(cars, with_links(lambda link: dataclasses.replace(link, stations=None))).assert_clean()
    assert all(heard.time_of(name) < deaf.time_of(name) - 0.2 for name in ("v0", "v2"))


def test_no_price_makes_a_leader_speed_or_leave_its_path():
    absurd = np.zeros((1, StationCopy.size), np.float32)
    absurd[0, [StationCopy.time, StationCopy.z, StationCopy.multiplier, StationCopy.rho]] = 3, 1e6, 1e8, 1e8
    cars = [on_junction("a", "south", "right", speed=9), on_junction("b", "west", speed=9)]
    drive = Drive(cars, with_links(lambda link: dataclasses.replace(link, stations=absurd))).assert_clean()
    assert max(drive.result["strays"].values()) < 0.03
    assert "fault" not in {status.mode for name in "ab" for status in drive.statuses(name)}


def test_the_copies_move_both_aside_and_that_saves_time():
    aside, on_route = (Drive(crossing(entry=35, clearance=c)).assert_clean() for c in (Parameters.clearance, 0))
    assert max(abs(state.x - 1.55) for state in aside.states("a")) > 0.2
    assert sum(map(aside.time_of, "ab")) < sum(map(on_route.time_of, "ab")) - 0.05


def test_a_vehicle_drives_up_to_a_standing_one_and_does_not_creep_there():
    drive = Drive([along("p", (40, 0), (41, 0), speed=0), along("a", (0, 0), (60, 0), speed=6)], timeout=10)
    last = drive.assert_safe().states("a")[-1]
    assert (last.speed, 35 < last.x < 36) == (0, True)


def test_a_plan_does_not_catch_on_a_sharp_dip_in_the_speed_limit():
    zigzag = along("a", (0, 0), (25, 0), (25, 12), (50, 12), speed=12, corridor=1.2, max_steering_rate=0.3)
    drive = Drive([zigzag]).assert_clean()
    assert min(state.speed for state in drive.states("a")) < 2
    assert drive.time_of("a") < 1.15 * ride.free_time(drive.scenario.participants[0])


@pytest.mark.long
def test_a_platoon_damps_a_disturbance_despite_latency_and_dead_time():
    wave = platoon.wave(4, platoon.CONDITIONS["100 ms latency, 0.2 s dead time"])
    assert wave.contacts == 0
    assert wave.dips == sorted(wave.dips, reverse=True)
    assert wave.efforts[-1] < wave.efforts[0] / 2
