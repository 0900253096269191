"""What the ROS graph says about a topic that does not work."""

from typing import Any

from rclpy.node import Node


def type_name(kind: Any) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


def _other_types(endpoints: list[Any], kind: Any) -> str:
    """Empty if there are none, or if one endpoint has the right type."""
    types = {endpoint.topic_type for endpoint in endpoints}
    return "" if type_name(kind) in types else " and ".join(sorted(types))


def wrong_publisher(node: Node, subscription: Any) -> str:
    topic, kind = subscription.topic_name, subscription.msg_type
    types = _other_types(node.get_publishers_info_by_topic(topic), kind)
    return types and f"{topic} is published as {types}, not as {type_name(kind)}"


def why_silent(node: Node, subscription: Any) -> str:
    topic = subscription.topic_name
    if not node.get_publishers_info_by_topic(topic):
        return f"nobody publishes {topic}"
    return wrong_publisher(node, subscription) or f"{topic} has a publisher, but nothing comes"


def why_unheard(node: Node, publisher: Any) -> str:
    """Empty if somebody hears it."""
    if publisher.get_subscription_count():
        return ""
    topic, kind = publisher.topic_name, publisher.msg_type
    if types := _other_types(node.get_subscriptions_info_by_topic(topic), kind):
        return f"{topic} is read as {types}, but `drive` sends {type_name(kind)}"
    return f"nobody listens on {topic}"
