"""The vehicle and marker nodes, from the outside: this process plays the vehicle's computer and the viewer."""

import dataclasses
import itertools
import math
import subprocess
import sys
import time

import numpy as np
import pytest
from ackermann_msgs.msg import AckermannDriveStamped
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry, Path
from probing import route
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.serialization import serialize_message
from std_srvs.srv import Trigger
from support import ROOT, Drive, along, crossing, running, write_scenario
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from oaadmm_ros import msg
from oaadmm_ros.agent.messages import Command, State, Turn, Wait
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.launching.fleet import NodeSpec, fleet, single_vehicle
from oaadmm_ros.nodes.launching.supervisor import node_command
from oaadmm_ros.nodes.support import latched, lossy
from oaadmm_ros.nodes.v2v import region_topic
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.sim.world import World


def test_a_deployed_vehicle_takes_routes_stops_at_its_goal_and_reports_problems(tmp_path, ros_environment, probe):
    (tmp_path / "car.yaml").write_text(
        "vehicle_id: car\nspeed: 5\nmax_reverse_speed: 1.5\nackermann: true\nodometry_offset: 1.25\n", encoding="utf-16"
    )
    world = World(build_scenario({"vehicles": [along("car", (0, 0), (500, 0), initial_speed=0)]}))
    world.admit()
    odometry, routes = (
        probe.node.create_publisher(Odometry, "/car/odom", 1),
        probe.node.create_publisher(Path, "/car/route", latched()),
    )
    radio = probe.node.create_publisher(msg.Negotiation, region_topic((0, 0)), 5)
    commands, statuses = (
        probe.collect(msg.DriveCommand, "/car/command"),
        probe.collect(msg.VehicleStatus, "/car/status"),
    )
    ackermann, diagnostics = (
        probe.collect(AckermannDriveStamped, "/car/ackermann_cmd"),
        probe.collect(DiagnosticArray, "/diagnostics"),
    )

    def drive(seconds):
        for _ in range(round(seconds * 20)):
            (x, y, yaw, speed), turning = world.sense("car")[0], world.bodies["car"].course - world.bodies["car"].travel
            rear_axle = State(x - 1.25 * math.cos(yaw), y - 1.25 * math.sin(yaw), yaw, speed * math.cos(turning))
            message = codec.state_to_ros(rear_axle, world.time, "map", "base_link")
            message.twist.twist.angular.z = speed * math.sin(turning) / 1.25
            odometry.publish(message)
            probe.until(lambda: commands and codec.seconds(commands[-1].header.stamp) == world.time)
            world.command("car", codec.command_from_ros(commands[-1]))
            world.advance(), world.advance()

    with running([single_vehicle(tmp_path / "car.yaml")], tmp_path, ros_environment):
        probe.until(
            lambda: statuses and odometry.get_subscription_count() and probe.node.count_publishers("/car/command")
        )
        drive(0.3)
        probe.until(lambda: statuses[-1].mode == "no_route")
        routes.publish(route((0, 0), (100, 0)))
        drive(3)
        routes.publish(route((0, 0), (30, 0), (15, 15)))
        probe.until(radio.get_subscription_count)
        radio.publish(msg.Negotiation(vehicle_id="junk", plan=[0.0] * 40_000))
        drive(0.5)
        routes.publish(route((0, 0), (22, 0), (36, 8)))
        drive(9)
        probe.until(lambda: statuses[-1].mode == "arrived")
        at_goal = world.sense("car")[0]
        routes.publish(route((36, 8), (32.5, 6)))
        drive(6)
        routes.publish(route((500, 0), (600, 0)))
        drive(3)
        probe.until(lambda: any(d.status[0].message.startswith("blocked: the vehicle, at") for d in diagnostics))
        probe.until(lambda: "odometry has stopped" in diagnostics[-1].status[0].message)
        described = probe.call(DescribeParameters, "/car/vehicle/describe_parameters", names=["speed"]).descriptors[0]
        speed = probe.call(GetParameters, "/car/vehicle/get_parameters", names=["speed"]).values[0]
    assert max(math.dist(at_goal[:2], (36, 8)), math.dist(world.sense("car")[0][:2], (32.5, 6))) < 0.4
    assert min(message.drive.speed for message in ackermann) == pytest.approx(-1.5, abs=0.01)
    assert max(message.drive.speed for message in ackermann) == pytest.approx(5, abs=0.01)
    speeds, accelerations = np.transpose([(m.drive.speed, m.drive.acceleration) for m in ackermann])
    assert (np.diff(np.abs(speeds)).max() / 0.05 < 2.3, accelerations.min() < -1) == (True, True)
    assert any("refused a new route: the vehicle cannot steer" in status.detail for status in statuses)
    assert any("ignored a malformed message" in status.detail for status in statuses)
    assert ("Wanted speed" in described.description, speed.double_value) == (True, 5.0)


