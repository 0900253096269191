"""A robot's own two nodes, driven by Nav2's topics and actions. This process plays the base and the client."""

import math

import numpy as np
import pytest
import yaml
from action_msgs.msg import GoalStatus
from floor_plans import CELL, free_cells
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateThroughPoses, NavigateToPose
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from sensor_msgs.msg import LaserScan
from stock_base import Rig
from support import running

from oaadmm_ros.bench.scenes.floors import ROBOT
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.frames import Placement
from oaadmm_ros.nodes.launching.fleet import single_vehicle, with_its_drive
from oaadmm_ros.nodes.navigation import floor_of
from oaadmm_ros.nodes.scans import hits_of
from oaadmm_ros.nodes.support import latched
from oaadmm_ros.report.scene import quaternion, xyz

KEYS = ROBOT | {"drive": "twist", "tracking_error": 0.08, "actuator_delay": 0.2, "braking_error": 0.3}
POST, POST_RADIUS = 1.5 + 0j, 0.15  # which the map does not show


def stamped_pose(x, y, yaw=0.0):
    pose = {"pose": {"position": xyz(x, y), "orientation": quaternion(yaw)}}
    return codec.stamped(codec.fill(PoseStamped(), pose), 0.0, "map")


def grid():
    """The robot starts at the origin, 3 m before a wall with a door."""
    cells = np.where(free_cells((3.0, 4.0)), 0, 100)
    info = {"resolution": CELL, "width": cells.shape[1], "height": len(cells), "origin": {"position": xyz(-1, -2)}}
    return codec.stamped(codec.fill(OccupancyGrid(data=cells.ravel().tolist()), {"info": info}), 0.0, "map")


def scan_from(body, time):
    angles = np.linspace(-math.pi, math.pi, 180, endpoint=False)
    seen = (POST - complex(body.x, body.y)) * np.exp(-1j * (body.yaw + angles))
    depth = np.sqrt(np.maximum(POST_RADIUS**2 - seen.imag**2, 0))
    ranges = np.where((depth > 0) & (seen.real > 0), seen.real - depth, np.inf).tolist()
    scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 180, range_max=8.0, ranges=ranges)
    return codec.stamped(scan, time, "base_link")


def test_beams_without_a_return_are_dropped_and_one_that_is_too_near_is_kept():
    scan = LaserScan(range_min=0.1, range_max=5.0, ranges=[math.nan, math.inf, 0.0, 5.0, -math.inf, 2.0])
    assert hits_of(scan).real.tolist() == pytest.approx([0.1, 2])


def test_a_grid_is_placed_by_its_frame_and_one_with_cells_missing_is_refused():
    message = grid()
    assert floor_of(message, Placement(10j, math.pi / 2)).holds(0, 16)
    message.info.width += 1
    with pytest.raises(InputError, match="16000 cells, and not 161 by 100"):
        floor_of(message, Placement())


def test_a_robot_takes_its_map_its_laser_and_its_goals_as_nav2_does(tmp_path, ros_environment, probe):
    (tmp_path / "car.yaml").write_text(yaml.safe_dump({"vehicle_id": "car", "use_sim_time": True} | KEYS))
    maps, scans = (
        probe.node.create_publisher(*a) for a in ((OccupancyGrid, "/car/map", latched()), (LaserScan, "/car/scan", 1))
    )
    goals, feedback, gaps = probe.node.create_publisher(PoseStamped, "/car/goal_pose", 1), [], []
    to_pose = ActionClient(probe.node, NavigateToPose, "/car/navigate_to_pose")
    through = ActionClient(probe.node, NavigateThroughPoses, "/car/navigate_through_poses")

    def drive_until(done, seconds=30):
        end = base.world.time + seconds
        while not done():
            assert base.world.time < end, statuses[-1]
            scans.publish(scan_from(base.body, base.world.time))
            base.run(0.05)
            gaps.append(abs(complex(base.body.x, base.body.y) - POST) - POST_RADIUS - KEYS["width"] / 2)

    def ask(client, goal):
        sent = client.send_goal_async(goal, lambda message: feedback.append(message.feedback))
        drive_until(sent.done)
        return sent.result(), sent.result().get_result_async()

    def outcome(result):
        drive_until(result.done)
        return result.result().status, result.result().result.error_msg

    with running(with_its_drive(single_vehicle(tmp_path / "car.yaml")), tmp_path, ros_environment) as processes:
        maps.publish(grid())
        statuses = (base := Rig(probe, processes, KEYS)).statuses
        probe.until(lambda: to_pose.server_is_ready() and through.server_is_ready())
        probe.until(lambda: maps.get_subscription_count() and goals.get_subscription_count())
        status, why = outcome(ask(to_pose, NavigateToPose.Goal(pose=stamped_pose(3, 0)))[1])
        assert (status, "would be in a wall" in why) == (GoalStatus.STATUS_ABORTED, True)

        goals.publish(stamped_pose(2.3, 0, 1.57))
        drive_until(lambda: statuses[-1].mode == "arrived")
        assert (base.body.x, base.body.y, base.body.yaw) == pytest.approx((2.3, 0, 1.57), abs=0.1)

        _, first = ask(to_pose, NavigateToPose.Goal(pose=stamped_pose(-0.3, 2.3)))
        second, cancelled = ask(to_pose, NavigateToPose.Goal(pose=stamped_pose(-0.3, 2.2)))
        assert outcome(first) == (GoalStatus.STATUS_ABORTED, "another goal has taken its place")
        second.cancel_goal_async()
        assert outcome(cancelled)[0] == GoalStatus.STATUS_CANCELED
        drive_until(lambda: statuses[-1].detail == "its goal was cancelled" and not base.body.speed)

        goal, feedback[:] = NavigateThroughPoses.Goal(), []
        getattr(goal.poses, "goals", goal.poses).extend([stamped_pose(3, 1.5), stamped_pose(5.5, 1)])
        assert outcome(ask(through, goal)[1]) == (GoalStatus.STATUS_SUCCEEDED, "")
    assert (base.body.x, base.body.y, min(gaps) > 0.05) == (
        pytest.approx(5.5, abs=0.1),
        pytest.approx(1, abs=0.1),
        True,
    )
    assert {message.number_of_poses_remaining for message in feedback} == {1, 2}
    assert feedback[-1].distance_remaining < 1 < max(message.distance_remaining for message in feedback)
