"""One vehicle's topics on carla-ros-bridge."""

import math
from typing import Any

from carla_msgs.msg import CarlaCollisionEvent, CarlaEgoVehicleControl, CarlaEgoVehicleInfo
from geometry_msgs.msg import Pose, Twist
from nav_msgs.msg import Odometry
from rclpy.duration import Duration

from oaadmm_ros.agent.control.watchdog import Watchdog
from oaadmm_ros.agent.messages import State
from oaadmm_ros.carla.pedals import Pedals
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.odometry import body_state
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.scenario import Participant

DEPTH, SHELF = 100.0, 10.0  # m under the road at which the first car is put away, and between cars there


class Ego:
    def __init__(self, node: SettingsNode, participant: Participant, role: str, steering_gain: float) -> None:
        self.participant, self.role, self.body = participant, role, Body(participant)
        self.drive, self._pedals, self._steering_gain = (
            Watchdog(participant.parameters.max_braking, participant.parameters.standstill),
            Pedals(),
            steering_gain,
        )
        self._odometry = Inbox(node, Odometry, f"/carla/{role}/odometry", 10)
        self._infos = Inbox(node, CarlaEgoVehicleInfo, f"/carla/{role}/vehicle_info", latched())
        self.collisions = Inbox(node, CarlaCollisionEvent, f"/carla/{role}/collision", 10)
        self._controls = node.create_publisher(CarlaEgoVehicleControl, f"/carla/{role}/vehicle_control_cmd", 10)
        self._poses = node.create_publisher(Pose, f"/carla/{role}/control/set_transform", 10)
        self._velocities = node.create_publisher(Twist, f"/carla/{role}/control/set_target_velocity", 10)
        self.hideout: Any = None  # a Pose, once the car is to be out of the way
        self.height = 0.0
        self.actor: int | None = None
        self.stamp: float | None = None
        self.state = State(0.0, 0.0, 0.0, 0.0)  # midway between the axles, where the model has its centre
        self.unanswered = False
        self._tick, self._axle_middle, self._full_lock = PERIOD, 0.0, 1.0

    def poll(self) -> None:
        if info := self._infos.newest():
            self._read_info(info)
        if odometry := self._odometry.newest():
            stamp, body = codec.seconds(odometry.header.stamp), self.body
            self._tick = (
                min(stamp - self.stamp, 2 * PERIOD) if self.stamp is not None and stamp > self.stamp else PERIOD
            )
            self.stamp, self.unanswered, self.state = stamp, True, body_state(odometry, self._axle_middle)
            self.height = odometry.pose.pose.position.z
            if math.isfinite(sum(self.state)) and not self.is_away:
                body.x, body.y, body.yaw, speed = body_state(odometry)
                body.speed, body.reversing = abs(speed), speed < 0
                body.track_progress()

    @property
    def missing(self) -> str:
        """What the bridge has not yet provided."""
        if self.stamp is None:
            return f"/carla/{self.role}/odometry is silent: was the vehicle spawned?"
        if self.actor is None or not self._controls.get_subscription_count():
            return f"the bridge takes no commands for {self.role}: is it in ego_vehicle_role_name?"
        if not (self.participant.parameters.stop_at_goal or self._poses.get_subscription_count()):
            return f"the bridge cannot move {self.role} away: was its actor.pseudo.control spawned?"
        return ""

    def put_away(self, shelf: int) -> None:
        """Under the map. Destroying an actor makes the bridge drop subscriptions that its executor is using."""
        position = {"x": self.body.x, "y": self.body.y, "z": self.height - DEPTH - SHELF * shelf}
        self.hideout = codec.fill(Pose(), {"position": position, "orientation": {"w": 1.0}})

    @property
    def is_away(self) -> bool:
        return self.hideout is not None and self.height < self.hideout.position.z + DEPTH / 2

    def answer(self, now: float) -> None:
        """One control for each tick, moving or not: none stalls the bridge for a second, and two upset its lockstep."""
        if not self.unanswered:
            return
        self.unanswered = False
        if self.hideout:
            # In each tick, or it would fall until CARLA destroys it.
            self._poses.publish(self.hideout)
            self._velocities.publish(Twist())
        speed = self.state.speed if math.isfinite(self.state.speed) else 0.0
        demand = self.drive.demand(now, abs(speed), self._tick)
        throttle, brake = self._pedals.press(demand.acceleration, -speed if demand.reverse else speed, self._tick)
        throttle, brake = (0.0, 1.0) if self.is_away else (throttle, brake)
        # CARLA steers right for positive values.
        steer = max(min(-demand.steering_angle / (self._full_lock * self._steering_gain), 1.0), -1.0)
        control = CarlaEgoVehicleControl(throttle=throttle, steer=steer, brake=brake, reverse=demand.reverse)
        self._controls.publish(codec.stamped(control, self.stamp or 0.0))

    def halt(self, patience: float) -> None:
        """The last word before the adapter ends; it waits until the bridge has it."""
        self._controls.publish(codec.stamped(CarlaEgoVehicleControl(brake=1.0, hand_brake=True), self.stamp or 0.0))
        for publisher in self._controls, self._poses:
            publisher.wait_for_all_acked(Duration(seconds=patience))

    def _read_info(self, info: Any) -> None:
        front = [wheel for wheel in info.wheels if wheel.max_steer_angle > 0]
        rear = [wheel for wheel in info.wheels if wheel.max_steer_angle <= 0]
        if not front or not rear:
            raise InputError(f"{self.role}: its vehicle_info has no steered or no fixed wheels")
        front_axle, rear_axle = (sum(wheel.position.x for wheel in wheels) / len(wheels) for wheels in (front, rear))
        wheelbase = self.participant.parameters.wheelbase
        if abs(front_axle - rear_axle - wheelbase) > 0.2 * wheelbase:
            raise InputError(
                f"{self.participant.id!r}: set its wheelbase to {front_axle - rear_axle:.2f}, as {info.type} has"
            )
        self.actor, self._axle_middle = info.id, (front_axle + rear_axle) / 2
        self._full_lock = min(math.radians(70), *(wheel.max_steer_angle for wheel in front))
