"""The world's end of the topics of one vehicle node. The simulator and the CARLA adapter both use it."""

from nav_msgs.msg import Odometry

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Command, Negotiation, Objects, Output, State, Status, StopPath
from oaadmm_ros.config.names import ros_name
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.drive_codec import stop_path_from_ros
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy
from oaadmm_ros.report.scene import MAP_FRAME
from oaadmm_ros.runtime.runner import StepInput


class VehicleLink:
    def __init__(self, node: SettingsNode, name: str, lockstep: bool, has_drive: bool = False) -> None:
        self._space = space = ros_name(name)
        self._odometry = node.create_publisher(Odometry, f"{space}/odom", latched() if lockstep else 1)
        self._objects = node.create_publisher(msg.PerceivedObjects, f"{space}/objects", latched() if lockstep else 1)
        self._ticks = node.create_publisher(msg.Tick, f"{space}/tick", latched())
        self._commands = Inbox(node, msg.DriveCommand, f"{space}/command", latched() if lockstep else lossy(4))
        self._stop_paths = (
            Inbox(node, msg.StopPath, f"{space}/stop_path", latched() if lockstep else lossy()) if has_drive else None
        )
        self._stop_path: StopPath | None = None
        self._statuses = Inbox(node, msg.VehicleStatus, f"{space}/status", latched(16) if lockstep else lossy(16))
        self._messages = Inbox(
            node, msg.Negotiation, f"{space}/negotiation", latched() if lockstep else lossy(), raw=True
        )
        self._status: msg.VehicleStatus | None = None
        self._command: Command | None = None
        self._message: Negotiation | None = None

    @property
    def ready(self) -> bool:
        return self.status() is not None and self._odometry.get_subscription_count() > 0

    def send_objects(self, time: float, objects: Objects) -> None:
        self._objects.publish(codec.objects_to_ros(objects, time, MAP_FRAME))

    def sense(self, time: float, state: State, objects: Objects) -> None:
        self.send_objects(time, objects)
        self._odometry.publish(codec.state_to_ros(state, time, MAP_FRAME, self._space))

    def tick(self, step: StepInput) -> None:
        if step.state is not None:
            self.sense(step.stamp, step.state, step.objects)
        senders, sequences = [m.incarnation for m in step.sent], [m.sequence for m in step.sent]
        news = {"departed": step.departed, "admitted": step.admitted, "events": step.events, "goal": step.goal}
        tick = msg.Tick(round=step.round, senders=senders, sequences=sequences, **news)
        self._ticks.publish(codec.stamped(tick, step.stamp))

    def new_command(self) -> Command | None:
        message = self._commands.newest()
        return message and self._with_stop_path(codec.command_from_ros(message))

    def _with_stop_path(self, command: Command) -> Command:
        """The newest, which may not be its own yet."""
        if self._stop_paths and (message := self._stop_paths.newest()):
            self._stop_path = stop_path_from_ros(message)
        command.stop_path = self._stop_path
        return command

    def status(self) -> Status | None:
        self._status = self._statuses.newest() or self._status
        return self._status and codec.status_from_ros(self._status)

    def message(self) -> Negotiation | None:
        if data := self._messages.newest():
            self._message = codec.negotiation_from_bytes(data)
        return self._message

    def answer(self, step: StepInput) -> Output | None:
        """Everything that the node put out in this turn, once it has all come."""
        self._status = status = self._statuses.newest() or self._status
        if status is None or status.round != step.round or abs(codec.seconds(status.header.stamp) - step.stamp) >= 1e-6:
            return None
        self._command = self.new_command() or self._command
        command, message = self._command if status.commanded else None, self.message() if status.sequence else None
        if status.commanded and (command is None or command.stamp != step.stamp):
            return None
        if command and self._stop_paths:
            path = self._with_stop_path(command).stop_path
            if path is None or path.stamp != step.stamp:
                return None
        if status.sequence and (message is None or (message.sequence, message.stamp) != (status.sequence, step.stamp)):
            return None
        return Output(command, message, codec.status_from_ros(status))
