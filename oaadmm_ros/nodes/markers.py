"""The marker node: draws, for rviz, every vehicle whose topics it can find."""

import math
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Point, TransformStamped
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.comms.validation import defect
from oaadmm_ros.agent.messages import NO_OBJECTS, Negotiation, State, Status
from oaadmm_ros.config.names import ros_name
from oaadmm_ros.config.settings import setting
from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy, run_node
from oaadmm_ros.report import scene
from oaadmm_ros.report.ground import ground_of
from oaadmm_ros.report.sketch import Sketch
from oaadmm_ros.sim.scenario_file import load_scenario

FORGOTTEN = 30.0  # s of silence after which a vehicle is no longer drawn


@dataclass(frozen=True)
class MarkerSettings:
    scenario: str = setting("", "A scenario whose roads to draw")
    frame_id: str = setting(scene.MAP_FRAME, "The frame that the vehicles share")


class Watched:
    """The newest word of one vehicle."""

    def __init__(self, node: SettingsNode, space: str) -> None:
        self._messages = Inbox(node, msg.Negotiation, f"{space}/negotiation", lossy(16), raw=True)
        self._statuses = Inbox(node, msg.VehicleStatus, f"{space}/status", lossy())
        self._objects = Inbox(node, msg.PerceivedObjects, f"{space}/objects", lossy())
        self.message: Negotiation | None = None
        self.objects = NO_OBJECTS
        self._status, self._heard_at = Status("listening"), 0.0
        self._size: tuple[float, float] | None = None

    def sketch(self) -> Sketch | None:
        try:
            # The body's size comes with the paths, which only some messages carry.
            for data in list(self._messages)[-1 if self._size else 0 :]:
                if not defect(message := codec.negotiation_from_bytes(data), 0):
                    self.message, self._heard_at = message, time.monotonic()
                    self._size = (message.paths[0].length, message.paths[0].width) if message.paths else self._size
            if objects := self._objects.newest():
                self.objects = codec.objects_from_ros(objects)
        except ValueError:
            pass  # the vehicles that hear it report a malformed message
        if status := self._statuses.newest():
            self._status = codec.status_from_ros(status)
        m, silence = self.message, time.monotonic() - self._heard_at
        if m is None or m.departed or self._size is None or self._status.mode == "departed" or silence > FORGOTTEN:
            self.objects = NO_OBJECTS
            return None
        state = State(m.x, m.y, float(m.plan[0, Pose.yaw]), m.speed)
        sketch = Sketch(m.vehicle_id, state.turned_round() if m.reversing else state, *self._size, self._status)
        sketch.add(m)
        return sketch


def _array(markers: list[scene.Fields]) -> MarkerArray:
    for fields in markers:
        fields["points"] = [Point(**point) for point in fields.get("points", ())]
        fields["colors"] = [ColorRGBA(**colour) for colour in fields.get("colors", ())]
    return MarkerArray(markers=[codec.fill(Marker(), fields) for fields in markers])


class MarkerNode(SettingsNode):
    def __init__(self) -> None:
        super().__init__("markers", MarkerSettings)
        self._settings: MarkerSettings = self.settings(MarkerSettings)
        self._watched: dict[str, Watched] = {}
        self._origin: tuple[float, float] | None = None
        self._markers = self.create_publisher(MarkerArray, "oaadmm/markers", 1)
        self._roads = self.create_publisher(MarkerArray, "oaadmm/roads", latched())
        self._tf: Any = None
        try:
            from tf2_msgs.msg import TFMessage

            # A simulated fleet is a world of its own.
            topic = "tf" if self._settings.scenario else "/tf"
            self._tf = self.create_publisher(TFMessage, topic, 100)
            self._static_tf = self.create_publisher(TFMessage, f"{topic}_static", latched())
        except ImportError:
            self.get_logger().warning(
                "tf2_msgs is not installed, so /tf is not published; the markers need no transform"
            )
        if self._settings.scenario:
            ground = ground_of(load_scenario(self._settings.scenario))
            self._roads.publish(_array(scene.road_markers(ground, self._place_view(ground.origin))))
        self.create_timer(0.5, self._discover)
        self.create_timer(0.1, self._draw)

    def _place_view(self, origin: tuple[float, float]) -> tuple[float, float]:
        self._origin = origin
        if self._tf:
            self._send(self._static_tf, [scene.transform(0.0, self._settings.frame_id, scene.VIEW_FRAME, *origin)])
        return origin

    def _send(self, publisher: Any, transforms: list[scene.Fields]) -> None:
        publisher.publish(
            publisher.msg_type(transforms=[codec.fill(TransformStamped(), fields) for fields in transforms])
        )

    def _discover(self) -> None:
        for topic, kinds in self.get_topic_names_and_types():
            space = topic.removesuffix("/negotiation")
            if self._settings.scenario and space.rpartition("/")[0] != self.get_namespace().rstrip("/"):
                continue
            if space != topic and space not in self._watched and "oaadmm_ros/msg/Negotiation" in kinds:
                self._watched[space] = Watched(self, space)

    def _draw(self) -> None:
        sketches, transforms = [], []
        for watched in self._watched.values():
            if (sketch := watched.sketch()) and watched.message:
                sketches.append(sketch)
                transforms.append(
                    scene.transform(
                        watched.message.stamp, self._settings.frame_id, ros_name(sketch.name), *sketch.state[:3]
                    )
                )
        if self._origin is None and not sketches:
            return
        origin = self._origin or self._place_view(scene.view_origin(*sketches[0].state[:2]))
        for watched in self._watched.values():
            for x, y, yaw, vx, vy, length, width in watched.objects.boxes.tolist():
                # Each body is seen by many, at slightly different times.
                reach = width / 2 + 0.15 * math.hypot(vx, vy)
                if math.isfinite(x + y + yaw + length + reach) and all(
                    math.hypot(x - s.state.x, y - s.state.y) > reach for s in sketches
                ):
                    sketches.append(Sketch("", State(x, y, yaw, 0.0), length, width))
        self._markers.publish(_array(scene.vehicle_markers(sketches, origin)))
        if self._tf and transforms:
            self._send(self._tf, transforms)


def main() -> int:
    return run_node(MarkerNode)