def test_a_vehicle_says_where_it_stands_names_an_old_release_leaves_and_joins(tmp_path, ros_environment, probe):
    (tmp_path / "car.yaml").write_text("vehicle_id: car\n")
    odometry = probe.node.create_publisher(Odometry, "/car/odom", 1)
    radio = probe.node.create_publisher(msg.Negotiation, region_topic((0, 0)), 5)
    said = probe.collect(msg.Negotiation, region_topic((0, 0)), lossy(50))
    statuses, commands = (
        probe.collect(msg.VehicleStatus, "/car/status"),
        probe.collect(msg.DriveCommand, "/car/command"),
    )

    def sense_until(condition, speed=0.0):
        def sensed():
            odometry.publish(codec.state_to_ros(State(45.0, 9.0, 0.0, speed), time.time() - 0.15, "map", "base_link"))
            time.sleep(0.02)
            return condition()

        return probe.until(sensed)

    with running([single_vehicle(tmp_path / "car.yaml")], tmp_path, ros_environment):
        first = sense_until(lambda: commands and said and said[-1])
        assert (first.x, first.y, first.departed) == (45, 9, False)
        sense_until(lambda: statuses and statuses[-1].mode == "no_route")
        assert commands[-1].timeout > 0.25

        def warned():
            radio.publish((ROOT / "test/formats/1/negotiation.cdr").read_bytes())
            return "'old' speaks the protocol of release 0.1" in statuses[-1].detail

        sense_until(warned)
        probe.node.create_publisher(msg.Tick, region_topic((1, 0)), 1)
        sense_until(lambda: "the node in '/' is from an incompatible release" in statuses[-1].detail)
        count = len(statuses)
        sense_until(lambda: len(statuses) > count + 3, speed=1.0)
        assert probe.call(Trigger, "/car/leave").success
        sense_until(lambda: len(statuses) > count + 12, speed=1.0)
        assert not any(message.departed for message in said)
        sense_until(lambda: statuses[-1].mode == "departed" and any(message.departed for message in said))
        assert probe.call(Trigger, "/car/join").success
        sense_until(lambda: said[-1].vehicle_id == "car" and said[-1].incarnation != first.incarnation)
    assert not said[-1].departed


@pytest.mark.parametrize(
    ("argument", "cause"),
    [("sped:=4", "the nearest known one is 'speed'"), ("speed:=-1", "speed: must be from 0 to 40")],
)
def test_a_bad_ros_parameter_ends_the_node_with_status_2(tmp_path, ros_environment, argument, cause):
    command = [*node_command(NodeSpec("vehicle", {"vehicle_id": "a"}), tmp_path), "-p", argument]
    done = subprocess.run(command, env=ros_environment, capture_output=True, text=True, timeout=60)
    assert (done.returncode, cause in done.stderr) == (2, True)


