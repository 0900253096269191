"""Turns node descriptions into launch_ros actions. Only the launch files import this."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from oaadmm_ros.config.settings import known_keys, read_settings, settings_of
from oaadmm_ros.config.share import PACKAGE, config_folder
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.launching.fleet import NodeSpec


def failure(reason: str) -> list:
    """Ends the launch. It shows no reason for a shutdown and exits with 0, unless something is raised."""

    def fail(_: Any) -> None:
        raise InputError(reason)

    return [Shutdown(reason=reason), OpaqueFunction(function=fail)]


def node_action(node: NodeSpec) -> Node:
    def on_exit(event: Any, context: Any) -> list:
        if context.is_shutdown or node.optional or (node.respawn and event.returncode != 2):
            return []
        if node.ends_run and event.returncode in (0, 1):
            return [Shutdown(reason=f"{node.label} ended")]
        return failure(f"{node.label} ended with status {event.returncode}")

    # Typed as text, or launch would read an id such as 007 as YAML.
    values = {name: ParameterValue(value, value_type=type(value)) for name, value in node.parameters.items()}
    return Node(
        package=PACKAGE,
        executable=node.executable,
        namespace=node.namespace.lstrip("/") or None,
        parameters=[values],
        output="screen",
        respawn=node.respawn,
        # launch decides on a respawn before it runs on_exit, and looks for a shutdown again only after a delay.
        respawn_delay=node.respawn_delay,
        on_exit=on_exit,
        sigterm_timeout="60" if node.ends_run or node.finishes else "5",
    )


def require(package: str, argument: str) -> None:
    """An action that fails leaves running the nodes before it, so this is asked before any is made."""
    try:
        get_package_prefix(package)
    except PackageNotFoundError as error:
        raise InputError(f"{argument}: the package {package} is not installed, or not sourced") from error


def rviz_actions(wanted: bool, simulated: bool) -> list[Node]:
    if not wanted:
        return []
    require("rviz2", "rviz")
    if not Path(get_package_prefix("rviz2"), "lib", "rviz2", "rviz2").exists():
        raise InputError("rviz: the package rviz2 has no executable")
    own = ["oaadmm/markers", "oaadmm/roads", *["tf", "tf_static"] * simulated]
    arguments, remappings = ["-d", str(config_folder() / "oaadmm.rviz")], [(f"/{topic}", topic) for topic in own]
    return [Node(package="rviz2", executable="rviz2", arguments=arguments, remappings=remappings)]


def include_action(package: str, arguments: dict[str, str]) -> GroupAction:
    """The launch file that a package has under its own name, in a group so that its arguments stay its own."""
    source = PythonLaunchDescriptionSource(f"{get_package_share_directory(package)}/{package}.launch.py")
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def description(arguments: type, actions: Callable[[Any, str], list]) -> LaunchDescription:
    """Declares the settings of the dataclass `arguments`. `actions` gets their values, and the pushed namespace."""
    settings = settings_of(arguments)

    def build(context: Any) -> list:
        given = {name: value for name, value in context.launch_configurations.items() if name in settings}
        pushed = context.launch_configurations.get("ros_namespace", "").strip("/")
        values = arguments(**read_settings(arguments, known_keys(given, settings, ""), ""))
        return actions(values, pushed and f"/{pushed}")

    declared = [
        DeclareLaunchArgument(
            s.name,
            default_value=str(s.default).lower() if s.kind is bool else str(s.default),
            description=s.description,
        )
        for s in settings.values()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=build)])
