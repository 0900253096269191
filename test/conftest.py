import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from oaadmm_ros.errors import MachineError
from oaadmm_ros.nodes.launching.domains import private_domain
from oaadmm_ros.nodes.launching.fleet import discovery_environment

os.environ.update(discovery_environment("localhost"))
os.environ.pop("ROS_DOMAIN_ID", None)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "realtime: follows the wall clock, so it should have the machine to itself")
    config.addinivalue_line("markers", "long: left to `make test-long`")
    config.addinivalue_line("markers", "sampled(n): the first of every n cases runs in `make test`; the rest are long")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            if seen[item.function] % sampled.args[0]:
                item.add_marker(pytest.mark.long)
            seen[item.function] += 1


@pytest.fixture
def ros_environment(tmp_path):
    """For nodes that a test starts itself: this machine only, and a domain of their own."""
    with private_domain() as domain:
        yield dict(os.environ) | {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(tmp_path / "log")}


@pytest.fixture
def probe(ros_environment):
    # Only here, since Ubuntu 22.04's libraries are tested without ROS.
    import rclpy
    from probing import Probe
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    rclpy.init(
        context=context,
        domain_id=int(ros_environment["ROS_DOMAIN_ID"]),
        args=["--ros-args", "--disable-external-lib-logs"],
    )
    node, executor = rclpy.create_node("probe", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield Probe(node, executor)
    node.destroy_node()
    rclpy.shutdown(context=context)


@pytest.fixture
def gazebo():
    from oaadmm_ros.gazebo.engine import gazebo_python

    try:
        gazebo_python()
    except MachineError:
        pytest.skip("needs Gazebo: make gazebo")
