"""Drives the course on a real base, and records how that answers."""

import cmath
import math
import time
from threading import Event

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.calibration.course import Course
from oaadmm_ros.calibration.recording import LONGEST_GAP, Recording
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.drive.dead_reckoning import Pose
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.base_link import BaseLink
from oaadmm_ros.nodes.clock import Metronome
from oaadmm_ros.nodes.frames import Frames
from oaadmm_ros.nodes.odometry import OdometrySource
from oaadmm_ros.nodes.support import SettingsNode

DISCOVERY_TIME, PATIENCE = 1.5, 8.0  # s
STALLED = 4.0  # s


class Guide:
    def __init__(self, node: SettingsNode, settings: NodeSettings, vehicle: Parameters) -> None:
        self._node, self._vehicle, self._base = node, vehicle, BaseLink(node, settings, vehicle)
        self._odometry = OdometrySource(node, settings, vehicle, Frames(node, settings.frame_id))
        self._metronome, self.recording = Metronome(self._odometry.clock), Recording()
        self._pose, self._speed, self._sensed_at, self._sent = Pose(), 0.0, -math.inf, SetPoint()

    def drive(self, course: Course, stop: Event) -> None:
        """However it ends, the base is braked to rest first."""
        self._connect(stop)
        start, began = self._pose.inverse, self._odometry.clock.now()
        moved_at = began
        try:
            while not stop.is_set() and (now := self._next_tick()) < began + course.duration:
                pose, moved_at = (
                    start.then(self._pose),
                    now if abs(self._speed) > self._vehicle.standstill else moved_at,
                )
                if now - self._sensed_at > LONGEST_GAP:
                    raise InputError(f"odometry has stopped: {self._odometry.why_silent}")
                if course.is_about_to_leave(pose, self._speed):
                    raise InputError(
                        "the vehicle was about to leave its room; check `wheelbase`, and the steering's sign and centre"
                    )
                if now - moved_at > STALLED and self._sent.speed:
                    raise InputError(f"the base does not move off; is it enabled, and does it obey {self._base.topic}?")
                self._send(course.set_point(now - began, pose), now)
        finally:
            self._brake()

    def _connect(self, stop: Event) -> None:
        started, problem = time.monotonic(), ""
        while not stop.wait(CONTROL_PERIOD) and (problem or time.monotonic() < started + DISCOVERY_TIME):
            try:
                self._sense()
                problem = self._odometry.clock.problem or self._base.problem
            except InputError as error:
                problem = str(error)
            if not self._odometry.clock.now() - self._sensed_at < LONGEST_GAP:
                problem = problem or f"no odometry: {self._odometry.why_silent}"
            if problem and time.monotonic() > started + PATIENCE:
                raise InputError(problem)
        if self._node.count_publishers("drive_status"):
            raise InputError("the vehicle's `drive` node is running; stop it first, since both would steer")
        if abs(self._speed) > self._vehicle.standstill:
            raise InputError("the vehicle is moving; it has to start from rest")

    def _next_tick(self) -> float:
        while (now := self._metronome.wait()) is None:
            if problem := self._odometry.clock.problem:
                raise InputError(problem)
        self._sense()
        return now

    def _sense(self) -> None:
        if message := self._odometry.newest():
            stamp, (state, yaw_rate, age) = codec.seconds(message.header.stamp), self._odometry.read(message)
            if state.is_plausible:
                self.recording.sense(stamp, state, yaw_rate, age)
                self.recording.frame = message.header.frame_id
                axle = complex(state.x, state.y) - cmath.rect(self._vehicle.model.axle_distance, state.yaw)
                self._pose, self._speed, self._sensed_at = Pose(axle, state.yaw), state.speed, stamp + age

    def _send(self, point: SetPoint, now: float) -> None:
        self._sent = point
        self._base.send(point, now)
        self.recording.set_points.append((now, point.speed, point.steering_angle))

    def _brake(self) -> None:
        """By the wall clock, since the other may be what has failed."""
        speed, most = self._sent.speed, self._vehicle.max_braking * CONTROL_PERIOD
        for step in range(math.ceil(speed / most) + 4):
            self._base.send(SetPoint(max(speed - most * (step + 1), 0.0)), self._odometry.clock.now())
            time.sleep(CONTROL_PERIOD)
