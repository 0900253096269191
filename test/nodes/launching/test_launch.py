"""The launch files, under the real `ros2 launch`."""

import json
import shutil
import signal
import subprocess

import psutil
import pytest
from carla_scene import ESCORT, TEE, TRIPS, stand_in
from support import along, crossing, driven_time, summary_of, wait_until, write_scenario

from oaadmm_ros.config.share import config_folder, prefix
from oaadmm_ros.nodes.v2v import region_topic
from oaadmm_ros.sim.metrics import succeeded

pytest.importorskip("launch_ros", reason="launch_ros comes with a ROS 2 installation; it is not on PyPI")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not on PATH")


@pytest.fixture
def launch(tmp_path, ros_environment):
    started = []

    def begin(*arguments, log="said.txt"):
        path = ":".join(filter(None, [str(prefix()), ros_environment.get("AMENT_PREFIX_PATH")]))
        environment = ros_environment | {"AMENT_PREFIX_PATH": path, "PYTHONUNBUFFERED": "1"}
        with (tmp_path / log).open("w") as said:
            package = ["oaadmm_ros"] * (not (tmp_path / arguments[0]).exists())
            command = ["ros2", "launch", "--noninteractive", *package, *arguments]
            started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=said, stderr=said))
        return started[-1]

    yield begin
    for process in started:
        process.send_signal(signal.SIGINT)
        process.wait(30)


def parent_of(folder, *children):
    """A launch file that includes ours, each as (namespace, file, arguments)."""
    groups = [
        f'<group><push-ros-namespace namespace="{namespace}"/>'
        f'<include file="$(find-pkg-share oaadmm_ros)/launch/{file}">'
        + "".join(f'<arg name="{name}" value="{value}"/>' for name, value in arguments.items())
        + "</include></group>"
        for namespace, file, arguments in children
    ]
    path = folder / f"{children[0][0]}.launch.xml"
    path.write_text(f"<launch>{''.join(groups)}</launch>")
    return path.name


def test_fleet_runs_a_scenario_and_ends(tmp_path, launch):
    vehicles = crossing()
    vehicles[0]["id"] = "007"
    assert launch("fleet.launch.py", f"scenario:={write_scenario(tmp_path, vehicles)}", "method:=admm").wait(120) == 0
    assert succeeded(summary_of(tmp_path / "out" / "run"))
    assert json.loads((tmp_path / "out" / "run" / "replay.jsonl").read_text().splitlines()[0])["method"] == "admm"


def test_fleet_refuses_a_bad_scenario(tmp_path, launch):
    assert launch("fleet.launch.py", f"scenario:={write_scenario(tmp_path, crossing(sped=1))}").wait(60) != 0
    assert "the nearest known one is 'speed'" in (tmp_path / "said.txt").read_text()


def test_vehicle_starts_from_a_parameter_file_alone(tmp_path, launch, ros_environment):
    (tmp_path / "car.yaml").write_text(
        "/**:\n  ros__parameters:\n    vehicle_id: car\n    Speed: 6\n", encoding="utf-16"
    )
    launch("vehicle.launch.py", "params:=car.yaml")
    wait_until(lambda: "car: waiting for odometry" in (tmp_path / "said.txt").read_text())


def test_a_vehicle_with_a_drive_gets_both_nodes_and_they_follow_the_simulators_clock(tmp_path, launch):
    launch("vehicle.launch.py", f"params:={config_folder() / 'vehicles' / 'gazebo.yaml'}")
    wanted = "sends twist on /car7/cmd_vel", "[car7.vehicle]: listening: no odometry: no clock for `use_sim_time`"
    wait_until(lambda: all(text in (tmp_path / "said.txt").read_text() for text in wanted))


@pytest.mark.skipif(shutil.which("gz"), reason="Gazebo is installed")
def test_without_the_bridge_or_gazebo_nothing_is_started(tmp_path, launch):
    assert launch("gazebo.launch.py").wait(60) == 1
    said = (tmp_path / "said.txt").read_text()
    assert ("process started" in said, "Gazebo: the " in said) == (False, True)


def test_carla_drives_through_the_stand_in(tmp_path, launch, ros_environment):
    vehicles = [{"id": name, "route": {"from": TRIPS[name][0], "to": TRIPS[name][1]}} for name in "ab"]
    scenario = write_scenario(tmp_path, vehicles, map=str(TEE), parameters=ESCORT)
    run = launch("carla.launch.py", f"scenario:={scenario}", "bridge:=false", "spawn_file:=objects.json")
    wait_until((tmp_path / "objects.json").exists)
    with stand_in(tmp_path, ros_environment):
        assert run.wait(120) == 0
    assert succeeded(summary_of(tmp_path / "out" / "carla"))


