"""Gazebo's files, which need no Gazebo, and runs in it, which skip without one."""

import math
from xml.etree import ElementTree

import pytest
import yaml
from stock_base import BOUNDS, CAR
from support import along, crossing, curve, oaadmm, parked, summary_of, trace_of, write_scenario

from oaadmm_ros.bench.safety import gazebo as bench
from oaadmm_ros.config.share import examples
from oaadmm_ros.errors import InputError
from oaadmm_ros.gazebo.engine import PREFIX
from oaadmm_ros.gazebo.files import load_for_gazebo, write_for_bridge
from oaadmm_ros.road.junction import ARMS


def test_the_world_the_bridge_and_the_nodes_agree_on_every_name(tmp_path):
    cars = crossing()
    cars[0]["id"] = "7 </model> ü"
    nodes = write_for_bridge(write_scenario(tmp_path, cars, mismatch={"steering_lag": 1.0}), tmp_path)
    world, bridge = ElementTree.parse(tmp_path / "world.sdf"), yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    topics = {element.text for tag in ("topic", "odom_topic") for element in world.iter(tag)}
    assert topics == {f"{node.namespace}/{topic}" for node in nodes for topic in ("cmd_vel", "odom")}
    assert topics | {"/clock"} == {entry["gz_topic_name"] for entry in bridge}
    assert [node.executable for node in nodes] == ["drive", "vehicle"] * 2
    assert (nodes[0].parameters["vehicle_id"], world.find(".//steer_p_gain").text) == (cars[0]["id"], "1.0")


@pytest.mark.parametrize(
    ("keys", "cause"), [({"network": {"loss": 0.1}}, "network.loss"), ({"mismatch": {"lag": 0.1}}, "mismatch.lag")]
)
def test_a_fault_that_gazebo_cannot_play_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_for_gazebo(write_scenario(tmp_path, crossing(), **keys))


def test_the_bridge_refuses_what_only_the_projects_own_runner_can_play(tmp_path):
    assert len(write_for_bridge(examples()["gazebo"], tmp_path)) == 8
    with pytest.raises(InputError, match="which 'p' does not"):
        write_for_bridge(write_scenario(tmp_path, [*crossing(), parked("p", 50, 50)]), tmp_path)


def test_without_gazebo_it_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv(PREFIX, str(tmp_path))
    done = oaadmm("gazebo", "gazebo", cwd=tmp_path)
    assert (done.returncode, "run `make gazebo`" in done.stderr) == (2, True)


@pytest.mark.long
def test_four_turn_left_within_the_limits(gazebo):
    run = bench.play(bench.scene(dict.fromkeys(ARMS, "left")))
    assert all(trip["arrived"] for trip in run["vehicles"].values())
    assert (run["collisions"], run["violations"], run["warnings"], len(run["strays"])) == (0, [], {}, 4)
    assert bench.peak_acceleration(run) < 2.5
    assert max(ride["peak_jerk"] for ride in run["rides"].values()) < 4.5


@pytest.mark.long
def test_four_robots_swap_rooms_by_goal_poses_and_round_square_corners(gazebo, tmp_path):
    done = oaadmm("gazebo", "robots", "--out", "out", cwd=tmp_path, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    last = {row["id"]: (row["x"], row["y"]) for row in trace_of(tmp_path / "out")}
    assert max(map(math.dist, map(last.get, "abcd"), [(10, 2), (2, 2), (2, 6), (8.5, 4)])) < 0.1
    assert summary_of(tmp_path / "out")["violations"] == []


@pytest.mark.long
def test_the_default_gain_is_calibrated_and_a_killed_planner_then_leaves_a_stop_on_the_path(gazebo):
    found = bench.calibrated(bench.DEFAULT_GAIN)
    assert 0.9 < found["actuator_delay"] < 1.25
    kill = {"time": 8, "vehicle": "south", "action": "power_off"}
    run = bench.play(bench.scene({"south": "left"}, found, events=[kill], **bench.DEFAULT_GAIN))
    assert (run["violations"], run["trace"]["south"][-1][-1] < 0.1) == ([], True)
    assert 1 < run["stops"]["south"]["distance"] < run["stops"]["south"]["announced"]


@pytest.mark.long
def test_latecomers_goals_reversing_a_restart_and_a_parked_car_far_from_the_origin(gazebo, tmp_path):
    def far(points):
        return [(x + 6.9e5, y + 5.3e6) for x, y in points]

    there_and_back = [{"route": far(curve((10, 0.12), start=40j))}, {"route": far(curve((10, 0.12), start=40j))[::-1]}]
    cars = [
        along("a", *far([(0, 0), (45, 0)]), corridor=3.5),
        along("b", *far([(0, 0), (45, 0)]), corridor=3.5, start_time=3),
        {"id": "c", "goals": there_and_back, "max_reverse_speed": 2},
        parked("p", *far([(25, -0.5)])[0]),
    ]
    events = [{"time": t, "vehicle": "c", "action": a} for t, a in ((3, "power_off"), (5, "power_on"))]
    scenario = write_scenario(tmp_path, cars, parameters=CAR | BOUNDS, events=events)
    done = oaadmm("gazebo", scenario, "--out", "out", cwd=tmp_path, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (summary_of(tmp_path / "out")["violations"], summary_of(tmp_path / "out")["goals"]) == ([], {"c": 2})
    assert min(row["speed"] for row in trace_of(tmp_path / "out")) < -1
