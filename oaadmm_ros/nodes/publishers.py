"""What a vehicle node tells its own drive and its operator."""

import math
import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Command, Output, Status
from oaadmm_ros.config.parameters import ACKERMANN, Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.drive.speed_ramp import SpeedRamp
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.drive_codec import base_message_type, set_point_to_ros, stop_path_to_ros
from oaadmm_ros.nodes.support import SettingsNode, latched
from oaadmm_ros.runtime.runner import StepInput

DIAGNOSTICS_PERIOD = 1.0  # s, unless the level changes


class Publishers:
    def __init__(
        self, node: SettingsNode, name: str, vehicle: Parameters, settings: NodeSettings, refused: Mapping[str, int]
    ) -> None:
        """`refused` counts the messages that the fleet's key keeps out, as they come."""
        self._node, self._name, self._vehicle, self._refused = node, name, vehicle, refused
        self._label = f"{settings.fleet_namespace}/{name}" if settings.fleet_namespace else name
        qos = latched() if settings.lockstep else 4
        self._commands = node.create_publisher(msg.DriveCommand, "command", qos)
        self._status = node.create_publisher(msg.VehicleStatus, "status", latched(4))
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._level, self._diagnosed_at, self._stamp = DiagnosticStatus.OK, -DIAGNOSTICS_PERIOD, 0.0
        self._stop_paths = node.create_publisher(msg.StopPath, "stop_path", qos) if vehicle.has_drive else None
        self._ackermann, self._ramp, self._commanded_at = None, SpeedRamp(vehicle), -math.inf
        if settings.ackermann:
            self._ackermann = node.create_publisher(base_message_type(ACKERMANN, "ackermann"), "ackermann_cmd", 4)

    def drive(self, command: Command, speed: float) -> None:
        """`speed` is the measured one."""
        if self._stop_paths and command.stop_path:
            self._stop_paths.publish(stop_path_to_ros(command.stop_path))
        self._commands.publish(codec.command_to_ros(command))
        if self._ackermann:
            point, kind = self._set_point(command, abs(speed)), self._ackermann.msg_type
            self._ackermann.publish(set_point_to_ros(point, kind, command.stamp, command.steering_rate))

    def _set_point(self, command: Command, speed: float) -> SetPoint:
        """Most bases ignore the acceleration, so the speed has to carry it."""
        elapsed, self._commanded_at = command.stamp - self._commanded_at, command.stamp
        if not 0 < elapsed <= command.timeout:
            self._ramp.restart(speed)
            elapsed = PERIOD
        self._ramp.follow(command, speed, command.stamp, elapsed)
        share = self._vehicle.model.axle_speed_share(command.steering_angle)
        axle = self._ramp.speed * share * (-1 if command.reverse else 1)
        return SetPoint(axle, 0.0, command.steering_angle, command.acceleration)

    def report(self, output: Output, step: StepInput | None) -> None:
        """`step` is None for a report that answers no odometry and no tick."""
        self._stamp = step.stamp if step else self._stamp
        message = codec.status_to_ros(output.status, self._stamp, self._name)
        message.round, message.commanded = step.round if step else -1, output.command is not None
        message.sequence = output.message.sequence if output.message else 0
        self._status.publish(message)
        self._diagnose(output.status)

    def _diagnose(self, status: Status) -> None:
        warning = status.detail or status.mode == "safety_stop"
        level = (
            DiagnosticStatus.ERROR
            if status.mode in ("fault", "blocked")
            else DiagnosticStatus.WARN
            if warning
            else DiagnosticStatus.OK
        )
        overdue = time.monotonic() - self._diagnosed_at > DIAGNOSTICS_PERIOD
        if not (overdue or level > self._level):
            return
        self._level, self._diagnosed_at = level, time.monotonic()
        text = status.mode + (f": {status.detail}" if status.detail else "")
        if status.detail:
            self._node.get_logger().warning(text, throttle_duration_sec=5)
        figures = [
            KeyValue(key=key, value=f"{getattr(status, key):.4g}")
            for key in ("neighbours", "step_ms", "solver_ms", "primal_residual", "rho")
        ]
        figures.append(KeyValue(key="yields_to", value=", ".join(status.yields_to)))
        figures.append(KeyValue(key="blocked_by", value=status.blocked_by))
        figures += [KeyValue(key=f"{kind}_messages", value=str(count)) for kind, count in self._refused.items()]
        entry = DiagnosticStatus(
            level=level, name=f"oaadmm: {self._label}", hardware_id=self._label, message=text, values=figures
        )
        self._diagnostics.publish(codec.stamped(DiagnosticArray(status=[entry]), self._stamp))
