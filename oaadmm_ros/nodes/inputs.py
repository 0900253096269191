"""What a vehicle node hears from its own vehicle: odometry, and the objects around it."""

import math
import time
from collections.abc import Callable

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import FURTHEST, NO_OBJECTS, OBJECTS_STALE, Objects
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy
from oaadmm_ros.runtime.runner import StepInput

OLDEST_ODOMETRY = 1.0  # s


class Inputs:
    def __init__(self, node: SettingsNode, settings: NodeSettings, located: Callable[[float, float], None]) -> None:
        """`located` is told each usable position."""
        self._located = located
        self._settings, qos = settings, latched() if settings.lockstep else lossy()
        self._perception = Inbox(node, msg.PerceivedObjects, "objects", qos)
        self.odometry = Inbox(node, Odometry, "odom", qos)
        self._objects, self.objects_stamp = NO_OBJECTS, 0.0
        # The node's own clock would follow /clock only as often as its executor runs.
        self._clock = Inbox(node, Clock, "/clock", lossy()) if settings.use_sim_time else None
        self._simulated_time = -math.inf
        self.problem = ""

    def step(self, odometry: Odometry) -> StepInput:
        """The period that this odometry begins, still without the neighbours' messages."""
        stamp, frame = codec.seconds(odometry.header.stamp), odometry.header.frame_id
        state = codec.state_from_ros(odometry, self._settings.odometry_offset)
        objects = self._objects_at(stamp)
        if frame not in ("", self._settings.frame_id):
            self.problem = f"odometry is in the frame {frame!r}, not {self._settings.frame_id!r}"
            state = state._replace(x=math.nan)
        elif abs(state.x) + abs(state.y) < FURTHEST:
            self._located(state.x, state.y)
        return StepInput(stamp, (), state, objects, age=self._age_of(stamp))

    def _age_of(self, stamp: float) -> float:
        """0 if the stamps are not from this computer's clock."""
        if self._clock and (message := self._clock.newest()):
            self._simulated_time = codec.seconds(message.clock)
        age = (self._simulated_time if self._clock else time.time()) - stamp
        return age if 0 < age < OLDEST_ODOMETRY else 0.0

    def _objects_at(self, stamp: float) -> Objects:
        if message := self._perception.newest():
            try:
                self._objects = codec.objects_from_ros(message)
                self.objects_stamp = codec.seconds(message.header.stamp)
            except ValueError as error:
                self.problem = f"ignored perceived objects: {error}"
        age = stamp - self.objects_stamp
        if len(self._objects.ids) and age > OBJECTS_STALE:
            self.problem = f"the perceived objects are {age:.0f} s old"
        return self._objects.aged(age)
