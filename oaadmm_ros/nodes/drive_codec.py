"""The messages between the planner, the drive and the base."""

import math
from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Command, Response, StopPath
from oaadmm_ros.config.parameters import ACKERMANN, TWIST
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.nodes import codec

LEAST_RATE = 0.01  # AckermannDrive takes a zero for "as fast as possible"
LONGEST_TIMEOUT, LONGEST_RESPONSE = 10.0, 5.0  # s
MOST_SAMPLES = 10_000


def stop_path_to_ros(path: StopPath) -> msg.StopPath:
    poses, angles = (array("f", values.astype(np.float32).tobytes()) for values in (path.poses, path.wheel_angles))
    message = msg.StopPath(reverse=path.reverse, poses=poses, wheel_angles=angles, **path.response._asdict())
    return codec.stamped(message, path.stamp)


def stop_path_from_ros(message: msg.StopPath) -> StopPath:
    """Raises ValueError for one that cannot be followed."""
    poses, angles = np.array(message.poses, np.float32), np.array(message.wheel_angles, np.float32)
    response = Response(**codec.copied(message, Response._fields))
    if not 0 < len(angles) <= MOST_SAMPLES or len(poses) != Pose.size * len(angles):
        raise ValueError(f"{len(angles)} wheel angles do not go with {len(poses)} numbers for poses")
    sound = all(0 <= value < LONGEST_RESPONSE for value in response) and response.steering_gain > 0.1
    if not (sound and np.isfinite(poses).all() and np.isfinite(angles).all()):
        raise ValueError("its numbers are not finite, or out of range")
    return StopPath(
        codec.seconds(message.header.stamp), message.reverse, poses.reshape(-1, Pose.size), angles, response
    )


def checked_command(message: msg.DriveCommand) -> Command:
    """Raises ValueError for one that cannot be obeyed."""
    c = codec.command_from_ros(message)
    numbers = c.acceleration + c.speed + c.steering_angle + c.steering_rate + c.braking + c.steering_spacing
    if not (math.isfinite(numbers) and np.isfinite(c.steering_ahead).all()):
        raise ValueError("its numbers are not finite")
    if not (0 <= c.timeout <= LONGEST_TIMEOUT and c.steering_rate >= 0 and c.steering_spacing > 0):
        raise ValueError("its timeout, steering rate or spacing is out of range")
    return c


def base_message_type(drive: str, parameter: str = "drive") -> Any:
    if drive != ACKERMANN:
        return Twist if drive == TWIST else TwistStamped
    try:
        from ackermann_msgs.msg import AckermannDriveStamped
    except ImportError as error:
        raise InputError(f"parameter {parameter}: the package ackermann_msgs is not installed") from error
    return AckermannDriveStamped


def set_point_to_ros(point: SetPoint, kind: Any, stamp: float, steering_rate: float, frame: str = "") -> Any:
    message = kind()
    if hasattr(message, "drive"):
        # With its sign: carla_ackermann_control takes any positive acceleration for throttle.
        message.drive.acceleration = math.copysign(max(abs(point.acceleration), LEAST_RATE), point.acceleration)
        message.drive.speed, message.drive.steering_angle = float(point.speed), float(point.steering_angle)
        message.drive.steering_angle_velocity = max(steering_rate, LEAST_RATE)
    else:
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z = float(point.speed), float(point.yaw_rate)
    return codec.stamped(message, stamp, frame) if hasattr(message, "header") else message
