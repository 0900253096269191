"""The planner and the drive as processes, on a base that this process plays."""

import math
import subprocess
import time

import numpy as np
import pytest
import yaml
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from stock_base import BOUNDS, CAR, Rig
from support import curve, running

from oaadmm_ros import msg
from oaadmm_ros.agent.messages import Command, Objects, State
from oaadmm_ros.config.share import config_folder
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.launching.fleet import NodeSpec, single_vehicle, with_its_drive
from oaadmm_ros.nodes.launching.supervisor import node_command

WAY = curve((14, 0), (16, 0.1), (60, 0))


def nodes_of(folder, **keys):
    np.savetxt(folder / "route.csv", WAY, delimiter=",")
    values = CAR | BOUNDS | {"vehicle_id": "car", "route": "route.csv", "use_sim_time": True} | keys
    (folder / "car.yaml").write_text(yaml.safe_dump(values))
    return with_its_drive(single_vehicle(folder / "car.yaml"))


@pytest.fixture
def rig(tmp_path, ros_environment, probe):
    with running(nodes_of(tmp_path), tmp_path, ros_environment) as processes:
        yield Rig(probe, processes)


@pytest.mark.parametrize("odometry", [lambda message: message, lambda _: None], ids=["feedback", "dead reckoning"])
@pytest.mark.sampled(2)
def test_the_drive_outlives_a_planner_killed_in_a_turn(rig, odometry):
    rig.run(6.2)
    rig.probe.until(lambda: rig.body.yaw > 0.05 or rig.run(0.05))  # it sets off later if DDS connects the two late
    assert (rig.body.speed > 5, rig.body.yaw < 0.5) == (True, True)
    rig.planner.kill()
    rig.planner.wait()
    start, speed = rig.body.state, rig.body.speed
    rig.run(3, odometry)
    assert min(math.dist(point, rig.body.state[:2]) for point in WAY) < 0.3
    assert math.dist(start[:2], rig.body.state[:2]) < speed * 0.3 + speed**2 / 6.8
    assert (rig.body.yaw - start.yaw > 0.3, rig.twists[-20:]) == (True, [Twist()] * 20)


@pytest.mark.long
def test_the_planner_notices_that_the_drive_has_died_and_a_new_one_stops_the_vehicle(rig, tmp_path, ros_environment):
    rig.run(4)
    rig.drive.kill()
    rig.drive.wait()
    rig.run(0.6)
    assert (rig.statuses[-1].mode, "the `drive` node is silent" in rig.detail) == ("fault", True)
    rig.drive_statuses.clear()
    with running(nodes_of(tmp_path)[:1], tmp_path, ros_environment) as (rig.drive,):
        rig.until(lambda: rig.drive_statuses and rig.odometry.get_subscription_count() > 1)
        rig.until(lambda: rig.has_answered(rig.drive_statuses))
        rig.publish()
        time.sleep(0.5)
        speeds = [rig.run(0.05) or rig.body.speed for _ in range(30)]
        rig.probe.until(lambda: rig.run(0.05) or rig.body.speed > 1)
        assert (speeds[0] > 3.5, min(speeds) < 0.1, rig.detail) == (True, True, "")
    assert speeds[8] > 1.5, "it was sent zero at once"


@pytest.mark.long
def test_a_drive_that_is_told_to_end_first_stops_its_vehicle(rig):
    rig.run(4)
    rig.drive.terminate()
    count = len(rig.twists)
    rig.run(2.5)
    speeds = [twist.linear.x for twist in rig.twists[count - 1 :]]
    assert (rig.drive.wait(10), speeds[0] > 3, speeds[-1]) == (0, True, 0)
    assert np.diff(speeds).min() > -0.11


def test_each_bad_input_is_named_and_the_vehicle_stays_at_rest(rig):
    def changed(**fields):
        return lambda message: codec.fill(message, fields)

    def covariance(*diagonal):
        return changed(pose={"covariance": np.diag(np.array(diagonal, float)).ravel()})

    def stamped_off(seconds):
        return lambda message: codec.stamped(message, rig.world.time + seconds, "map")

    rig.run(0.1, changed(twist={"twist": {"linear": {"x": 8.0}}}))
    rig.run(2.5, covariance(0.5, 0.5, 0, 0, 0, 0))
    assert "the localiser's covariance allows 1.41 m, too much for `tracking_error`" in rig.detail
    rig.run(0.5, changed(header={"frame_id": "odom"}))
    assert "odometry is in the frame 'odom'" in rig.detail
    for seconds, cause in (-1.5, "odometry is 1.5 s old by /clock"), (1e6, "ahead of /clock; check `use_sim_time`"):
        rig.probe.until(lambda off=seconds, text=cause: rig.run(0.05, stamped_off(off), False) or text in rig.detail)
    rig.probe.until(
        lambda: "/clock has stopped" in rig.detail and "/clock has stopped" in rig.drive_statuses[-1].problem
    )
    assert {(twist.linear.x, twist.angular.z) for twist in rig.twists} == {(0, 0)}
    rig.run(3, covariance(0, 7, 14, 21, 28, 35))
    assert (rig.body.speed > 1, rig.detail) == (True, "")


