"""A scenario's simulator and vehicles: what `oaadmm run` starts."""

from pathlib import Path

from launch.actions import SetEnvironmentVariable

from launch import LaunchDescription
from oaadmm_ros.config.share import find_scenario
from oaadmm_ros.nodes.launching.actions import description, node_action, rviz_actions
from oaadmm_ros.nodes.launching.arguments import FleetArguments
from oaadmm_ros.nodes.launching.domains import claim_topics, inherited_domain
from oaadmm_ros.nodes.launching.fleet import discovery_environment, fleet


def _actions(a: FleetArguments, namespace: str) -> list:
    viewer = rviz_actions(a.rviz, simulated=True)
    claim_topics(inherited_domain() or 0, namespace)
    overrides = {
        name: value for name, value in (("method", a.method), ("grid", a.grid)) if value not in ("scenario", 0)
    }
    options = {"realtime": a.realtime, "respawn": a.respawn, "markers": a.rviz, "discovery": a.discovery}
    nodes = fleet(find_scenario(a.scenario), Path(a.out), overrides, namespace=namespace, **options)
    environment = [SetEnvironmentVariable(*entry) for entry in discovery_environment(a.discovery).items()]
    return [*environment, *map(node_action, nodes), *viewer]


def generate_launch_description() -> LaunchDescription:
    return description(FleetArguments, _actions)
