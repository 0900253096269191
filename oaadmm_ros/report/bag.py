"""run.mcap: a run as ROS 2 messages. It is written without rclpy, from the installed .msg definitions."""

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from oaadmm_ros.config.names import ros_name
from oaadmm_ros.errors import InputError
from oaadmm_ros.report import scene
from oaadmm_ros.report.scene import MAP_FRAME, VIEW_FRAME, Fields, Ground
from oaadmm_ros.report.sketch import Sketch

# tf2_msgs has no wheel, and its one message is a single line.
_DEFINITIONS = {"tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms"}
_NESTED_TYPE = re.compile(r"^\s*((?:\w+/)?[A-Z]\w*)(?:\[[<=\d]*\])?\s+\w", re.MULTILINE)


def _definition(name: str) -> str:
    package, message = name.split("/")
    for prefix in [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]:
        if (path := Path(prefix, "share", package, "msg", f"{message}.msg")).is_file():
            return path.read_text(encoding="utf-8")
    if name not in _DEFINITIONS:
        raise InputError(f"run.mcap needs the definition of {name}, but {package} is not installed")
    return _DEFINITIONS[name]


def schema_text(name: str) -> str:
    """A message's definition, followed by those of all the types in it."""
    names, texts = [name], []
    for current in names:
        text = re.sub(r"\s*#.*", "", _definition(current)).strip() + "\n"
        texts.append(text if current == name else f"{'=' * 80}\nMSG: {current}\n{text}")
        for nested in _NESTED_TYPE.findall(text):
            full = nested if "/" in nested else f"{current.split('/')[0]}/{nested}"
            names += [full] * (full not in names)
    return "".join(texts)


class Bag:
    def __init__(self, path: Path, ground: Ground) -> None:
        try:
            from mcap_ros2.writer import Writer
        except ImportError as error:
            raise InputError("run.mcap needs a Python package: pip install mcap-ros2-support") from error
        self._file = path.open("wb")
        self._writer = Writer(self._file, chunk_size=2**18)
        self._schemas: dict[str, object] = {}
        self._origin = ground.origin
        self._write(
            "/oaadmm/roads",
            "visualization_msgs/MarkerArray",
            0.0,
            {"markers": scene.road_markers(ground, self._origin)},
        )

    def add_poses(self, time: float, sketches: Sequence[Sketch]) -> None:
        header = {"stamp": scene.stamp_fields(time), "frame_id": MAP_FRAME}
        transforms = [scene.transform(time, MAP_FRAME, VIEW_FRAME, *self._origin)]
        for sketch in sketches:
            (x, y, yaw, speed), name = sketch.state, ros_name(sketch.name)
            transforms.append(scene.transform(time, MAP_FRAME, name, x, y, yaw))
            pose = {
                "pose": {"position": scene.xyz(x, y), "orientation": scene.quaternion(yaw)},
                "covariance": [0.0] * 36,
            }
            twist = {"twist": {"linear": scene.xyz(speed, 0)}, "covariance": [0.0] * 36}
            self._write(
                f"/{name}/odom",
                "nav_msgs/Odometry",
                time,
                {"header": header, "child_frame_id": name, "pose": pose, "twist": twist},
            )
        self._write("/clock", "rosgraph_msgs/Clock", time, {"clock": header["stamp"]})
        self._write("/tf", "tf2_msgs/TFMessage", time, {"transforms": transforms})

    def add_picture(self, time: float, sketches: Sequence[Sketch]) -> None:
        self._write(
            "/oaadmm/markers",
            "visualization_msgs/MarkerArray",
            time,
            {"markers": scene.vehicle_markers(sketches, self._origin)},
        )
        for sketch in sketches:
            if sketch.status:
                known = {
                    "header": {"stamp": scene.stamp_fields(time)},
                    "vehicle_id": sketch.name,
                    "yields_to": list(sketch.status.yields_to),
                }
                self._write(
                    f"/{ros_name(sketch.name)}/status", "oaadmm_ros/VehicleStatus", time, asdict(sketch.status) | known
                )

    def close(self) -> None:
        self._writer.finish()
        self._file.close()

    def _write(self, topic: str, name: str, time: float, fields: Fields) -> None:
        if name not in self._schemas:
            self._schemas[name] = self._writer.register_msgdef(name.replace("/", "/msg/"), schema_text(name))
        self._writer.write_message(topic, self._schemas[name], fields, round(time * 1e9))
