"""What a vehicle node tells its own drive and its operator."""

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Command, Output, Status
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.support import SettingsNode, latched
from oaadmm_ros.runtime.runner import StepInput

DIAGNOSTICS_PERIOD = 1.0  # s, unless the level changes


class Publishers:
    def __init__(self, node: SettingsNode, name: str, vehicle: Parameters, settings: NodeSettings) -> None:
        self._node, self._name, self._vehicle = node, name, vehicle
        self._label = f"{settings.fleet_namespace}/{name}" if settings.fleet_namespace else name
        self._commands = node.create_publisher(msg.DriveCommand, "command", latched() if settings.lockstep else 4)
        self._status = node.create_publisher(msg.VehicleStatus, "status", latched(4))
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._level, self._diagnosed_at, self._stamp = DiagnosticStatus.OK, -DIAGNOSTICS_PERIOD, 0.0
        self._ackermann = None
        if settings.ackermann:
            try:
                from ackermann_msgs.msg import AckermannDriveStamped
            except ImportError as error:
                raise InputError("parameter ackermann: the package ackermann_msgs is not installed") from error
            self._ackermann = node.create_publisher(AckermannDriveStamped, "ackermann_cmd", 4)

    def drive(self, command: Command) -> None:
        self._commands.publish(codec.command_to_ros(command))
        if self._ackermann:
            # AckermannDrive has magnitudes for rates, and takes a zero for "as fast as possible".
            drive = {
                "speed": command.speed,
                "acceleration": max(abs(command.acceleration), 0.01),
                "steering_angle": command.steering_angle,
                "steering_angle_velocity": max(command.steering_rate, 0.01),
            }
            self._ackermann.publish(
                codec.stamped(codec.fill(self._ackermann.msg_type(), {"drive": drive}), command.stamp)
            )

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
        entry = DiagnosticStatus(
            level=level, name=f"oaadmm: {self._label}", hardware_id=self._label, message=text, values=figures
        )
        self._diagnostics.publish(codec.stamped(DiagnosticArray(status=[entry]), self._stamp))
