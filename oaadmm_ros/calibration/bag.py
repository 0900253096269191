"""Reads a drive from a rosbag2 recording, in MCAP or SQLite."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from oaadmm_ros.calibration.recording import Recording
from oaadmm_ros.config.names import ros_name
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import OLDEST_ODOMETRY
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.drive_codec import base_message_type
from oaadmm_ros.nodes.graph import type_name
from oaadmm_ros.nodes.odometry import body_state
from oaadmm_ros.road.bicycle import Bicycle

Row = tuple[str, str, int, bytes]  # topic, type, when it was logged in ns, and the message


def _from_mcap(path: Path, types: list[str]) -> Iterator[Row]:
    try:
        from mcap.reader import make_reader
    except ImportError as error:
        raise InputError("it needs a Python package: pip install mcap") from error
    with path.open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            if schema and schema.name in types:
                yield channel.topic, schema.name, message.log_time, message.data


def _from_sqlite(path: Path, types: list[str]) -> Iterator[Row]:
    query = "SELECT name, type, timestamp, data FROM messages JOIN topics ON topics.id = topic_id WHERE type IN (?, ?)"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        yield from database.execute(query, types)


_READERS = {".mcap": _from_mcap, ".db3": _from_sqlite}


def _topics(path: Path, types: list[str]) -> dict[tuple[str, str], list[tuple[int, bytes]]]:
    if not path.exists():
        raise InputError("no such file or folder")
    files = [file for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if file.suffix in _READERS]
    if not files:
        raise InputError("expected a .mcap or .db3 file, or a folder with such; decompress a .zstd first")
    topics = defaultdict(list)
    for file in files:
        try:
            for topic, kind, logged, data in _READERS[file.suffix](file, types):
                topics[topic, kind].append((logged, data))
        except Exception as error:  # both readers raise many kinds
            raise InputError(f"{file.name} cannot be read: {error or type(error).__name__}") from error
    return topics


def _messages(topics: dict, kind: Any, wanted: str, key: str, namespace: str) -> list[tuple[float, Any]]:
    """Of the topic that the parameter `key` names, or else of the only one of its type."""
    names = [name for name, found in topics if found == type_name(kind)]
    full = wanted if wanted.startswith("/") else f"/{namespace}/{wanted}"
    chosen = [name for name in names if name.endswith(full)] or names
    if len(chosen) != 1:
        advice = f"; it has {', '.join(names)}, so set `{key}` to one of them" if names else ""
        raise InputError(f"it has no {type_name(kind)} on {full}{advice}")
    try:
        return [
            (logged / 1e9, deserialize_message(data, kind))
            for logged, data in sorted(topics[chosen[0], type_name(kind)])
        ]
    except Exception as error:  # rclpy raises several kinds, from C
        raise InputError(f"a message on {chosen[0]} is damaged") from error


def _set_point(message: Any, wheelbase: float) -> tuple[float, float]:
    if hasattr(message, "drive"):
        return message.drive.speed, message.drive.steering_angle
    twist = getattr(message, "twist", message)
    return twist.linear.x, Bicycle(wheelbase).steering_for_axle(
        twist.angular.z / twist.linear.x
    ) if twist.linear.x else 0.0


def read_bag(path: Path, settings: NodeSettings, vehicle: Parameters) -> Recording:
    kind, namespace = base_message_type(vehicle.drive), ros_name(settings.vehicle_id)
    topics = _topics(path, [type_name(Odometry), type_name(kind)])
    odometry = _messages(topics, Odometry, settings.odometry_topic, "odometry_topic", namespace)
    sent = _messages(topics, kind, settings.base_topic(vehicle), "drive_topic", namespace)
    if settings.base_frame not in ("", child := odometry[0][1].child_frame_id):
        raise InputError(f"its odometry is of {child[:60]!r}, and a bag's has to be of `base_frame`")
    logged, stamps = np.array([(time, codec.seconds(message.header.stamp)) for time, message in odometry]).T
    same_clock, recording = abs(np.median(logged - stamps)) < OLDEST_ODOMETRY, Recording()
    recording.frame = odometry[0][1].header.frame_id
    for (time, message), stamp in zip(odometry, stamps.tolist(), strict=True):
        state = body_state(message, settings.odometry_offset)
        recording.sense(stamp, state, message.twist.twist.angular.z, max(time - stamp, 0.0) * same_clock)
    # A simulator's bag is often logged by the wall clock. The odometry's age then counts as the base's delay.
    times = [time for time, _ in sent] if same_clock else np.interp([time for time, _ in sent], logged, stamps).tolist()
    for time, (_, message) in zip(times, sent, strict=True):
        recording.set_points.append((time, *_set_point(message, vehicle.wheelbase)))
    return recording
