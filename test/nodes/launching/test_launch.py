"""The launch files, under the real `ros2 launch`."""

import json
import shutil
import signal
import subprocess

import pytest
from carla_scene import ESCORT, TEE, TRIPS, stand_in
from support import crossing, summary_of, wait_until, write_scenario

from oaadmm_ros.config.share import prefix
from oaadmm_ros.sim.metrics import succeeded

pytest.importorskip("launch_ros", reason="launch_ros comes with a ROS 2 installation; it is not on PyPI")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not on PATH")


@pytest.fixture
def launch(tmp_path, ros_environment):
    started = []

    def begin(*arguments):
        path = ":".join(filter(None, [str(prefix()), ros_environment.get("AMENT_PREFIX_PATH")]))
        environment = ros_environment | {"AMENT_PREFIX_PATH": path, "PYTHONUNBUFFERED": "1"}
        with (tmp_path / "said.txt").open("w") as said:
            command = ["ros2", "launch", "--noninteractive", "oaadmm_ros", *arguments]
            started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=said, stderr=said))
        return started[-1]

    yield begin
    for process in started:
        process.send_signal(signal.SIGINT)
        process.wait(30)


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


def test_carla_drives_through_the_stand_in(tmp_path, launch, ros_environment):
    vehicles = [{"id": name, "route": {"from": TRIPS[name][0], "to": TRIPS[name][1]}} for name in "ab"]
    scenario = write_scenario(tmp_path, vehicles, map=str(TEE), parameters=ESCORT)
    run = launch("carla.launch.py", f"scenario:={scenario}", "bridge:=false", "spawn_file:=objects.json")
    wait_until((tmp_path / "objects.json").exists)
    with stand_in(tmp_path, ros_environment):
        assert run.wait(120) == 0
    assert succeeded(summary_of(tmp_path / "out" / "carla"))
