"""The ways in which vehicles could come to touch: the files in cases/contact/, and others of the same kinds."""

import json
import math
import random
import subprocess
import sys

import pytest
from support import ROOT, Drive, along, crossing, oaadmm, on_junction, parked, shared, summary_of

from oaadmm_ros.bench.safety import mutation
from oaadmm_ros.bench.scenes import hazards
from oaadmm_ros.bench.scenes.manoeuvres import close_start
from oaadmm_ros.bench.scenes.mixed_fleets import MIXED_SCENES, mixed_scene
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.config.document import read_document

CASES = ROOT / "test" / "cases" / "contact"


def case(name, **changes):
    return Drive(**read_document(CASES / f"{name}.yaml") | changes)


def head_on(apart, **keys):
    return [along("a", (-apart / 2, 0), (30, 0), **keys), along("b", (apart / 2, 0), (-30, 0), **keys)]


@pytest.mark.parametrize("name", ["close_start", "dead_time", "meet_in_blackout", "short_range", "slow_actuators"])
@pytest.mark.sampled(3)
def test_all_arrive_within_their_bounds(name):
    case(name).assert_clean()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.sampled(3)
def test_inside_the_margins_they_come_no_closer_and_part_or_say_why(seed):
    drive = case("inside_margins", seed=seed).assert_safe(gap=0.05)
    a, b = (drive.states(name)[-1] for name in "ab")
    said = [drive.result["warnings"].get(name, "") for name in "ab"]
    parted = abs(b.y - a.y) > 2.1 or abs(b.x - a.x) > 4
    assert parted or all("within the margins of each other's path" in why for why in said)


def test_a_neighbour_that_loses_power_on_another_road_delays_nobody():
    drive = case("neighbour_loses_power").assert_clean()
    assert drive.time_of("a") == pytest.approx(400 / 8, abs=0.01)
    assert (drive.states("b")[-1].speed, drive.result["retired"]) == (0, {"b": "power_off"})


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.stem)
@pytest.mark.long
def test_the_referee_agrees(tmp_path, path):
    referee, done = shared("referee.py"), oaadmm("sim", path, "--out", "out", cwd=tmp_path)
    verdict = subprocess.run([sys.executable, referee, path, tmp_path / "out"], capture_output=True, text=True)
    stays = path.stem == "inside_margins"
    assert json.loads(verdict.stdout)["faults"] == ["a does not arrive", "b does not arrive"] * stays
    assert (done.returncode, summary_of(tmp_path / "out")["violations"]) == (stays, [])


@pytest.mark.long
def test_the_command_warns_that_range_limits_the_speed(tmp_path):
    done = oaadmm("sim", CASES / "short_range.yaml", "--out", "out", cwd=tmp_path)
    assert "warning from a: a range of 80 m limits the speed to 14.6 m/s" in done.stdout


@pytest.mark.parametrize("keys", [{"parameters": {"range": 30}}, {"network": {"reach": 40}}], ids=["range", "reach"])
def test_without_perception_the_speed_keeps_to_what_the_radio_allows(keys):
    drive = Drive(head_on(60, speed=17, corridor=1.6), sensor_range=0, **keys).assert_clean()
    assert 6 < max(state.speed for state in drive.states("a")) < 9


def test_a_vehicle_that_is_put_on_the_road_too_fast_slows_to_that_speed():
    drive = Drive([along("a", (0, 0), (60, 0), speed=14, initial_speed=14, range=30)]).assert_clean()
    assert all(7.5 < state.speed < 7.8 for state in drive.states("a", since=2))


def test_no_message_arrives_from_beyond_the_reach():
    vehicles = [along("a", (0, 0), (60, 0), range=150), along("b", (90, 9), (30, 9), range=150)]
    drive = Drive(vehicles, network={"reach": 50}).assert_clean()
    met = next(frame for frame in drive.frames if frame.statuses["a"].neighbours)
    assert 48 < math.dist(met.states["a"][:2], met.states["b"][:2]) < 50


def test_without_perception_an_outage_is_covered_by_a_lower_speed():
    network = {"outages": [[0.2, 5.2]]}
    drive = Drive(head_on(156, speed=17, corridor=1.6), sensor_range=0, network=network).assert_clean()
    assert "with outages of 5 s" in drive.result["warnings"]["a"]


@pytest.mark.long
def test_two_that_stopped_for_each_other_in_a_long_outage_pass_once_it_ends():
    drive = Drive(head_on(160, speed=14, corridor=1.12), network={"outages": [[0.2, 14]]}).assert_clean()
    assert max(drive.states(name, 13)[0].speed for name in "ab") < 0.3


@pytest.mark.parametrize(("apart", "corridor"), [(7.5, 1.6), (7, 3), (13, 1.3)])
@pytest.mark.sampled(3)
def test_nose_to_nose_at_rest_they_steer_out(apart, corridor):
    Drive(head_on(apart, initial_speed=0, corridor=corridor)).assert_clean()


def test_many_attempts_to_steer_out_do_not_move_the_path_from_under_the_vehicle():
    outcome = trial(hazards.scene("close start", 286), {})
    assert (outcome.violations, outcome.stray < 0.7) == ([], True)


@pytest.mark.parametrize(
    "document",
    [
        hazards.on_stock_bases("close start", 97),
        close_start(1014) | {"noise": {"bias": 0.2, "position": 0.05}, "mismatch": {}},
    ],
    ids=["jitter", "bias"],
)
def test_a_wrong_localiser_does_not_let_one_corner_graze_another(document):
    outcome = trial(document | {"timeout": 15}, {})
    assert (outcome.violations, outcome.min_gap > 0.14) == ([], True)


