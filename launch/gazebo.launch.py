"""A scenario's vehicles in the Gazebo of a ROS 2 installation, through ros_gz_bridge."""

import shutil
from pathlib import Path

from launch.actions import ExecuteProcess, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from oaadmm_ros.config.share import find_scenario
from oaadmm_ros.errors import InputError
from oaadmm_ros.gazebo.files import BRIDGE_FILE, WORLD_FILE, new_folder, write_for_bridge
from oaadmm_ros.nodes.launching.actions import description, node_action, require, rviz_actions
from oaadmm_ros.nodes.launching.arguments import GazeboArguments
from oaadmm_ros.nodes.launching.fleet import discovery_environment, marker_node


def _actions(a: GazeboArguments, _: str) -> list:
    viewer, scenario = rviz_actions(a.rviz, simulated=True), find_scenario(a.scenario)
    require("ros_gz_bridge", "Gazebo")
    if not shutil.which("gz"):
        raise InputError("Gazebo: the command gz is not on PATH")
    folder = new_folder(Path(a.files) if a.files else None)
    nodes = [*write_for_bridge(scenario, folder), *[marker_node(scenario)] * a.rviz]
    environment = discovery_environment("localhost") | {"GZ_IP": "127.0.0.1"}
    ends_all = {"output": "screen", "on_exit": Shutdown(reason="Gazebo or its bridge ended")}
    return [
        *(SetEnvironmentVariable(*entry) for entry in environment.items()),
        ExecuteProcess(cmd=["gz", "sim", "-r", *["-s"] * (not a.gui), str(folder / WORLD_FILE)], **ends_all),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(folder / BRIDGE_FILE)}],
            **ends_all,
        ),
        *map(node_action, nodes),
        *viewer,
    ]


def generate_launch_description() -> LaunchDescription:
    return description(GazeboArguments, _actions)
