"""Who goes first: the files in cases/order/, and others of the same kinds."""

import itertools

import numpy as np
import pytest
from support import ROOT, Drive, along, on_junction, parked

from oaadmm_ros.bench import flows
from oaadmm_ros.bench.delay.ideal import ideal_delay
from oaadmm_ros.bench.scenes import towns
from oaadmm_ros.bench.scenes.common import roundabout_route
from oaadmm_ros.bench.trial import free_time
from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.road.junction import ARMS, HALF_BOX
from oaadmm_ros.sim.scenario_file import build_scenario

CASES = ROOT / "test" / "cases" / "order"


def case(name, **changes):
    return Drive(**read_document(CASES / f"{name}.yaml") | changes)


def delays(drive):
    return {p.id: drive.time_of(p.id) - free_time(p) for p in drive.scenario.participants}


def time_alone(name, vehicle):
    document = read_document(CASES / f"{name}.yaml")
    return case(name, vehicles=[v for v in document["vehicles"] if v["id"] == vehicle]).time_of(vehicle)


def arrived(drive):
    return {name for name, trip in drive.result["vehicles"].items() if trip["travel_time"]}


@pytest.mark.long
def test_the_order_at_one_junction_does_not_bind_the_next():
    document = read_document(CASES / "four_junctions.yaml")
    document["flows"][0]["duration"] = 20  # `oaadmm bench order` has the whole minute
    run = flows.drive(document, {})
    assert (run.failed, run.mean <= 1.5) == (False, True)


@pytest.mark.long
def test_two_on_one_looping_route_hardly_delay_each_other():
    drive = case("looping_route").assert_clean()
    assert max(map(drive.time_of, "ab")) < time_alone("looping_route", "a") + 0.1


@pytest.mark.long
def test_a_side_road_waits_no_longer_for_traffic_that_started_far_away():
    far, near = (case(f"side_road_{where}", timeout=38).assert_safe().time_of("side") for where in ("far", "near"))
    assert far <= near + 1 < 9


def test_one_that_parks_on_a_crossing_goes_after_the_other():
    drive = case("parks_on_crossing").assert_clean(gap=0.15)
    assert drive.time_of("through") < time_alone("parks_on_crossing", "through") + 0.1


@pytest.mark.parametrize("near", ["first", "second"])
def test_of_two_that_park_in_one_lane_the_one_that_goes_further_merges_first(near):
    goals = {name: 20 if name == near else 35 for name in ("first", "second")}
    first = along("first", (-20, 0), (goals["first"], 0), stop_at_goal=True)
    second = along("second", (-28, -12), (-5, 0), (goals["second"], 0), stop_at_goal=True)
    Drive([first, second]).assert_clean()


@pytest.mark.parametrize("broken", [{}, {"cooperative": False}], ids=["heard", "only seen"])
@pytest.mark.long
def test_a_queue_leaves_the_junction_clear(broken):
    document = read_document(CASES / "queue_into_junction.yaml") | {"timeout": 28}
    document["vehicles"][0] |= broken
    drive = Drive(**document).assert_safe()
    assert arrived(drive) == {"cross1", "cross2"}
    assert all(abs(state.x) > HALF_BOX for state in drive.frames[-1].states.values())


@pytest.mark.long
def test_a_queue_leaves_a_crossing_clear_that_only_the_others_paths_show():
    queue = [along(f"q{n}", (-30, 0), (40, 0), start_time=1.5 * n) for n in range(4)]
    across = [along(name, (0, -start), (0, 10), start_time=time) for name, start, time in (("a", 45, 0), ("b", 20, 15))]
    assert arrived(Drive([parked("broken", 11, 0), *queue, *across], timeout=22).assert_safe()) == {"a", "b"}


@pytest.mark.long
def test_nobody_enters_a_crossing_behind_one_that_will_stand_just_beyond_it():
    slow = along("slow", (9, -9), (9, 12), speed=1.2, length=8, wheelbase=5, weight=100)
    queue = [along(f"q{n}", (-22 - 7 * n, 0), (25, 0)) for n in range(3)]
    across = along("across", (-2.5, -52), (-2.5, 10))
    drive = Drive([slow, *queue, across]).assert_clean()
    standing = [state.x for n in range(3) for state in drive.states(f"q{n}") if state.speed < STANDSTILL]
    assert delays(drive)["q0"] > 3
    assert not [x for x in standing if -5.2 < x < 0.2]
    assert delays(drive)["across"] < 1.5


@pytest.mark.long
def test_eight_at_a_junction_come_close_to_the_ideal_schedule():
    documents = [towns.rows_at_junction(8, seed) for seed in range(3)]
    ours = sum(flows.drive(document, {}).mean for document in documents)
    assert ours <= 1.6 * sum(ideal_delay(build_scenario(document).participants) for document in documents)


@pytest.mark.parametrize("network", [{}, {"loss": 0.3, "latency": 0.1, "jitter": 0.05}], ids=["perfect", "lossy"])
@pytest.mark.long
def test_platoons_take_a_single_lane_as_one(network):
    cars = []
    for n, side in itertools.product(range(3), (1, -1)):
        way = [(-45 - 10 * n, -1.7), (-20, -1.7), (-8, 0), (8, 0), (20, -1.7), (24, -1.7)]
        cars.append(along(f"v{side}/{n}", *(side * np.array(way)).tolist(), corridor=0.1))
    arrivals = Drive(cars, network=network).assert_clean().world.arrivals
    assert len({name.split("/")[0] for name in sorted(arrivals, key=arrivals.get)[:3]}) == 1


@pytest.mark.long
def test_boot_times_and_clocks_play_no_part():
    cars = [on_junction(f"v{n}", ARMS[n % 3], entry=40 + 2 * n, start_time=0.6 * n) for n in range(6)]
    together = flows.drive({"vehicles": cars}, {})
    assert together.mean > 0.1
    for seed in range(2):
        apart = flows.drive({"vehicles": cars, "seed": seed}, {}, synchronised=False)
        assert apart.each == pytest.approx(together.each, abs=0.3)


def test_four_enter_a_roundabout_at_once_without_waiting_for_each_other():
    cars = [{"id": arm, "route": roundabout_route(n, n + 3, arm=30), "speed": 6} for n, arm in enumerate(ARMS)]
    assert max(delays(Drive(cars).assert_clean()).values()) < 0.3


@pytest.mark.long
def test_a_roundabout_is_not_fed_until_it_is_full():
    routes = [roundabout_route(n, n + 3, radius=9, arm=28) for n in range(4)]
    cars = [{"id": f"v{n}", "route": routes[n % 4], "speed": 5, "start_time": n // 4 * 0.8} for n in range(16)]
    run = flows.drive({"timeout": 80, "vehicles": cars}, {})
    assert not run.failed
    assert np.max(run.each) < 30
