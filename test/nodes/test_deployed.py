"""What a robot's own stack brings: other frames, and parameters that are set under way."""

import cmath
import importlib.util
import math

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry, Path
from probing import route
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from support import along, running
from tf2_msgs.msg import TFMessage

from oaadmm_ros import msg
from oaadmm_ros.agent.messages import Objects, State
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.frames import Placement
from oaadmm_ros.nodes.launching.fleet import NodeSpec
from oaadmm_ros.nodes.support import latched, lossy
from oaadmm_ros.nodes.v2v import region_topic
from oaadmm_ros.report.scene import transform
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.sim.world import World

HAS_TF2 = importlib.util.find_spec("tf2_py") is not None
ODOM, ODOM_YAW = 30 - 20j, 2.0  # in the map
EPOCH = 100.0


class Robot:
    """A simulated body that starts at the origin, behind the topics of the node `car`."""

    def __init__(self, probe):
        self.probe, self.world = probe, World(build_scenario({"vehicles": [along("car", (0, 0), (500, 0), speed=3)]}))
        self.world.admit()
        self.odometry = probe.node.create_publisher(Odometry, "/car/odom", 1)
        self.routes = probe.node.create_publisher(Path, "/car/route", latched())
        self.objects = probe.node.create_publisher(msg.PerceivedObjects, "/car/objects", 1)
        self.commands = probe.collect(msg.DriveCommand, "/car/command")
        self.statuses = probe.collect(msg.VehicleStatus, "/car/status")
        self.said = probe.collect(msg.Negotiation, "/car/negotiation", lossy(50))
        probe.until(lambda: self.statuses and self.odometry.get_subscription_count())

    @property
    def state(self):
        return self.world.sense("car")[0]

    def drive(self, seconds, frame="map", sense=lambda stamp, state: state):
        for _ in range(round(seconds * 20)):
            stamp, answered = EPOCH + self.world.time, len(self.commands)
            self.odometry.publish(codec.state_to_ros(sense(stamp, self.state), stamp, frame, "base_link"))
            self.probe.until(lambda due=stamp: abs(codec.seconds(self.statuses[-1].header.stamp) - due) < 1e-6)
            if self.statuses[-1].commanded:
                self.probe.until(lambda before=answered: len(self.commands) > before)
                command = codec.command_from_ros(self.commands[-1])
                command.stamp -= EPOCH
                self.world.command("car", command)
            self.world.advance(), self.world.advance()

    def set(self, **values):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.probe.call(SetParameters, "/car/vehicle/set_parameters", parameters=parameters).results


@pytest.fixture
def robot(tmp_path, ros_environment, probe):
    with running([NodeSpec("vehicle", {"vehicle_id": "car", "speed": 3}, "/car")], tmp_path, ros_environment):
        yield Robot(probe)


@pytest.mark.long
def test_speed_and_weight_are_set_under_way(robot):
    robot.routes.publish(route((0, 0), (500, 0)))
    robot.drive(5)
    assert robot.state.speed == pytest.approx(3, abs=0.05)
    assert all(result.successful for result in robot.set(speed=6, weight=2.5))
    refusals = robot.set(speed=99.0, weight="heavy", width=3.0)
    assert [result.successful for result in refusals] == [False] * 3
    assert "speed: must be from 0 to 40" in refusals[0].reason
    assert "needs a `max_speed` from the start" in robot.set(speed=30)[0].reason
    robot.drive(4)
    assert (robot.state.speed, robot.said[-1].weight) == pytest.approx((6, 2.5), abs=0.05)


@pytest.mark.long
def test_the_cpu_time_of_starting_is_already_in_the_statuses_before_any_odometry(robot):
    robot.drive(0.2)
    first, last = robot.statuses[0], robot.statuses[-1]
    assert (first.mode, first.step_cpu_ms) == ("listening", 0)
    assert 0 < first.cpu_ms < last.cpu_ms - last.step_cpu_ms


@pytest.mark.long
def test_far_along_the_route_only_complete_messages_have_a_publisher(robot):
    def publishers(column):
        return [robot.probe.node.count_publishers(region_topic((column, 0), suffix=end)) for end in ("", "/brief")]

    heard = robot.probe.collect(msg.Negotiation, region_topic((5, 0)), lossy(50))
    robot.routes.publish(route((0, 0), (500, 0)))
    robot.drive(8.5)
    robot.probe.until(lambda: heard)
    assert (publishers(1), publishers(5), len(heard[0].paths)) == ([1, 1], [1, 0], 1)


@pytest.mark.skipif(HAS_TF2, reason="tf2 is installed")
def test_without_tf2_each_other_frame_is_refused_by_name(robot):
    def said(text):
        return f"{text}, not 'map', and tf2_py is not installed" in robot.statuses[-1].detail

    robot.drive(0.2, "odom")
    assert (said("odometry is in the frame 'odom'"), robot.commands) == (True, [])

    def sees(stamp, state):
        robot.objects.publish(codec.objects_to_ros(Objects([1], np.ones((1, 7))), stamp, "lidar"))
        return state

    robot.routes.publish(route((0, 0), (50, 0), frame="site"))
    robot.drive(2, sense=sees)
    assert said("refused a new route: in the frame 'site'")
    assert any("ignored perceived objects: in the frame 'lidar'" in status.detail for status in robot.statuses)


