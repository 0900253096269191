"""One vehicle's planner and drive, from a parameter file. No scenario and no simulator."""

from pathlib import Path

from launch import LaunchDescription
from oaadmm_ros.config.share import config_folder
from oaadmm_ros.nodes.launching.actions import description, node_action, rviz_actions
from oaadmm_ros.nodes.launching.arguments import VehicleArguments
from oaadmm_ros.nodes.launching.fleet import NodeSpec, single_vehicle, with_its_drive


def _actions(a: VehicleArguments, namespace: str) -> list:
    viewer = rviz_actions(a.rviz, simulated=False)
    vehicle = single_vehicle(Path(a.params or config_folder() / "vehicle.yaml"), namespace)
    markers = NodeSpec(
        "markers", {name: value for name, value in vehicle.parameters.items() if name == "frame_id"}, optional=True
    )
    return [*map(node_action, with_its_drive(vehicle)), *[node_action(markers)] * a.rviz, *viewer]


def generate_launch_description() -> LaunchDescription:
    return description(VehicleArguments, _actions)
