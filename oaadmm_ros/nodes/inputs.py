"""What a vehicle node hears from its own vehicle: odometry, and the objects around it."""

import math
import time
from collections import deque
from collections.abc import Callable

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import FURTHEST, NO_OBJECTS, OBJECTS_STALE, Objects
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.frames import OLDEST, Frames, NoTransform
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy
from oaadmm_ros.runtime.runner import StepInput

OLDEST_ODOMETRY = 1.0  # s
UNPLACED = 8  # object lists that may wait for their transforms


class Inputs:
    def __init__(
        self, node: SettingsNode, settings: NodeSettings, frames: Frames, located: Callable[[float, float], None]
    ) -> None:
        """`located` is told each usable position."""
        self._frames, self._located, self._stamp = frames, located, -math.inf
        self._unplaced: deque[msg.PerceivedObjects] = deque(maxlen=UNPLACED)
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
        if stamp < self._stamp - OLDEST:
            self._frames.forget_the_past()
        self._stamp, problem = stamp, ""
        try:
            state = self._frames.of_odometry(frame, stamp).state(state)
        except InputError as error:
            state, problem = state._replace(x=math.nan), f"odometry is {error}"
        objects = self._objects_at(stamp)
        self.problem = problem or self.problem
        if abs(state.x) + abs(state.y) < FURTHEST:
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
            self._unplaced.appendleft(message)
        self._place_objects()
        age = stamp - self.objects_stamp
        if len(self._objects.ids) and age > OBJECTS_STALE:
            self.problem = self.problem or f"the perceived objects are {age:.0f} s old"
        return self._objects.aged(age)

    def _place_objects(self) -> None:
        """The newest list that tf2 can place; it may trail the sensor by a moment."""
        for waiting, message in enumerate(list(self._unplaced)):
            stamp = codec.seconds(message.header.stamp)
            try:
                objects = codec.objects_from_ros(message)
                if not self._frames.is_shared(frame := message.header.frame_id):
                    objects = self._frames.at(frame, stamp).objects(objects)
                self._objects, self.objects_stamp = objects, stamp
            except NoTransform as error:
                if self._stamp - self.objects_stamp > OBJECTS_STALE:
                    self.problem = f"the perceived objects are {error}"
                continue
            except ValueError as error:
                self.problem = f"ignored perceived objects: {error}"
            while len(self._unplaced) > waiting:
                self._unplaced.pop()
            return
