import pytest
import rclpy
from probing import Probe
from rclpy.executors import SingleThreadedExecutor


@pytest.fixture
def probe(ros_environment):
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
