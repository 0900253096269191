"""Turns node descriptions into launch_ros actions. Only the launch files import this."""

from collections.abc import Callable
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from oaadmm_ros.config.settings import known_keys, read_settings, settings_of
from oaadmm_ros.config.share import PACKAGE, config_folder
from oaadmm_ros.nodes.launching.fleet import NodeSpec


def node_action(node: NodeSpec) -> Node:
    def on_exit(event: Any, context: Any) -> list:
        harmless = context.is_shutdown or node.optional or (node.respawn and event.returncode != 2)
        return [] if harmless else [Shutdown(reason=f"{node.label} ended")]

    # Typed as text, or launch would read an id such as 007 as YAML.
    values = {name: ParameterValue(value, value_type=type(value)) for name, value in node.parameters.items()}
    return Node(
        package=PACKAGE,
        executable=node.executable,
        namespace=node.namespace,
        parameters=[values],
        output="screen",
        respawn=node.respawn,
        on_exit=on_exit,
        sigterm_timeout="60" if node.ends_run else "5",
    )


def rviz_action() -> Node:
    return Node(package="rviz2", executable="rviz2", arguments=["-d", str(config_folder() / "oaadmm.rviz")])


def include_action(package: str, arguments: dict[str, str]) -> GroupAction:
    """The launch file that a package has under its own name, in a group so that its arguments stay its own."""
    source = PythonLaunchDescriptionSource(f"{get_package_share_directory(package)}/{package}.launch.py")
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def description(arguments: type, actions: Callable[[Any], list]) -> LaunchDescription:
    """Declares the settings of the dataclass `arguments`, and calls `actions` with their checked values."""
    settings = settings_of(arguments)

    def build(context: Any) -> list:
        given = {name: value for name, value in context.launch_configurations.items() if name in settings}
        return actions(arguments(**read_settings(arguments, known_keys(given, settings, ""), "")))

    declared = [
        DeclareLaunchArgument(
            s.name,
            default_value=str(s.default).lower() if s.kind is bool else str(s.default),
            description=s.description,
        )
        for s in settings.values()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=build)])
