"""`oaadmm calibrate`, on simulated bases whose true figures are known."""

import cmath
import functools
import subprocess
import time

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from stock_base import CAR, Base, RosBase
from support import OAADMM, Drive, on_junction

from oaadmm_ros import cli
from oaadmm_ros.bench.scenes.floors import ROBOT
from oaadmm_ros.calibration.bag import read_bag
from oaadmm_ros.calibration.course import Course
from oaadmm_ros.calibration.fitting import measure
from oaadmm_ros.calibration.recording import Recording
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings, read_vehicle_file
from oaadmm_ros.drive.dead_reckoning import Pose
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.drive_codec import set_point_to_ros

VEHICLE, NOISE = Parameters(**CAR), {"position": 0.02, "yaw": 0.003, "speed": 0.03}


def recorded(base, distort=lambda point: point, vehicle=VEHICLE):
    course, recording = Course(vehicle, vehicle.speed), Recording()
    while (now := base.world.time) < course.duration:
        state = base.world.sense("car")[0]
        pose = Pose(complex(state.x, state.y) + (1 - cmath.rect(1, state.yaw)) * vehicle.model.axle_distance, state.yaw)
        assert not course.is_about_to_leave(pose, state.speed)
        recording.sense(now, state, base.yaw_rate, 0.0)
        point = course.set_point(now, pose)
        recording.set_points.append((now, point.speed, point.steering_angle))
        base.advance(distort(point))
    return recording


@functools.cache
def slow_steering():
    return recorded(Base(mismatch={"steering_lag": 1.0}))


def write_bag(folder, recording, storage=StoragePlugin.MCAP, epoch=0.0, topics=("/car/odom", "/car/cmd_vel")):
    rows = []
    for stamp, *state, yaw_rate, _ in recording.odometry:
        message = codec.state_to_ros(codec.State(*state), stamp, "map", "base_link")
        message.twist.twist.angular.z = yaw_rate
        rows.append((stamp, 0, message))
    for stamp, speed, angle in recording.set_points:
        rows.append((stamp, 1, set_point_to_ros(SetPoint(speed, speed * np.tan(angle) / 2.7), Twist, stamp, 0)))
    with Writer(folder, version=9, storage_plugin=storage) as writer:
        kinds, store = ("nav_msgs/msg/Odometry", "geometry_msgs/msg/Twist"), get_typestore(Stores.ROS2_JAZZY)
        links = [writer.add_connection(*pair, typestore=store) for pair in zip(topics, kinds, strict=True)]
        for stamp, place, message in sorted(rows, key=lambda row: row[:2]):
            writer.write(links[place], round((epoch + stamp * (2 if epoch else 1)) * 1e9), serialize_message(message))
    return folder


@pytest.fixture
def car_file(tmp_path):
    (tmp_path / "car.yaml").write_text(yaml.safe_dump(CAR | {"vehicle_id": "car", "use_sim_time": True}))
    return tmp_path / "car.yaml"


@pytest.mark.parametrize(
    ("dead_time", "lag", "noise"), [(0.2, 0.6, NOISE), (0, 0, {}), (0, 1.5, {}), (0.4, 0.1, NOISE)], ids=str
)
@pytest.mark.sampled(4)
def test_dead_time_lag_and_gains_are_found(dead_time, lag, noise):
    base = Base(
        mismatch={"dead_time": dead_time, "steering_lag": lag, "steering": 0.1, "acceleration": 0.1}, noise=noise
    )
    found = measure(recorded(base).series(VEHICLE), VEHICLE)
    assert found.steering.dead_time + found.steering.lag == pytest.approx(
        dead_time + lag + 0.025, abs=0.05 + 0.05 * lag
    )
    assert found.speed.dead_time + found.speed.lag == pytest.approx(dead_time + 0.025, abs=0.04)
    assert (found.steering.gain, found.speed.gain) == pytest.approx(
        (base.body._steering_gain, base.body._pedal_gain), abs=0.04
    )
    assert found.most_braking > 4


def test_a_differential_base_is_measured_too():
    robot, base = Parameters(**ROBOT), Base(ROBOT, mismatch={"dead_time": 0.1, "lag": 0.1, "steering": 0.1})
    found = measure(recorded(base, vehicle=robot).series(robot), robot)
    assert (found.steering.dead_time, found.speed.dead_time) == pytest.approx((0.125, 0.125), abs=0.07)
    assert found.steering.gain == pytest.approx(base.body._steering_gain, abs=0.04)


