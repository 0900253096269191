"""Brings odometry, routes and objects into the frame that the vehicles share, with tf2."""

import cmath
import math
from collections.abc import Callable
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


class CorrectionAge:
    """Of a localiser's newest correction. AMCL stamps it a second ahead, so it counts from its arrival too."""

    def __init__(self) -> None:
        self._stamp, self._arrived = math.nan, 0.0

    def at(self, now: float, stamp: float) -> float:
        """A static transform has the stamp 0, and no age."""
        if stamp != self._stamp:
            self._stamp, self._arrived = stamp, now
        return now - min(self._arrived, stamp) if stamp else 0.0


class _Tree:
    """The transforms that are published in one namespace."""

    def __init__(self, node: SettingsNode, namespace: str, kind: Any, buffer: Any) -> None:
        self.buffer, self.heard = buffer, False
        self._moving = Inbox(node, kind, f"{namespace}/tf", lossy(BACKLOG))
        self._static = Inbox(node, kind, f"{namespace}/tf_static", latched(BACKLOG))

    def listen(self) -> None:
        for inbox, add in (self._static, self.buffer.set_transform_static), (self._moving, self.buffer.set_transform):
            for message in inbox:
                self.heard |= inbox is self._moving
                for transform in message.transforms:
                    add(transform, "tf")

    def close(self) -> None:
        self._moving.close()
        self._static.close()


class Frames:
    def __init__(self, node: SettingsNode, shared: str) -> None:
        self._node, self._shared = node, shared
        self._odometry_frame, self._now, self._correction_age = shared, 0.0, CorrectionAge()
        self._tf2: Any = None
        self._trees: list[_Tree] = []

    def is_shared(self, frame: str) -> bool:
        return frame.lstrip("/") in ("", self._shared.lstrip("/"))

    def of_odometry(self, frame: str, stamp: float) -> Placement:
        self._odometry_frame, self._now = self._shared if self.is_shared(frame) else frame, stamp
        return self.at(frame, stamp)

    def at(self, frame: str, stamp: float | None) -> Placement:
        """The newest if `stamp` is None. The localiser's correction is always the newest."""
        if self.is_shared(frame):
            return Placement()
        shared, fixed, source = (name.lstrip("/") for name in (self._shared, self._odometry_frame, frame))

        def look_up(buffer: Any) -> Any:
            if stamp is not None and fixed != shared:
                newest = codec.seconds(buffer.lookup_transform_core(shared, fixed, Time()).header.stamp)
                if (age := self._correction_age.at(self._now, newest)) > OLDEST:
                    raise NoTransform(f"in the frame {frame!r}, whose last correction to {shared!r} is {age:.1f} s old")
            # A sensor's frame moves with the vehicle, so it has to be placed at its very time.
            return buffer.lookup_transform_full_core(shared, Time(), source, _time(stamp), fixed)

        return self._placement(frame, shared, look_up)

    def mount(self, frame: str, carrier: str) -> Placement:
        """Of one frame on the body in another."""
        names = carrier.lstrip("/"), frame.lstrip("/")
        return self._placement(frame, carrier, lambda buffer: buffer.lookup_transform_core(*names, Time()))

    def _placement(self, frame: str, target: str, look_up: Callable[[Any], Any]) -> Placement:
        buffers, complaint = self._listen(frame, target), None
        for buffer in buffers:
            try:
                found = look_up(buffer).transform
            except self._tf2.TransformException as error:
                complaint = error
                continue
            rotation, shift = found.rotation, found.translation
            if 1 - 2 * (rotation.x**2 + rotation.y**2) < math.cos(STEEPEST):
                raise InputError(f"in the frame {frame!r}, which is not level with {target!r}")
            return Placement(complex(shift.x, shift.y), codec.yaw_of(rotation), shift.z)
        raise NoTransform(f"in the frame {frame!r}, which tf2 cannot bring into {target!r}: {complaint}")

    def _listen(self, frame: str, target: str) -> list[Any]:
        """Only from the first need on, since /tf is a busy topic.

        Nav2 gives each robot a `tf` in its own namespace. So the nearest that speaks shuts out those further up.
        """
        if self._tf2 is None:
            try:
                import tf2_py
                from tf2_msgs.msg import TFMessage
            except ImportError as error:
                refusal = f"in the frame {frame!r}, not {target!r}, and tf2_py is not installed to transform it"
                raise InputError(refusal) from error
            self._tf2, parts = tf2_py, self._node.get_namespace().rstrip("/").split("/")
            namespaces = ["/".join(parts[:depth]) for depth in range(len(parts), 0, -1)]
            self._trees = [_Tree(self._node, namespace, TFMessage, tf2_py.BufferCore()) for namespace in namespaces]
        for place, tree in enumerate(self._trees):
            tree.listen()
            while tree.heard and len(self._trees) > place + 1:
                self._trees.pop().close()
        return [tree.buffer for tree in self._trees]

    def forget_the_past(self) -> None:
        """After the clock was set back, tf2 would take every new transform for an old one."""
        for tree in self._trees:
            tree.buffer.clear()


def _time(stamp: float | None) -> Time:
    return Time(nanoseconds=max(round((stamp or 0.0) * 1e9), 0))
