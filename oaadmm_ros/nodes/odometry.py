"""Reads a robot's own odometry, for the planner and the drive alike."""

import cmath
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from nav_msgs.msg import Odometry

from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.clock import STOPPED, VehicleClock
from oaadmm_ros.nodes.frames import Frames, Placement
from oaadmm_ros.nodes.graph import why_silent
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy

XX, XY, YY, YAW = 0, 1, 7, 35  # in a covariance of six by six
GLITCH = 5.0  # times `max_yaw_rate`
# What ros2_control's steering controllers and vesc_to_odom write there when they know nothing.
PLACEHOLDERS = ((0.0, 7.0, 35.0), (0.2, 0.2, 0.4))


class Reading(NamedTuple):
    state: State  # in the odometry's own frame
    yaw_rate: float
    age: float


def body_state(message: Odometry, offset: float = 0.0, mount: Placement | None = None) -> State:
    """`mount` is the base's frame as seen from the odometry's child frame, and the centre lies `offset` ahead of it."""
    origin, turned, _ = mount or Placement()
    pose, twist, yaw = message.pose.pose, message.twist.twist, codec.yaw_of(message.pose.pose.orientation)
    lever, velocity = origin + cmath.rect(offset, turned), complex(twist.linear.x, twist.linear.y)
    if math.isnan(yaw):
        return State(math.nan, math.nan, yaw, math.nan)
    if message.child_frame_id and message.child_frame_id == message.header.frame_id:
        velocity *= cmath.rect(1, -yaw)
    velocity = (velocity + 1j * twist.angular.z * lever) * cmath.rect(1, -turned)
    place = complex(pose.position.x, pose.position.y) + lever * cmath.rect(1, yaw)
    # No car slides so. Gazebo's odometry has a yaw rate of a whole turn in one step, as the heading passes 180°.
    sideways = velocity.imag if abs(velocity.imag) < abs(velocity.real) else 0.0
    return State(
        place.real, place.imag, yaw + turned, math.copysign(math.hypot(velocity.real, sideways), velocity.real)
    )


def deviation(covariance: Sequence[float], lever: float) -> float:
    """The standard deviation of a point at this distance from the pose, in its worst direction."""
    xx, xy, yy, yaw = (float(covariance[place]) for place in (XX, XY, YY, YAW))
    if (xx, yy, yaw) in PLACEHOLDERS:
        return 0.0
    if not math.isfinite(xx + xy + yy + yaw):
        return math.inf
    widest = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.sqrt(max(widest, 0.0) + max(yaw, 0.0) * lever**2)


class OdometrySource:
    def __init__(self, node: SettingsNode, settings: NodeSettings, vehicle: Parameters, frames: Frames) -> None:
        self._node, self._settings, self._vehicle, self._frames = node, settings, vehicle, frames
        self.inbox = Inbox(node, Odometry, settings.odometry_topic, latched() if settings.lockstep else lossy())
        self.clock, self._heard_at = VehicleClock(node, settings.use_sim_time), -math.inf

    def newest(self) -> Any:
        if message := self.inbox.newest():
            self._heard_at = time.monotonic()
        return message

    def read(self, message: Odometry) -> Reading:
        """Raises InputError if it is not fit to drive by."""
        settings, age, mount = self._settings, 0.0, None
        if not settings.lockstep:
            # A scenario's simulator runs the drive itself, on its own clock.
            shared = self._vehicle.has_drive and not settings.scenario
            age = self.clock.age_of_odometry(codec.seconds(message.header.stamp), self._vehicle.odometry_delay, shared)
        if settings.base_frame and message.child_frame_id not in ("", settings.base_frame, message.header.frame_id):
            try:
                mount = self._frames.mount(settings.base_frame, message.child_frame_id)
            except InputError as error:
                raise InputError(f"odometry is not of `base_frame`, which is {error}") from error
        state, yaw_rate = body_state(message, settings.odometry_offset, mount), message.twist.twist.angular.z
        # Gazebo's glitch at 180° would look like a fast turn on the spot.
        turning = yaw_rate if abs(yaw_rate) < GLITCH * self._vehicle.max_yaw_rate else 0.0
        return Reading(state._replace(speed=self._vehicle.model.speed_for(state.speed, turning)), yaw_rate, age)

    @property
    def why_silent(self) -> str:
        """Why no usable odometry comes."""
        if problem := self.clock.problem:
            return problem
        if time.monotonic() - self._heard_at < STOPPED:
            return f"the stamps on {self.inbox.subscription.topic_name} stand still, so their clock has stopped"
        return why_silent(self._node, self.inbox.subscription)
