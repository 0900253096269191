"""Single lanes, standoffs and cycles of waiting: who goes, who backs out, and what is said when nobody can."""

import pytest
from support import LOSSY, ROUGH, Drive, along, parked, single_lane, stuck_case

BACKS = {"max_reverse_speed": 1.5}


def reversed_in(drive):
    return {name for frame in drive.frames for name, state in frame.states.items() if state.speed < 0}


def standing(name, eastwards, inside, **keys):
    """So many metres inside a lane of 30 m, which begins 40 m along the route."""
    return single_lane(name, 30, eastwards, start_distance=40 + inside, initial_speed=0, speed=4, **keys)


@pytest.mark.long
def test_a_lane_longer_than_the_range_is_taken_in_turns():
    drive = stuck_case("long_single_lane").assert_clean()
    assert "blocked" not in {status.mode for name in "ab" for status in drive.statuses(name)}


@pytest.mark.parametrize(("length", "keys"), [(150, {"parameters": {"range": 50}} | LOSSY), (900, {})])
@pytest.mark.long
def test_whatever_the_range_and_the_length(length, keys):
    speed = 7 if length < 200 else 20
    cars = [single_lane(name, length, name == "a", arm=15 + 5 * speed, speed=speed) for name in "ab"]
    drive = Drive(cars, timeout=150, **keys).assert_clean()
    assert not any(all(0 < f.states[n].x < length for n in "ab") for f in drive.frames if len(f.states) == 2)


@pytest.mark.long
def test_those_that_wait_for_a_long_lane_go_together_and_a_stream_does_not_starve_them():
    cars = [single_lane(f"e{n}", 120, True, speed=10, arm=60, start_time=5 * n) for n in range(4)]
    cars += [single_lane(f"w{n}", 120, False, speed=10, arm=60, start_time=1 + 5 * n) for n in range(2)]
    drive = Drive(cars, timeout=120, parameters={"range": 80}).assert_clean()
    order = sorted(drive.world.arrivals, key=drive.world.arrivals.get)
    assert order.index("w1") == order.index("w0") + 1 < order.index("e3")


@pytest.mark.long
def test_where_the_radio_does_not_span_the_lane_they_meet_safely_and_one_backs_out():
    cars = [single_lane("a", 90, True, speed=5), single_lane("b", 90, False, speed=5, start_time=12)]
    drive = Drive(cars, timeout=150, network={"reach": 30}, parameters={"max_reverse_speed": 2}).assert_clean()
    assert reversed_in(drive) == {"b"}


@pytest.mark.parametrize("faults", [{}, ROUGH | LOSSY], ids=["exact", "rough"])
@pytest.mark.sampled(3)
def test_nose_to_nose_the_one_nearer_its_own_lane_backs_out(faults):
    assert reversed_in(stuck_case("nose_to_nose", **faults).assert_clean()) == {"a"}


@pytest.mark.long
def test_if_that_one_cannot_reverse_the_other_does():
    assert reversed_in(Drive([standing("a", True, 2), standing("b", False, 15, **BACKS)]).assert_clean()) == {"b"}


@pytest.mark.long
def test_those_behind_make_room():
    cars = [standing("a", True, 6, **BACKS), standing("c", True, 1, **BACKS), standing("b", False, 18)]
    assert reversed_in(Drive(cars, timeout=90).assert_clean()) == {"a", "c"}


@pytest.mark.parametrize("behind", [standing("c", True, -2), parked("c", -3, 0)], ids=["a car", "an object"])
@pytest.mark.long
def test_one_with_something_behind_it_leaves_the_backing_to_the_other(behind):
    cars = [standing("a", True, 3, **BACKS), behind, standing("b", False, 16, **BACKS)]
    drive = Drive(cars, timeout=90).assert_safe()
    assert (reversed_in(drive), drive.time_of("a") is not None) == ({"b"}, True)


def pinwheel(**keys):
    """Four at a crossing, each with its nose before the next one's flank."""
    ends = [[(-20 - 1.6j) * 1j**n, (20 - 1.6j) * 1j**n] for n in range(4)]
    cars = [along(f"v{n}", *((p.real, p.imag) for p in way), **keys) for n, way in enumerate(ends)]
    return [car | {"initial_speed": 0, "start_distance": 18.3} for car in cars]


def test_a_cycle_of_waiting_is_named_and_ends_the_run():
    drive = Drive(pinwheel()).assert_safe()
    assert {name: entry["by"] for name, entry in drive.result["blocked"].items()} == {
        f"v{n}": f"v{(n + 1) % 4}" for n in range(4)
    }
    assert all("cycle of 4" in entry["why"] for entry in drive.result["blocked"].values())
    assert drive.result["duration"] < 20


def test_one_of_a_cycle_backs_out_of_it():
    assert len(reversed_in(Drive(pinwheel(**BACKS)).assert_clean())) == 1


@pytest.mark.long
def test_a_queue_names_each_one_ahead_and_the_first_what_stands_there():
    cars = [along(name, (-7 * n, 0), (60, 0), initial_speed=0) for n, name in enumerate("abc")]
    drive = Drive([parked("wreck", 10, 0), *cars]).assert_safe()
    assert {name: entry["by"] for name, entry in drive.result["blocked"].items()} == {"a": "wreck", "b": "a", "c": "b"}
    assert (drive.statuses("a")[-1].mode, drive.statuses("a")[-1].blocked_by) == ("blocked", "object 0")


def test_whoever_only_waits_for_its_turn_is_not_blocked():
    train = along("train", (-16, 0), (30, 0), length=24, wheelbase=12, speed=2)
    drive = Drive([train, along("a", (0, -6), (0, 10), initial_speed=0, start_time=3)]).assert_clean()
    assert drive.time_of("a") > 12
    assert "blocked" not in {status.mode for status in drive.statuses("a")}
