"""What a vehicle node hears from its own vehicle: odometry, its laser, and the objects around it."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry

from oaadmm_ros.agent.messages import FURTHEST, NO_OBJECTS, OBJECTS_STALE, Objects, Scan, State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.config.vehicle_file import DETECTIONS, NodeSettings
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.detections import Follower, object_format
from oaadmm_ros.nodes.equipment import Equipment
from oaadmm_ros.nodes.frames import OLDEST, Frames, NoTransform
from oaadmm_ros.nodes.odometry import OdometrySource
from oaadmm_ros.nodes.scans import Scans
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy
from oaadmm_ros.runtime.runner import StepInput

UNPLACED = 8  # object lists that may wait for their transforms
NOWHERE = State(math.nan, math.nan, 0.0, 0.0)


class Inputs:
    def __init__(
        self,
        node: SettingsNode,
        settings: NodeSettings,
        vehicle: Parameters,
        frames: Frames,
        found_at: Callable[[float, float], None],
    ) -> None:
        """`found_at` is told each usable position."""
        self._frames, self._found_at, self._stamp = frames, found_at, -math.inf
        self._unplaced: deque[Any] = deque(maxlen=UNPLACED)
        kind, self._read_objects = object_format(settings.objects_type)
        self._follower = Follower() if settings.objects_type == DETECTIONS else None
        self.perception = Inbox(node, kind, settings.objects_topic, latched() if settings.lockstep else lossy())
        self._counts_on_objects = vehicle.perception_range > 0 and not settings.scenario
        self.odometry, self._equipment = (
            OdometrySource(node, settings, vehicle, frames),
            Equipment(node, settings, vehicle),
        )
        self._objects, self.objects_stamp, self._seen_at = NO_OBJECTS, 0.0, 0.0
        self._scans = Scans(node, settings, vehicle, frames) if settings.scan_topic and not settings.scenario else None
        self.problem = ""

    def step(self, odometry: Odometry) -> StepInput:
        """The period that this odometry begins, still without the neighbours' messages."""
        stamp, frame = codec.seconds(odometry.header.stamp), odometry.header.frame_id
        if stamp < self._stamp - OLDEST:
            self._frames.forget_the_past()
        self._stamp, problem = stamp, ""
        try:
            state, _, age = self.odometry.read(odometry)
            with located("odometry is", " "):
                state = self._frames.of_odometry(frame, stamp).state(state)
        except InputError as error:
            state, age, problem = NOWHERE, 0.0, str(error)
        objects = self._objects_at(stamp, age)
        self.problem = problem or self.problem
        scan = None
        if state.is_plausible and self._scans:
            scan = self._scans.at(stamp, state, odometry.child_frame_id)
            self.problem = self.problem or self._scans.problem
        if abs(state.x) + abs(state.y) < FURTHEST:
            self._found_at(state.x, state.y)
        health = self._equipment.health(stamp, odometry if self._frames.is_shared(frame) else None)
        health = health._replace(problem=health.problem or self._blindness(objects, scan))
        return StepInput(stamp, (), state, objects, age=age, health=health, scan=scan)

    def _blindness(self, objects: Objects, scan: Scan | None) -> str:
        """Why it must not drive on, if perception that it counts on is silent."""
        if self._counts_on_objects and not objects.complete:
            return "perception is silent, although `perception_range` is set"
        return "the laser has fallen silent" if scan and scan.age >= OBJECTS_STALE else ""

    def _objects_at(self, stamp: float, odometry_age: float) -> Objects:
        if message := self.perception.newest():
            self._unplaced.appendleft(message)
        self._place_objects()
        # A sensor's clock may run ahead, but nothing was seen after it arrived.
        self._seen_at = min(self._seen_at, stamp + odometry_age + PERIOD)
        age = stamp - self._seen_at
        if len(self._objects.ids) and age > OBJECTS_STALE:
            self.problem = self.problem or f"the perceived objects are {age:.0f} s old"
        return self._objects.aged(age)

    def _place_objects(self) -> None:
        """The newest list that tf2 can place; it may trail the sensor by a moment."""
        for waiting, message in enumerate(list(self._unplaced)):
            stamp = codec.seconds(message.header.stamp)
            try:
                objects = self._read_objects(message)
                if not self._frames.is_shared(frame := message.header.frame_id):
                    objects = self._frames.at(frame, stamp).objects(objects)
                objects = self._follower.followed(objects, stamp) if self._follower else objects
                self._objects, self.objects_stamp, self._seen_at = objects, stamp, stamp
            except NoTransform as error:
                if self._stamp - self._seen_at > OBJECTS_STALE:
                    self.problem = f"the perceived objects are {error}"
                continue
            except ValueError as error:
                self.problem = f"ignored perceived objects: {error}"
            while len(self._unplaced) > waiting:
                self._unplaced.pop()
            return
