"""A scenario's vehicles in CARLA, through carla-ros-bridge."""

from typing import Any

from launch.actions import RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessIO

from launch import LaunchDescription
from oaadmm_ros.carla.launch import BRIDGE, SPAWNER, carla_fleet, spawn_failure
from oaadmm_ros.nodes.launching.actions import description, failure, include_action, node_action, require, rviz_actions
from oaadmm_ros.nodes.launching.arguments import CarlaArguments
from oaadmm_ros.nodes.launching.domains import claim_topics, inherited_domain


def _spawner_watch() -> list:
    """The spawner only logs a failure, and its own launch file lets everything else run on."""
    said = bytearray()

    def is_spawner(action: Any) -> bool:
        return getattr(action, "node_package", None) == SPAWNER

    def on_text(event: Any) -> list:
        known = spawn_failure(said.decode(errors="replace"))
        said.extend(event.text)
        reason = spawn_failure(said.decode(errors="replace"))
        return failure(reason) if reason and not known else []

    def on_exit(_: Any, context: Any) -> list:
        return [] if context.is_shutdown else failure(f"{SPAWNER} has ended")

    return [
        RegisterEventHandler(OnProcessIO(target_action=is_spawner, on_stdout=on_text, on_stderr=on_text)),
        RegisterEventHandler(OnProcessExit(target_action=is_spawner, on_exit=on_exit)),
    ]


def _actions(a: CarlaArguments, namespace: str) -> list:
    viewer = rviz_actions(a.rviz, simulated=True)
    for package in ["carla_msgs", "derived_object_msgs", *[BRIDGE, SPAWNER] * a.bridge]:
        require(package, "CARLA")
    claim_topics(inherited_domain() or 0, namespace)
    nodes, bridge = carla_fleet(a, namespace)
    included = [*_spawner_watch(), *(include_action(*entry) for entry in bridge.items())] if a.bridge else []
    return [*included, *map(node_action, nodes), *viewer]


def generate_launch_description() -> LaunchDescription:
    return description(CarlaArguments, _actions)