@pytest.mark.skipif(not HAS_TF2, reason="tf2_py comes with a ROS 2 installation; it is not on PyPI")
def test_odometry_a_route_and_objects_come_in_frames_of_their_own(robot):
    """The localiser is slower than odometry, and the route comes before any transform."""
    tf, static = (
        robot.probe.node.create_publisher(TFMessage, *topic) for topic in (("/tf", 50), ("/tf_static", latched()))
    )
    from_map = Placement(-ODOM * cmath.rect(1, -ODOM_YAW), -ODOM_YAW)

    def send(publisher, *fields):
        publisher.publish(TFMessage(transforms=[codec.fill(TransformStamped(), transform(*fields))]))

    def sense(stamp, state):
        if round(stamp * 20) % 10 == 0:
            send(tf, stamp - 0.1, "map", "odom", ODOM.real, ODOM.imag, ODOM_YAW)
        send(tf, stamp, "odom", "base_link", *from_map.state(state)[:3])
        seen = (20 - complex(state.x, state.y)) * cmath.rect(1, -state.yaw) - 1
        wall = [seen.imag, -seen.real, -math.pi / 2, 0, 0, 2, 6]
        robot.objects.publish(codec.objects_to_ros(Objects([1], np.array([wall], float)), stamp, "lidar"))
        return from_map.state(state)

    robot.routes.publish(route(*from_map.points(np.array([[0, 0], [60, 0]])), frame="odom"))
    robot.drive(0.3, "odom")
    assert "odometry is in the frame 'odom', which tf2 cannot bring into 'map'" in robot.statuses[-1].detail
    send(static, 0.0, "base_link", "lidar", 1.0, 0.0, math.pi / 2)
    robot.probe.until(tf.get_subscription_count)
    robot.drive(13, "odom", sense)
    assert (15 < robot.state.x < 17, abs(robot.state.y) < 0.05, robot.state.speed) == (True, True, 0)
    assert (robot.said[-1].x, robot.said[-1].y) == pytest.approx(robot.state[:2], abs=0.01)
    robot.drive(1.5, "odom", lambda _, state: from_map.state(state))
    assert robot.statuses[-1].mode == "fault"


@pytest.mark.skipif(not HAS_TF2, reason="tf2_py comes with a ROS 2 installation; it is not on PyPI")
def test_the_robots_own_tf_counts_with_a_correction_stamped_ahead_and_odometry_of_a_sensor(
    tmp_path, ros_environment, probe
):
    """The sensor sits 1 m ahead of the body's centre and looks left. Another robot's tree is on /tf."""
    keys = {"vehicle_id": "car", "speed": 3, "base_frame": "body"}
    with running([NodeSpec("vehicle", keys, "/car")], tmp_path, ros_environment):
        robot, topics = Robot(probe), (("/car/tf", 50), ("/car/tf_static", latched()), ("/tf", 50))
        own, static, other = (probe.node.create_publisher(TFMessage, *topic) for topic in topics)
        publish, correcting = robot.odometry.publish, True

        def of_the_sensor(message):
            message.twist.twist.linear.x, message.twist.twist.linear.y = 0.0, -message.twist.twist.linear.x
            publish(message)

        def send(publisher, *fields):
            publisher.publish(TFMessage(transforms=[codec.fill(TransformStamped(), transform(*fields))]))

        def sense(stamp, state):
            send(other, stamp, "map", "odom", 500.0, 0.0, 0.0)
            if correcting:
                send(own, stamp + 1, "map", "odom", 30.0, 0.0, 0.0)
            return State(
                state.x - 30 + math.cos(state.yaw), state.y + math.sin(state.yaw), state.yaw + math.pi / 2, state.speed
            )

        robot.odometry.publish = of_the_sensor
        robot.drive(0.2, "odom", sense)
        assert "odometry is not of `base_frame`" in robot.statuses[-1].detail
        send(static, 0.0, "body", "base_link", 1.0, 0.0, math.pi / 2)
        probe.until(own.get_subscription_count)
        robot.routes.publish(route((0, 0), (60, 0)))
        robot.drive(5, "odom", sense)
        assert (robot.state.speed, robot.said[-1].x) == pytest.approx((3, robot.state.x), abs=0.35)
        correcting = False
        robot.drive(1.2, "odom", sense)
        assert "whose last correction to 'map' is 1." in robot.statuses[-1].detail


def test_a_placement_turns_velocities_and_does_not_shift_them():
    placement = Placement(10 + 0j, math.pi / 2)
    assert placement.state(State(1, 0, 0, 3)) == pytest.approx((10, 1, math.pi / 2, 3))
    placed = placement.objects(Objects([1], np.array([[1.0, 0, 0, 2, 0, 4, 2]]))).boxes[0]
    assert placed == pytest.approx([10, 1, math.pi / 2, 0, 2, 4, 2])