def test_two_fleets_share_a_domain_under_namespaces_of_their_own(tmp_path, launch):
    scenario, names = write_scenario(tmp_path, crossing()), ("one", "two")
    parents = [parent_of(tmp_path, (name, "fleet.launch.py", {"scenario": scenario, "out": name})) for name in names]
    assert [run.wait(120) for run in [launch(parent, log=f"{parent}.txt") for parent in parents]] == [0, 0]
    assert succeeded(summary_of(tmp_path / "one"))
    assert summary_of(tmp_path / "one")["vehicles"] == summary_of(tmp_path / "two")["vehicles"]


def test_a_second_fleet_in_the_same_place_is_refused_and_the_first_goes_on(tmp_path, launch):
    scenario = write_scenario(tmp_path, [along("a", (0, 0), (9000, 0))], timeout=2000)
    launch("fleet.launch.py", f"scenario:={scenario}")
    wait_until(lambda: driven_time(tmp_path / "out" / "run") > 0)
    assert launch("fleet.launch.py", f"scenario:={scenario}", log="second.txt").wait(60) == 1
    assert "another fleet is running in the namespace / of" in (tmp_path / "second.txt").read_text()
    before = driven_time(tmp_path / "out" / "run")
    wait_until(lambda: driven_time(tmp_path / "out" / "run") > before + 1)


def test_real_vehicles_under_different_namespaces_still_hear_each_other(tmp_path, launch, probe):
    (tmp_path / "route.csv").write_text("0,0\n50,0\n")
    for name in "ab":
        (tmp_path / f"{name}.yaml").write_text(f"vehicle_id: {name}\nroute: route.csv\n")
    launch(parent_of(tmp_path, *((f"robot_{name}", "vehicle.launch.py", {"params": f"{name}.yaml"}) for name in "ab")))

    def listeners():
        return {info.node_namespace for info in probe.node.get_subscriptions_info_by_topic(region_topic((0, 0)))}

    probe.until(lambda: listeners() == {"/robot_a/a", "/robot_b/b"})


def test_a_node_that_refuses_its_input_is_not_started_again(tmp_path, launch):
    (tmp_path / "car.yaml").write_text(f"vehicle_id: car\nscenario: {write_scenario(tmp_path, crossing())}\n")
    assert launch("vehicle.launch.py", "params:=car.yaml").wait(60) == 1
    said = (tmp_path / "said.txt").read_text()
    assert (said.count("process started"), "no cooperative vehicle has the id 'car'" in said) == (1, True)


def test_a_node_that_is_killed_is_started_again(tmp_path, launch):
    run = launch("vehicle.launch.py")
    wait_until(lambda: "waiting for odometry" in (tmp_path / "said.txt").read_text())
    psutil.Process(run.pid).children()[0].kill()
    wait_until(lambda: (tmp_path / "said.txt").read_text().count("waiting for odometry") == 2)


@pytest.mark.skipif(shutil.which("rviz2"), reason="rviz2 is installed")
@pytest.mark.parametrize("file", ["fleet.launch.py", "vehicle.launch.py", "carla.launch.py"])
def test_without_rviz_nothing_is_started(tmp_path, launch, file):
    assert launch(file, "rviz:=true").wait(60) == 1
    said = (tmp_path / "said.txt").read_text()
    assert ("process started" in said, "rviz: the package rviz2 is not installed" in said) == (False, True)


def test_a_nodes_own_dump_starts_it_again_with_what_was_set(tmp_path, launch, ros_environment):
    def param(*arguments):
        command = ["ros2", "param", arguments[0], "--no-daemon", "--spin-time", "3", "/car/vehicle", *arguments[1:]]
        return subprocess.run(command, env=ros_environment, capture_output=True, text=True, check=True).stdout

    (tmp_path / "car.yaml").write_text("vehicle_id: car\n")
    first = launch("vehicle.launch.py", "params:=car.yaml")
    wait_until(lambda: "waiting for odometry" in (tmp_path / "said.txt").read_text())
    param("set", "speed", "7")
    (tmp_path / "dump.yaml").write_text(param("dump"))
    first.send_signal(signal.SIGINT)
    first.wait(30)
    launch("vehicle.launch.py", "params:=dump.yaml")
    wait_until(lambda: "waiting for odometry" in (tmp_path / "said.txt").read_text())
    assert "7.0" in param("get", "speed")
