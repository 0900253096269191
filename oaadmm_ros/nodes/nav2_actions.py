"""NavigateToPose and NavigateThroughPoses. Their fields differ between releases, so only those that exist are set."""

import importlib.util
from dataclasses import dataclass, field
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.task import Future

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.navigation import Navigation
from oaadmm_ros.nodes.support import SettingsNode
from oaadmm_ros.report.scene import quaternion, xyz

PREEMPTED = "another goal has taken its place"


def nav2_is_installed() -> bool:
    return importlib.util.find_spec("nav2_msgs") is not None


def _poses(request: Any) -> list[Any]:
    """From Kilted on, a list of poses is a nav_msgs/Goals."""
    return [request.pose] if hasattr(request, "pose") else list(getattr(request.poses, "goals", request.poses))


def _with(message: Any, **values: Any) -> Any:
    for name in values.keys() & message.get_fields_and_field_types().keys():
        setattr(message, name, values[name])
    return message


@dataclass
class _Task:
    kind: Any
    handle: Any
    errand: int
    began: float | None = None
    outcome: Future = field(default_factory=Future)


class Nav2Actions:
    def __init__(self, node: SettingsNode, navigation: Navigation, vehicle: Parameters, frame: str) -> None:
        from nav2_msgs.action import NavigateThroughPoses, NavigateToPose

        self._navigation, self._vehicle, self._frame = navigation, vehicle, frame
        self._tasks: list[_Task] = []
        self._servers = [
            self._server(node, NavigateToPose, "navigate_to_pose"),
            self._server(node, NavigateThroughPoses, "navigate_through_poses"),
        ]

    def _server(self, node: SettingsNode, kind: Any, name: str) -> ActionServer:
        async def execute(handle: Any) -> Any:
            self._navigation.go_to(_poses(handle.request))
            self._tasks.append(task := _Task(kind, handle, self._navigation.errand))
            return await task.outcome

        return ActionServer(
            node,
            kind,
            name,
            execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=lambda request: GoalResponse.ACCEPT if _poses(request) else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def update(self, stamp: float) -> None:
        """As in Nav2, a goal that is pre-empted is aborted."""
        for task in list(self._tasks):
            progress, is_current = self._navigation.progress, task.errand == self._navigation.errand
            if task.handle.is_cancel_requested:
                if is_current:
                    self._navigation.go_to(())
                self._end(task, task.handle.canceled)
            elif not is_current or progress.refusal:
                self._end(task, task.handle.abort, progress.refusal if is_current else PREEMPTED)
            elif progress.arrived:
                self._end(task, task.handle.succeed)
            elif self._navigation.state:
                task.handle.publish_feedback(self._feedback(task, stamp))

    def _end(self, task: _Task, declare: Any, why: str = "") -> None:
        declare()
        self._tasks.remove(task)
        code = getattr(task.kind.Result, "UNKNOWN", 1) if why else 0
        task.outcome.set_result(_with(task.kind.Result(), error_code=code, error_msg=why))

    def _feedback(self, task: _Task, stamp: float) -> Any:
        feedback, progress, state = task.kind.Feedback(), self._navigation.progress, self._navigation.state
        assert state is not None
        task.began = stamp if task.began is None else task.began
        pose = {"pose": {"position": xyz(state.x, state.y), "orientation": quaternion(state.yaw)}}
        codec.stamped(codec.fill(feedback.current_pose, pose), stamp, self._frame)
        remaining = progress.distance_left / self._vehicle.cruise_speed if self._vehicle.cruise_speed else 0.0
        return _with(
            feedback,
            navigation_time=Duration(seconds=max(stamp - task.began, 0.0)).to_msg(),
            estimated_time_remaining=Duration(seconds=remaining).to_msg(),
            distance_remaining=float(progress.distance_left),
            number_of_poses_remaining=progress.goals_left,
        )