def test_a_real_vehicles_node_loads_nothing_of_the_simulator(tmp_path):
    code = (
        "import sys, oaadmm_ros.nodes.vehicle_main; print([m for m in sys.modules if m.startswith('oaadmm_ros.sim')])"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout == "[]\n"


def test_a_message_survives_the_wire_and_a_mangled_one_is_refused():
    sent = Drive(crossing()).frames[50].messages["a"]
    wire = codec.negotiation_to_ros(sent, "map")
    data = serialize_message(wire)
    heard = codec.negotiation_from_bytes(data, "map")
    assert codec.negotiation_to_ros(heard, "map") == wire
    assert (heard.plan == sent.plan).all()
    assert all(
        (heard.links[key].copy == link.copy).all() and heard.links[key].claims == link.claims
        for key, link in sent.links.items()
    )
    wire.links[0].rho = [1.0]
    other_frame = serialize_message(codec.negotiation_to_ros(sent, "odom"))
    for mangled in (data[:60], serialize_message(wire), other_frame):
        with pytest.raises(ValueError, match=r"\w"):
            codec.negotiation_from_bytes(mangled, "map")


def test_a_paths_heights_count_unless_all_are_0():
    path = route((0, 0), (9, 0))
    assert codec.route_points(path).shape == (2, 2)
    path.poses[1].pose.position.z = 7.0
    assert codec.route_points(path)[:, 2].tolist() == [0, 7]


def test_a_model_cars_drive_gets_fine_wheel_angles_and_still_one_for_every_half_metre():
    fine = Command(0.0, 1.0, 1.0, 0.0, 1.0, 0.1, 4.0, np.arange(9, dtype=np.float32), steering_spacing=0.125)
    wire = codec.command_to_ros(fine)
    heard = codec.command_from_ros(wire)
    assert (list(wire.steering_ahead), list(heard.steering_ahead), heard.steering_spacing) == (
        [0, 4, 8],
        [*range(9)],
        0.125,
    )


def test_waits_and_turns_survive_the_wire():
    wait, turns = Wait((2**62, 7), (math.inf, 3.5), 9.0, True), (Turn(20.5, 220.0, (3, 2**62), True),)
    news = {"wait": wait, "turns": turns, "reversing": True, "can_reverse": True, "turns_back": 4.5}
    sent = dataclasses.replace(Drive(crossing(), timeout=0.1).frames[0].messages["a"], **news)
    heard = codec.negotiation_from_bytes(serialize_message(codec.negotiation_to_ros(sent, "map")))
    assert {name: getattr(heard, name) for name in news} == news


def test_the_prices_survive_the_wire():
    messages = Drive(crossing(), timeout=2).frames[-1].messages.values()
    ((sent, leader),) = [(m, key) for m in messages for key, link in m.links.items() if link.stations is not None]
    wire = codec.negotiation_to_ros(sent, "map")
    heard = codec.negotiation_from_bytes(serialize_message(wire), "map", leader)
    assert np.array_equal(heard.links[leader].stations, sent.links[leader].stations)
    wire.station_leaders = []
    with pytest.raises(ValueError, match="leaders"):
        codec.negotiation_from_bytes(serialize_message(wire), "map")


def test_the_passing_order_survives_the_wire():
    sent = [message for frame in Drive(crossing(), timeout=2).frames for message in frame.messages.values()]
    wires = [codec.negotiation_to_ros(message, "map") for message in sent]
    heard = [codec.negotiation_from_bytes(serialize_message(wire), "map") for wire in wires]
    assert [(m.clock, m.tickets, m.slots) for m in heard] == [(m.clock, m.tickets, m.slots) for m in sent]
    assert any(m.slots for m in sent)
    approaches = [[(m.approach.passages, m.approach.headways) for m in side if m.approach] for side in (sent, heard)]
    assert approaches[0] == approaches[1]
    mangled = next(wire for wire in wires if wire.schedule.leaders)
    mangled.schedule.leaders = []
    with pytest.raises(ValueError, match=r"\w"):
        codec.negotiation_from_bytes(serialize_message(mangled), "map")


@pytest.mark.long
def test_a_viewer_opened_late_sees_the_story_near_its_own_origin(tmp_path, ros_environment, probe):
    east, north = 6.9e5, 5.3e6
    vehicles = [along("a", (east, north - 30), (east, north + 30)), along("b", (east - 30, north), (east + 10, north))]
    # The marker node draws by the wall clock, so the run follows that too, and starts once it is being watched.
    simulator, *others = fleet(write_scenario(tmp_path, vehicles), tmp_path / "out", {}, realtime=True, markers=True)
    with running(others, tmp_path, ros_environment):
        pictures, frames = probe.collect(MarkerArray, "/oaadmm/markers"), probe.collect(TFMessage, "/tf")

        def labels_once_both_are_seen():
            labels = [[marker.text for marker in picture.markers if marker.ns == "labels"] for picture in pictures]
            return list(itertools.dropwhile(lambda texts: len(texts) < 2, labels))

        probe.until(lambda: pictures and all(probe.node.count_subscribers(f"/{name}/negotiation") for name in "ab"))
        with running([simulator], tmp_path, ros_environment):
            probe.until(labels_once_both_are_seen)
            roads = probe.collect(MarkerArray, "/oaadmm/roads", latched())
            origin = probe.collect(TFMessage, "/tf_static", latched())
            probe.until(lambda: roads and origin and 1 in map(len, labels_once_both_are_seen()), 90)
    (remaining,) = next(texts for texts in labels_once_both_are_seen() if len(texts) == 1)
    assert remaining.split("\n")[:2] == ["#1", "a"]
    assert all((picture.markers[0].action, picture.markers[0].ns) == (Marker.DELETEALL, "") for picture in pictures)
    markers = [marker for picture in [*pictures, *roads] for marker in picture.markers]
    assert {marker.ns for marker in markers} >= {"roads", "lanes", "bodies", "plans", "copies", "yields_to"}
    assert max(abs(p.x) + abs(p.y) for marker in markers for p in (marker.pose.position, *marker.points)) < 200
    assert origin[0].transforms[0].transform.translation.y == pytest.approx(north, abs=50)
    assert {transform.child_frame_id for frame in frames for transform in frame.transforms} == {"a", "b"}
