"""A test's own node, with which it talks to those under test."""

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from support import wait_until

from oaadmm_ros.nodes import codec


class Probe:
    def __init__(self, node, executor):
        self.node, self._executor = node, executor

    def collect(self, kind, topic, qos=50):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def until(self, condition, seconds=40):
        def spun():
            for _ in range(20):
                self._executor.spin_once(0)
            return condition()

        return wait_until(spun, seconds, pause=0.001)

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        return future.result()


def route(*points, frame="map"):
    poses = [codec.fill(PoseStamped(), {"pose": {"position": {"x": float(x), "y": float(y)}}}) for x, y in points]
    return codec.stamped(Path(poses=poses), 0.0, frame)
