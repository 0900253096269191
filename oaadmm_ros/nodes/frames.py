"""Brings odometry, routes and objects into the frame that the vehicles share, with tf2."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from rclpy.time import Time

from oaadmm_ros.agent.messages import ObjectRow, Objects, State
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy

OLDEST = 1.0  # s; a localiser's correction changes slowly, so its last one serves for this long
STEEPEST = 0.3  # rad between the two frames' vertical axes
BACKLOG = 200  # transforms between two planning steps


class NoTransform(InputError):
    """It may yet come."""


class Placement(NamedTuple):
    """Of one frame in another, seen from above."""

    origin: complex = 0j
    yaw: float = 0.0
    height: float = 0.0

    def points(self, points: np.ndarray) -> np.ndarray:
        """With or without heights."""
        placed = points[:, :2] @ (1, 1j) * cmath.rect(1, self.yaw) + self.origin
        return np.column_stack((placed.real, placed.imag, points[:, 2:] + self.height))

    def state(self, state: State) -> State:
        position = complex(state.x, state.y) * cmath.rect(1, self.yaw) + self.origin
        return State(position.real, position.imag, state.yaw + self.yaw, state.speed)

    def objects(self, objects: Objects) -> Objects:
        boxes, places = objects.boxes.copy(), [ObjectRow.x, ObjectRow.y]
        boxes[:, places] = self.points(boxes[:, places])
        boxes[:, ObjectRow.velocity] = Placement(yaw=self.yaw).points(boxes[:, ObjectRow.velocity])
        boxes[:, ObjectRow.yaw] += self.yaw
        return objects._replace(boxes=boxes, heights=None if objects.heights is None else objects.heights + self.height)


class Frames:
    def __init__(self, node: SettingsNode, shared: str) -> None:
        self._node, self._shared = node, shared
        self._odometry_frame = shared
        self._tf2: Any = None

    def is_shared(self, frame: str) -> bool:
        return frame.lstrip("/") in ("", self._shared.lstrip("/"))

    def of_odometry(self, frame: str, stamp: float) -> Placement:
        self._odometry_frame = self._shared if self.is_shared(frame) else frame
        return self.at(frame, stamp)

    def at(self, frame: str, stamp: float | None) -> Placement:
        """The newest if `stamp` is None."""
        if self.is_shared(frame):
            return Placement()
        self._listen(frame)
        shared, fixed, source = (name.lstrip("/") for name in (self._shared, self._odometry_frame, frame))
        try:
            # A sensor's frame moves with the vehicle, so it has to be placed at its very time.
            corrected = self._corrected_at(shared, fixed, stamp)
            found = self._buffer.lookup_transform_full_core(shared, corrected, source, _time(stamp), fixed).transform
        except self._tf2.TransformException as error:
            raise NoTransform(f"in the frame {frame!r}, which tf2 cannot bring into {shared!r}: {error}") from error
        rotation, shift = found.rotation, found.translation
        if 1 - 2 * (rotation.x**2 + rotation.y**2) < math.cos(STEEPEST):
            raise InputError(f"in the frame {frame!r}, which is not level with {shared!r}")
        return Placement(complex(shift.x, shift.y), codec.yaw_of(rotation), shift.z)

    def _corrected_at(self, shared: str, fixed: str, stamp: float | None) -> Time:
        if stamp is None or fixed == shared:
            return Time()
        newest = codec.seconds(self._buffer.lookup_transform_core(shared, fixed, Time()).header.stamp)
        exact, _ = self._buffer.can_transform_core(shared, fixed, _time(stamp))
        return Time() if not exact and abs(stamp - newest) < OLDEST else _time(stamp)

    def _listen(self, frame: str) -> None:
        """Only from the first need on, since /tf is a busy topic."""
        if self._tf2 is None:
            try:
                import tf2_py
                from tf2_msgs.msg import TFMessage
            except ImportError as error:
                refusal = f"in the frame {frame!r}, not {self._shared!r}, and tf2_py is not installed to transform it"
                raise InputError(refusal) from error
            self._tf2, self._buffer = tf2_py, tf2_py.BufferCore()
            self._moving = Inbox(self._node, TFMessage, "/tf", lossy(BACKLOG))
            self._static = Inbox(self._node, TFMessage, "/tf_static", latched(BACKLOG))
        for inbox, add in (self._static, self._buffer.set_transform_static), (self._moving, self._buffer.set_transform):
            for message in inbox:
                for transform in message.transforms:
                    add(transform, "tf")

    def forget_the_past(self) -> None:
        """After the clock was set back, tf2 would take every new transform for an old one."""
        if self._tf2:
            self._buffer.clear()


def _time(stamp: float | None) -> Time:
    return Time(nanoseconds=max(round((stamp or 0.0) * 1e9), 0))
