"""A scenario's simulator and vehicles: what `oaadmm run` starts."""

from pathlib import Path

from launch.actions import SetEnvironmentVariable

from launch import LaunchDescription
from oaadmm_ros.config.share import find_scenario
from oaadmm_ros.nodes.launching.actions import description, node_action, rviz_action
from oaadmm_ros.nodes.launching.arguments import FleetArguments
from oaadmm_ros.nodes.launching.fleet import discovery_environment, fleet


def _actions(a: FleetArguments) -> list:
    overrides = {
        name: value for name, value in (("method", a.method), ("grid", a.grid)) if value not in ("scenario", 0)
    }
    options = {"realtime": a.realtime, "respawn": a.respawn, "markers": a.rviz, "discovery": a.discovery}
    nodes = fleet(find_scenario(a.scenario), Path(a.out), overrides, **options)
    environment = [SetEnvironmentVariable(*entry) for entry in discovery_environment(a.discovery).items()]
    return [*environment, *map(node_action, nodes), *([rviz_action()] if a.rviz else [])]


def generate_launch_description() -> LaunchDescription:
    return description(FleetArguments, _actions)