@pytest.mark.long
def test_objects_from_a_clock_that_runs_ahead_still_go_stale(rig):
    objects = rig.probe.node.create_publisher(msg.PerceivedObjects, "/car/objects", 1)
    rig.probe.until(objects.get_subscription_count)
    objects.publish(codec.objects_to_ros(Objects([1], np.array([[0.0, 30, 0, 0, 0, 1, 1]])), 500.0, "map"))
    rig.run(2)
    assert "the perceived objects are 2 s old" in rig.detail


@pytest.mark.long
def test_missing_topics_and_wrong_types_are_named(tmp_path, ros_environment, probe):
    with running(nodes_of(tmp_path, use_sim_time=False, perception_range=60), tmp_path, ros_environment):
        statuses, drive = (
            probe.collect(msg.VehicleStatus, "/car/status"),
            probe.collect(msg.DriveStatus, "/car/drive_status"),
        )
        probe.until(lambda: statuses and statuses[-1].detail == "no odometry: nobody publishes /car/odom")
        wrong = probe.node.create_publisher(PoseStamped, "/car/odom", 1)
        probe.until(
            lambda: "is published as geometry_msgs/msg/PoseStamped, not as nav_msgs/msg/Odometry" in statuses[-1].detail
        )
        probe.node.destroy_publisher(wrong)
        odometry = probe.node.create_publisher(Odometry, "/car/odom", 1)

        def says(text):
            odometry.publish(codec.state_to_ros(State(0.0, 0.0, 0.0, 0.0), time.time(), "map", "base_link"))
            time.sleep(0.02)
            return text in statuses[-1].detail

        probe.until(lambda: says("the `drive` node reports: nobody listens on /car/cmd_vel"))
        probe.collect(TwistStamped, "/car/cmd_vel")
        probe.until(lambda: says("/car/cmd_vel is read as geometry_msgs/msg/TwistStamped, but `drive` sends"))
        probe.until(lambda: says("although `perception_range` is set: nobody publishes /car/objects"))
        probe.node.create_publisher(Twist, "/car/objects", 1)
        probe.until(lambda: says("/car/objects is published as geometry_msgs/msg/Twist"))
    assert {status.speed for status in drive} == {0}


@pytest.mark.parametrize(
    ("file", "kind"),
    [("f1tenth", AckermannDriveStamped)]
    + [(file, TwistStamped) for file in ("ros2_control", "turtlebot", "diff_drive_controller")],
)
@pytest.mark.sampled(4)
def test_the_shipped_files_drive_their_bases_topics(tmp_path, ros_environment, probe, file, kind):
    drive, _ = with_its_drive(single_vehicle(config_folder() / "vehicles" / f"{file}.yaml"))
    odometry = probe.node.create_publisher(Odometry, drive.parameters["odometry_topic"], 1)
    commands, sent = (
        probe.node.create_publisher(msg.DriveCommand, f"{drive.namespace}/command", 1),
        probe.collect(kind, drive.parameters["drive_topic"]),
    )

    def speed_after(acceleration, speed, timeout=0.5):
        now, last = time.time(), sent and (sent[-1].drive.speed if file == "f1tenth" else sent[-1].twist.linear.x)
        odometry.publish(codec.state_to_ros(State(0.0, 0.0, 0.0, last or 0.0), now, "odom", "base_link"))
        commands.publish(codec.command_to_ros(Command(now, acceleration, speed, 0.0, 1.0, timeout, 2.0, np.empty(0))))
        time.sleep(0.02)
        return last

    with running([drive], tmp_path, ros_environment):
        probe.until(lambda: speed_after(0.4, 0.25) == pytest.approx(0.25, abs=0.01))
        probe.until(lambda: speed_after(math.nan, 0.8) == 0)
    assert abs(codec.seconds(sent[-1].header.stamp) - time.time()) < 10
    assert file != "f1tenth" or min(message.drive.acceleration for message in sent if message.drive.speed) == -2


def test_the_drive_refuses_a_file_that_does_not_say_what_the_base_takes(tmp_path, ros_environment):
    command = node_command(NodeSpec("drive", {"vehicle_id": "car"}), tmp_path)
    done = subprocess.run(command, env=ros_environment, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "set it to twist, twist_stamped or ackermann" in done.stderr) == (2, True)
