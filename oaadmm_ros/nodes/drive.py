"""The `drive` node: commands and odometry in, set-points for the base out. It outlives the planner."""

import gc
import math
import time
from threading import Event

from rclpy.executors import SingleThreadedExecutor

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.drive.drive import STANDING, Drive, SetPoint
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec, drive_codec
from oaadmm_ros.nodes.base_link import BaseLink
from oaadmm_ros.nodes.clock import Metronome
from oaadmm_ros.nodes.frames import Frames
from oaadmm_ros.nodes.graph import wrong_publisher
from oaadmm_ros.nodes.odometry import OdometrySource
from oaadmm_ros.nodes.support import Inbox, SettingsNode, lossy, run_node

LONGEST_TICK = 0.1  # s that one set-point may cover
CLOCK_JUMP = 1.0  # s; after a step forwards of this much, or any step back, what was known no longer holds
CHORES = 0.5  # s between looks at the ROS graph
DISCOVERY_TIME = 2.0  # s in which a missing topic is not yet worth a line in the log
LONGEST_FAREWELL, LAST_ZEROS = 15.0, 4  # s for a stop on shutting down, and the zeros that end it


class DriveNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("drive", NodeSettings, Parameters)
        settings: NodeSettings = self.settings(NodeSettings)
        self._vehicle: Parameters = self.settings(Parameters)
        self._base = BaseLink(self, settings, self._vehicle)
        self._odometry = OdometrySource(self, settings, self._vehicle, Frames(self, settings.frame_id))
        self._commands = Inbox(self, msg.DriveCommand, "command", lossy())
        self._stop_paths = Inbox(self, msg.StopPath, "stop_path", lossy())
        self._status = self.create_publisher(msg.DriveStatus, "drive_status", 1)
        self._drive: Drive | None = None  # until there is odometry
        self._sensed = -math.inf, State(0.0, 0.0, 0.0, 0.0)
        self._metronome, self._started = Metronome(self._odometry.clock), time.monotonic()
        self._odometry_problem = self._graph_problem = ""
        self.get_logger().info(f"sends {self._vehicle.drive} on {self._base.topic}")

    def work(self, stop: Event) -> int:
        executor, chores_due = SingleThreadedExecutor(), 0.0
        executor.add_node(self)
        gc.freeze()
        while not stop.is_set():
            if self._graph_problem or time.monotonic() >= chores_due:
                self._graph_problem = self._base.problem or wrong_publisher(self, self._commands.subscription)
                chores_due = time.monotonic() + CHORES
            if self._turn(obeying=True):
                executor.spin_once(0)
        # Many bases keep their last set-point for ever.
        deadline = time.monotonic() + LONGEST_FAREWELL
        while self._drive and self._drive.moves and not self._odometry.clock.problem and time.monotonic() < deadline:
            self._turn(obeying=False)
        for _ in range(LAST_ZEROS):
            self._metronome.wait()
            self._send(SetPoint(), STANDING, "it is shutting down")
        return 0

    def _turn(self, obeying: bool) -> bool:
        """Returns whether a set-point was due."""
        before, now = self._metronome.beat, self._metronome.wait()
        if now is None:
            if problem := self._odometry.clock.problem:
                self._send(SetPoint(), STANDING, problem)
            return bool(problem)
        elapsed = now - before
        if not 0 < elapsed < CLOCK_JUMP:
            self._drive, elapsed = None, CONTROL_PERIOD
        self._sense(now)
        drive, problem = self._drive, self._graph_problem
        if not (drive and drive.sees(now)):
            starting = abs(now - self._sensed[0]) < CLOCK_JUMP and not drive
            silence = "it waits for a second pose" if starting else f"no odometry: {self._odometry.why_silent}"
            problem = self._odometry_problem or silence
        self._hear_planner(drive if obeying and not problem else None, now)
        point = drive.tick(now, min(elapsed, LONGEST_TICK)) if drive else SetPoint()
        self._send(point, drive.mode if drive else STANDING, problem)
        return True

    def _sense(self, now: float) -> None:
        if (message := self._odometry.newest()) is None:
            return
        try:
            state, yaw_rate, _ = self._odometry.read(message)
            if not (state.is_plausible and math.isfinite(yaw_rate)):
                raise InputError("odometry is not finite")
        except InputError as error:
            self._odometry_problem = str(error)
            return
        stamp, (earlier, before), self._odometry_problem = codec.seconds(message.header.stamp), self._sensed, ""
        self._sensed = stamp, state
        if self._drive is None and 0 < stamp - earlier < CLOCK_JUMP:
            self._drive = Drive(self._vehicle, now)
            # A first speed can be wild, as Gazebo's is. Taken over, it would set a standing vehicle going.
            speed = min(abs(state.speed), abs(before.speed), math.dist(state[:2], before[:2]) / (stamp - earlier))
            if speed > self._vehicle.standstill:
                model = self._vehicle.model
                tightest = model.curvature(self._vehicle.max_steering_angle)
                angle = model.steering_for(max(min(yaw_rate / state.speed, tightest), -tightest))
                self._drive.take_over(now, math.copysign(speed, state.speed), angle)
        if self._drive:
            self._drive.sense(stamp, state)

    def _hear_planner(self, drive: Drive | None, now: float) -> None:
        """A malformed message counts as lost."""
        path, command = self._stop_paths.newest(), self._commands.newest()
        try:
            if drive and command:
                drive.accept(drive_codec.checked_command(command), now)
            if drive and path:
                drive.keep(drive_codec.stop_path_from_ros(path))
        except ValueError as error:
            self.get_logger().warning(f"ignored a message from the planner: {error}", throttle_duration_sec=5)

    def _send(self, point: SetPoint, mode: str, problem: str) -> None:
        now = max(self._metronome.beat, 0.0)
        self._base.send(point, now)
        status = msg.DriveStatus(mode=mode, problem=problem, speed=point.speed, steering_angle=point.steering_angle)
        self._status.publish(codec.stamped(status, now))
        if problem and time.monotonic() > self._started + DISCOVERY_TIME:
            self.get_logger().warning(problem, throttle_duration_sec=5)


def main() -> int:
    return run_node(DriveNode, DriveNode.work)
