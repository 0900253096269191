"""A scenario's vehicles in CARLA, through carla-ros-bridge."""

from launch import LaunchDescription
from oaadmm_ros.carla.launch import carla_fleet
from oaadmm_ros.nodes.launching.actions import description, include_action, node_action, rviz_action
from oaadmm_ros.nodes.launching.arguments import CarlaArguments


def _actions(a: CarlaArguments) -> list:
    nodes, bridge = carla_fleet(a)
    included = [include_action(*entry) for entry in bridge.items()] if a.bridge else []
    return [*included, *map(node_action, nodes), *([rviz_action()] if a.rviz else [])]


def generate_launch_description() -> LaunchDescription:
    return description(CarlaArguments, _actions)
