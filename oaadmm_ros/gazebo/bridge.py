"""One car's ROS topics. It passes on what ros_gz_bridge would, and the objects, routes and goals of the scenario."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as RouteMessage

import oaadmm_ros.msg as msg
from oaadmm_ros.config.names import ros_name
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.support import Inbox, SettingsNode, is_heard, latched
from oaadmm_ros.nodes.vehicle_link import VehicleLink
from oaadmm_ros.report.scene import MAP_FRAME, quaternion, xyz
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.route import Route


class CarBridge(VehicleLink):
    def __init__(self, node: SettingsNode, name: str) -> None:
        super().__init__(node, name, lockstep=False)
        space = ros_name(name)
        self._twists = Inbox(node, Twist, f"{space}/cmd_vel", 10)
        self._drive_statuses = Inbox(node, msg.DriveStatus, f"{space}/drive_status", 10)
        self._routes = node.create_publisher(RouteMessage, f"{space}/route", latched())
        self._goals = node.create_publisher(PoseStamped, f"{space}/goal_pose", 1)
        self.goal: GoalPose | None = None
        self._sent: GoalPose | None = None
        self._twist: Any = None
        self._drive_status: Any = None

    def send_odometry(self, time: float, reading: list[float]) -> None:
        x, y, *turn, forwards, sideways, yaw_rate = reading
        pose = {"position": xyz(x, y), "orientation": dict(zip("xyzw", turn, strict=True))}
        twist = {"linear": xyz(forwards, sideways), "angular": xyz(0, 0, yaw_rate)}
        fields = {"child_frame_id": f"{self._space}/base_link", "pose": {"pose": pose}, "twist": {"twist": twist}}
        self._odometry.publish(codec.stamped(codec.fill(Odometry(), fields), time, MAP_FRAME))

    def send_goal(self) -> None:
        """Once, when a planner listens. The topic has no way to say that any yaw will do."""
        if (goal := self.goal) and goal is not self._sent and self.status() and is_heard(self._goals):
            turn = quaternion(0.0 if math.isnan(goal.yaw) else goal.yaw)
            pose = codec.fill(PoseStamped(), {"pose": {"position": xyz(goal.x, goal.y), "orientation": turn}})
            self._goals.publish(codec.stamped(pose, 0.0, MAP_FRAME))
            self._sent = goal

    def send_route(self, route: Route) -> None:
        self.goal = None
        poses = [codec.fill(PoseStamped(), {"pose": {"position": xyz(x, y)}}) for x, y in route.points.tolist()]
        self._routes.publish(codec.stamped(RouteMessage(poses=poses), 0.0, MAP_FRAME))

    def has_twist_for(self, time: float) -> bool:
        """A Twist has no stamp, but the drive's status has, beside the same speed."""
        self._drive_status = status = self._drive_statuses.newest() or self._drive_status
        self._twist = twist = self._twists.newest() or self._twist
        in_time = status and abs(codec.seconds(status.header.stamp) - time) < 1e-6
        return bool(in_time and twist and twist.linear.x == status.speed)

    def take_twist(self) -> tuple[float, float] | None:
        twist, self._twist = self._twists.newest() or self._twist, None
        return twist and (twist.linear.x, twist.angular.z)

    def has_planned(self, time: float) -> bool:
        """While Gazebo waits for another, an idle status may follow the answer."""
        for status in self._statuses:
            self._status = status if status.round >= 0 else self._status
        status = self._status
        return bool(status and status.round >= 0 and abs(codec.seconds(status.header.stamp) - time) < 1e-6)

    def forget_planner(self) -> None:
        self.status()
        self._status = self._sent = None