def test_a_corner_does_not_graze_a_body_that_is_only_perceived():
    keys = {"initial_speed": 0, "corridor": 4, "max_reverse_speed": 1, "tracking_error": 0.35}
    cars = [along("a", (2.79, 2.89), (2.2, -17.1), **keys), parked("b", 0, 0)]
    run = Drive(cars, sensor_range=30, timeout=5)
    assert run.result["min_gap"] > 0.14


def test_nose_to_tail_inside_the_margins_the_one_in_front_drives_away():
    vehicles = [along("a", (0, 0), (20, 0), initial_speed=0), along("b", (3.8, 0), (20, 0), initial_speed=0)]
    assert Drive(vehicles, noise={"position": 0.05, "bias": 0.1}).assert_clean(gap=0.09).frames[0].gap < 0.1


@pytest.mark.parametrize(
    "other",
    [along("b", (0, 1.88), (20, 1.88), initial_speed=0), parked("b", 0, 1.86)],
    ids=["cooperating", "parked"],
)
def test_beside_another_body_a_vehicle_moves_only_if_its_bound_allows(other):
    vehicles = [along("a", (0, 0), (20, 0), initial_speed=0), other]
    assert Drive(vehicles, parameters={"tracking_error": 0.03}).assert_clean(gap=0.05).frames[0].gap < 0.1
    held = Drive(vehicles, timeout=3).assert_safe(gap=0.05)
    assert (held.states("a")[-1].x, "a" in held.result["warnings"]) == (pytest.approx(0, abs=1e-6), True)


@pytest.mark.parametrize("speed", [5, 14])
def test_one_that_appears_behind_does_not_make_the_one_in_front_brake(speed):
    vehicles = [along(name, (0, 0), (60, 0), speed=speed) for name in "ab"]
    drive = Drive(vehicles, network={"latency": 0.2}).assert_clean()
    assert min(state.speed for state in drive.states("a")) > speed - 0.01


def test_a_restart_in_an_outage_waits_until_the_neighbours_can_be_heard():
    events = [{"time": 1, "vehicle": "b", "action": "power_off"}, {"time": 2.6, "vehicle": "b", "action": "power_on"}]
    drive = Drive(crossing(), events=events, sensor_range=0, network={"outages": [[2, 6]]}).assert_clean()
    assert {state.speed for state in drive.states("b", 2.6, 6)} == {0}


def test_a_restart_at_speed_leaves_the_stop_to_the_drive():
    events = [{"time": 4, "vehicle": "a", "action": "power_off"}, {"time": 4.1, "vehicle": "a", "action": "power_on"}]
    swerving = [along("a", (-50, 0), (40, 0), speed=10, corridor=2.6), parked("p", 2, 0, cooperative=True)]
    drive = Drive(swerving, events=events, sensor_range=0).assert_clean()
    assert next(state for state in drive.states("a") if state.speed == 0).y > 2


@pytest.mark.parametrize("kind", hazards.SHORT_SCENES)
@pytest.mark.sampled(3)
def test_a_slice_of_the_campaign(kind):
    assert not any(trial(hazards.scene(kind, seed), {}).unsafe for seed in range(3))


@pytest.mark.parametrize("seed", [370, 2])
def test_a_tight_s_bend_from_rest_keeps_the_bound_before_the_dead_time_is_learnt(seed):
    assert trial(hazards.scene("close start", 370) | {"seed": seed, "timeout": 9}, {}).stray < 0.9


def test_a_car_with_very_slow_steering_keeps_to_a_path_that_it_has_bent():
    assert not trial(hazards.on_stock_bases("close start", 72) | {"timeout": 8}, {}).unsafe


@pytest.mark.long
def test_the_search_breeds_from_the_closest_scenes_and_only_makes_new_ones():
    runs = [(document, trial(document, {})) for document in (hazards.scene("real actuators", n) for n in range(3))]
    ((parent, outcome),) = mutation.closest(runs, 1)
    assert outcome.min_gap == min(o.min_gap for _, o in runs if o.closed_in)
    before = json.dumps(parent)
    children = {json.dumps(hazards.mutated(parent, random.Random(seed))) for seed in range(5)}
    assert (len(children - {before}), json.dumps(parent)) == (5, before)


def test_a_new_route_event_changes_where_a_vehicle_arrives():
    turn = {"time": 1, "vehicle": "a", "route": on_junction("a", "south", "left", entry=35)["route"]}
    drive = Drive(crossing(entry=35), events=[turn]).assert_clean()
    assert math.dist(drive.states("a")[-1][:2], (-14, 1.55)) < 1


@pytest.mark.parametrize(("kind", "seed"), [("close start", 124), ("gone for good", 62)])
def test_a_neighbours_old_copy_pulls_nobody_off_their_path(kind, seed):
    Drive(**hazards.scene(kind, seed) | {"timeout": 5}).assert_safe()


@pytest.mark.parametrize("seed", [16, 61, 205])
@pytest.mark.sampled(3)
def test_the_first_swerve_keeps_to_its_bound_although_the_delay_is_still_unknown(seed):
    drive = Drive(**hazards.scene("overtaking", seed) | {"timeout": 14}).assert_safe()
    assert max(abs(state.y) for state in drive.states("v0")) > 0.2


def test_a_plan_that_has_turned_across_its_path_is_put_back_on_it():
    assert case("../astray").assert_safe().states("v2")[-1].speed > 2


@pytest.mark.sampled(3)
@pytest.mark.parametrize("seed", [4, 13, 23])
@pytest.mark.parametrize("kind", MIXED_SCENES)
def test_robots_and_cars_arrive_and_touch_neither_each_other_nor_a_wall(kind, seed):
    assert not trial(mixed_scene(kind, seed), {}).failed