@pytest.mark.long
def test_weak_brakes_and_a_steering_that_is_off_centre_are_found_within_the_room():
    def weak_and_askew(point):
        speed = max(point.speed, base.set_point.speed - 2.5 * 0.025)
        return SetPoint(speed, speed * np.tan(point.steering_angle + 0.015) / 2.7)

    found = measure(recorded(base := Base(), weak_and_askew).series(VEHICLE), VEHICLE)
    assert (found.most_braking, found.steering.gain) == pytest.approx((2.5, 1), abs=0.1)


@pytest.mark.parametrize(("storage", "epoch"), [(StoragePlugin.MCAP, 0.0), (StoragePlugin.SQLITE3, 1.8e9)])
def test_a_bag_reads_as_it_was_driven_whichever_clock_logged_it(tmp_path, storage, epoch):
    bag = write_bag(tmp_path / "bag", slow_steering(), storage, epoch, ("/robot/odometry", "/base/cmd_vel"))
    read, driven = read_bag(bag, NodeSettings("car"), VEHICLE), slow_steering()
    assert np.allclose(read.odometry, driven.odometry, atol=1e-5)
    assert np.allclose(read.set_points, driven.set_points, atol=1e-5)


@pytest.mark.long
def test_the_file_from_a_bag_has_bounds_that_hold(tmp_path, car_file):
    assert cli.main(["calibrate", str(car_file), "--bag", str(write_bag(tmp_path / "bag", slow_steering()))]) == 0
    values = read_vehicle_file(tmp_path / "car.calibrated.yaml")
    assert (1.0 < values["actuator_delay"] < 1.2, values.pop("vehicle_id"), values.pop("use_sim_time")) == (
        True,
        "car",
        True,
    )
    cars = [on_junction("a", "south", "right", speed=6), on_junction("b", "north", "left", speed=6)]
    events = [{"time": t, "vehicle": "a", "action": a} for t, a in ((3.5, "power_off"), (7, "power_on"))]
    drive = Drive(cars, parameters=values, mismatch={"steering_lag": 1.0}, events=events).assert_clean()
    assert not drive.result["warnings"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda r: Recording(r.odometry, []), "there is no drive in it"),
        (lambda r: Recording(r.odometry[:200] + r.odometry[260:], r.set_points), "a gap of 1.5 s"),
        (lambda r: Recording(r.odometry, [(t, v, 0.0) for t, v, _ in r.set_points]), "hardly steered"),
        (lambda r: Recording(r.odometry, [(t, v, -a) for t, v, a in r.set_points]), "turns -1.00 times"),
        (lambda r: Recording(r.odometry[:500], r.set_points[:500]), "never braked"),
    ],
)
@pytest.mark.sampled(2)
def test_a_drive_that_shows_too_little_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        measure(change(slow_steering()).series(VEHICLE), VEHICLE)


def test_bad_input_is_refused_and_no_file_is_lost(tmp_path, car_file, capsys):
    def refusal(*arguments):
        assert cli.main(["calibrate", str(car_file), *map(str, arguments)]) == 2
        return capsys.readouterr().err

    (tmp_path / "junk.mcap").write_text("junk")
    assert "junk.mcap cannot be read" in refusal("--bag", tmp_path / "junk.mcap")
    assert "no such file" in refusal("--bag", tmp_path / "absent")
    assert "is not from an earlier calibration" in refusal("--out", car_file)
    assert "at most 6 m/s" in refusal("--speed", 9)
    assert read_vehicle_file(car_file)["speed"] == 6


@pytest.mark.parametrize("answer", ["", "n\n", pytest.param("y\n", marks=pytest.mark.long)])
def test_it_says_what_room_it_needs_and_moves_only_when_told(car_file, ros_environment, probe, answer):
    base, course = RosBase(probe, mismatch={"steering_lag": 0.5}), Course(VEHICLE, 6)
    probe.node.destroy_subscription(next(s for s in probe.node.subscriptions if s.topic_name == "/car/drive_status"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([OAADMM, "calibrate", car_file], env=ros_environment, **pipes) as process:
        process.stdin.write(answer)
        process.stdin.close()

        def ended():
            base.publish()
            time.sleep(0.02)
            base.obey()
            return process.poll() is not None

        probe.until(ended, 200)
        assert "It needs 83 m free ahead, and 11 m to each side" in process.stdout.read()
    if answer != "y\n":
        assert (process.returncode, base.twists) == (1, [])
        return
    assert (process.returncode, base.body.speed, base.body.x < course.room.ahead) == (0, 0, True)
    assert 0.5 < read_vehicle_file(car_file.with_name("car.calibrated.yaml"))["actuator_delay"] < 0.75
