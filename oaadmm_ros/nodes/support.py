"""What every node needs: parameters from their one definition, polled subscriptions, and a clean start and end."""

import sys
from collections.abc import Callable, Collection, Iterator
from threading import Event
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from oaadmm_ros.config.node_sections import SET_BY_ROS, SIM_TIME
from oaadmm_ros.config.settings import known_keys, read_settings, settings_of
from oaadmm_ros.errors import InputError
from oaadmm_ros.report.terminal import stop_requests, tolerate_any_text

MOST_TAKEN = 512  # messages of one topic at a time


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for those who subscribe late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def lossy(depth: int = 1) -> QoSProfile:
    """As a subscription, this hears any publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def is_heard(publisher: Any) -> bool:
    return bool(publisher.get_subscription_count())


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False

    def add_entity(self, entity: Any) -> None:
        """rclpy would keep a reference for each subscription for ever, and they change as a vehicle moves."""


class Inbox:
    """A subscription that is read when its data are needed. It costs no wake-up of Python for each message."""

    def __init__(self, node: "SettingsNode", kind: Any, topic: str, qos: QoSProfile | int, raw: bool = False) -> None:
        self.node = node
        self.subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=node.polled, raw=raw
        )

    def __iter__(self) -> Iterator[Any]:
        return iter(self._taken())

    def _taken(self) -> list[Any]:
        """Without a limit, a flood could keep it here for good."""
        kind, raw, messages = self.subscription.msg_type, self.subscription.raw, list[Any]()
        with (handle := self.subscription.handle):
            while len(messages) < MOST_TAKEN and (taken := handle.take_message(kind, raw)):
                messages.append(taken[0])
        return messages

    def newest(self) -> Any:
        messages = self._taken()
        return messages[-1] if messages else None

    def close(self) -> None:
        self.node.destroy_subscription(self.subscription)


class WakeEvent:
    """Sleeps until one of some inboxes has a message, as rclpy's own wait_for_message does."""

    def __init__(self, *inboxes: Inbox) -> None:
        self._inboxes = inboxes
        self._wait_set = rclpy_implementation.WaitSet(len(inboxes), 0, 0, 0, 0, 0, inboxes[0].node.context.handle)

    def wait(self, seconds: float) -> None:
        self._wait_set.clear_entities()
        for inbox in self._inboxes:
            self._wait_set.add_subscription(inbox.subscription.handle)
        self._wait_set.wait(max(round(seconds * 1e9), 0))


class SettingsNode(Node):
    """Takes its parameters as the files do: any numeric type or text for a number, and no unknown names."""

    def __init__(self, name: str, *groups: type) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self.polled = _NeverExecuted()
        given = {key: p.value for key, p in self.get_parameters_by_prefix("").items()}
        own = {key: value for key, value in given.items() if not key.startswith(SET_BY_ROS)}
        known = [SIM_TIME, *(key for group in groups for key in settings_of(group))]
        self._given = known_keys(own, known, "parameter ")
        for key in own.keys() - {SIM_TIME}:
            self.undeclare_parameter(key)

    def given(self, group: type) -> dict[str, Any]:
        return read_settings(group, self._given, "parameter ")

    def settings(self, group: type, changeable: Collection[str] = (), **defaults: Any) -> Any:
        """Declares the group's parameters, and returns their values as an instance of it."""
        values = group(**defaults | self.given(group))
        for name, s in settings_of(group).items():
            if not self.has_parameter(name):
                description = s.description + (f" [{s.unit}]" if s.unit else "")
                descriptor = ParameterDescriptor(description=description, additional_constraints=s.constraint)
                # `ros2 param set` sends a 5 as an integer.
                descriptor.read_only, descriptor.dynamic_typing = name not in changeable, name in changeable
                self.declare_parameter(name, getattr(values, name), descriptor, ignore_override=True)
        return values

    def on_change(self, names: Collection[str], take: Callable[[dict[str, Any]], None]) -> None:
        """`take` gets the new values of those parameters, and refuses them by raising InputError."""

        def changed(parameters: list[Any]) -> SetParametersResult:
            try:
                take({p.name: p.value for p in parameters if p.name in names})
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            return SetParametersResult(successful=True)

        self.add_on_set_parameters_callback(changed)


def spin(node: Node, stop: Event) -> int:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not stop.is_set():
        executor.spin_once(0.2)
    return 0


def run_node(
    make: Callable[[], Any], work: Callable[[Any, Event], int] = spin, arguments: list[str] | None = None
) -> int:
    """`arguments` are for ROS; by default the process's own."""
    tolerate_any_text()
    with stop_requests() as stop:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        try:
            node = make()
            try:
                return work(node, stop)
            finally:
                node.destroy_node()
        except InputError as error:
            print(f"oaadmm: {error}", file=sys.stderr)
            return 2
        finally:
            rclpy.shutdown()
