"""The object lists of vision_msgs and of Autoware, as Objects in their header's frame."""

import cmath
import importlib
import itertools
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import ObjectRow, Objects
from oaadmm_ros.config.vehicle_file import DETECTIONS, OWN_OBJECTS, PREDICTED, TRACKED
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.nodes import codec

MOST = 2000  # objects in a list
PEOPLE = {"person", "pedestrian", "human", "people"}
PEDESTRIAN, ANIMAL, OVER_DRIVABLE, UNDER_DRIVABLE = 7, 8, 10, 11  # Autoware's labels
CYLINDER, POLYGON = 1, 2
FASTEST, JITTER = 25.0, 0.5  # m/s at which a body is recognised in the next list, and m beyond that
SMOOTHING, FORGOTTEN = 0.25, 1.0  # s


def _objects(ids: list[int], rows: list[list[float]], people: list[bool]) -> Objects:
    if len(ids) > MOST:
        raise ValueError(f"{len(ids)} objects are more than the limit of {MOST}")
    return Objects(ids, np.reshape(rows, (-1, ObjectRow.size)), True, people=set(itertools.compress(ids, people)))


def from_detections(message: Any) -> Objects:
    """They have no velocities, and their ids are optional. `Follower` gives both."""
    rows, people = [], []
    for detection in message.detections:
        centre, size = detection.bbox.center, detection.bbox.size
        rows.append([centre.position.x, centre.position.y, codec.yaw_of(centre.orientation), 0.0, 0.0, size.x, size.y])
        best = max((result.hypothesis for result in detection.results), key=lambda h: h.score, default=None)
        people.append(best is not None and best.class_id.strip().lower() in PEOPLE)
    return _objects(list(range(len(rows))), rows, people)


def _autoware_row(pose: Any, twist: Any, shape: Any) -> list[float]:
    """The twist and the footprint are in the object's own frame."""
    heading, size = cmath.rect(1, codec.yaw_of(pose.orientation)), complex(shape.dimensions.x, shape.dimensions.y)
    centre, velocity = complex(pose.position.x, pose.position.y), complex(twist.linear.x, twist.linear.y) * heading
    if shape.type == CYLINDER:
        size = shape.dimensions.x * (1 + 1j)
    elif shape.type == POLYGON and shape.footprint.points:
        corners = np.array([(point.x, point.y) for point in shape.footprint.points])
        low, high = complex(*corners.min(axis=0)), complex(*corners.max(axis=0))
        centre, size = centre + (low + high) / 2 * heading, high - low
    return [
        centre.real,
        centre.imag,
        codec.yaw_of(pose.orientation),
        velocity.real,
        velocity.imag,
        size.real,
        size.imag,
    ]


def from_autoware(message: Any, prefix: str) -> Objects:
    """`prefix` is that of the fields with the present pose and twist."""
    ids, rows, people = [], [], []
    for found in message.objects:
        best = max(found.classification, key=lambda entry: entry.probability, default=None)
        if (label := best.label if best else None) not in (OVER_DRIVABLE, UNDER_DRIVABLE):
            pose, twist = (getattr(found.kinematics, f"{prefix}{part}_with_covariance") for part in ("pose", "twist"))
            ids.append(zlib.crc32(bytes(found.object_id.uuid)))
            rows.append(_autoware_row(pose.pose, twist.twist, found.shape))
            people.append(label in (PEDESTRIAN, ANIMAL))
    return _objects(ids, rows, people)


class _Followed(NamedTuple):
    key: int
    place: complex
    velocity: complex
    seen_at: float
    first_seen_at: float


class Follower:
    """Gives ids and velocities to detections in the shared frame, by pairing each list with the last ones."""

    def __init__(self) -> None:
        self._known: list[_Followed] = []
        self._new_ids = itertools.count()

    def followed(self, objects: Objects, stamp: float) -> Objects:
        known = [body for body in self._known if 0 < stamp - body.seen_at < FORGOTTEN]
        places, boxes = np.nan_to_num(objects.boxes[:, XY], posinf=0, neginf=0) @ (1, 1j), objects.boxes.copy()
        ages = np.array([stamp - body.seen_at for body in known])
        misses = np.abs(places[:, None] - [body.place + body.velocity * (stamp - body.seen_at) for body in known])
        # Once its velocity is known, a body cannot be far from where that leads.
        gates = JITTER + ages * [FASTEST if body.seen_at == body.first_seen_at else 2.0 for body in known]
        costs = np.where(misses < gates, misses, 1e6)
        pairs = {
            row: column for row, column in zip(*linear_sum_assignment(costs), strict=True) if costs[row, column] < 1e6
        }
        self._known = [
            _carried_on(known[pairs[row]], place, stamp)
            if row in pairs
            else _Followed(next(self._new_ids), place, 0j, stamp, stamp)
            for row, place in enumerate(places.tolist())
        ]
        ids = [body.key for body in self._known]
        boxes[:, ObjectRow.velocity] = (
            np.array([body.velocity for body in self._known], complex).view(float).reshape(-1, 2)
        )
        self._known += [known[column] for column in set(range(len(known))) - set(pairs.values())][:MOST]
        return objects._replace(ids=ids, boxes=boxes, people={ids[row] for row in objects.people})


def _carried_on(body: _Followed, place: complex, stamp: float) -> _Followed:
    """The mean velocity since it was first seen, and later that of the last moments."""
    elapsed = stamp - body.seen_at
    share = min(elapsed / min(stamp - body.first_seen_at, SMOOTHING), 1.0)
    velocity = body.velocity + share * ((place - body.place) / elapsed - body.velocity)
    return body._replace(place=place, velocity=velocity, seen_at=stamp)


_FOREIGN: dict[str, tuple[str, str, Callable[[Any], Objects]]] = {
    DETECTIONS: ("vision_msgs", "Detection3DArray", from_detections),
    TRACKED: ("autoware_perception_msgs", "TrackedObjects", lambda message: from_autoware(message, "")),
    PREDICTED: ("autoware_perception_msgs", "PredictedObjects", lambda message: from_autoware(message, "initial_")),
}


def object_format(name: str) -> tuple[type, Callable[[Any], Objects]]:
    """The message's class, and what reads one."""
    if name == OWN_OBJECTS:
        return msg.PerceivedObjects, codec.objects_from_ros
    package, kind, read = _FOREIGN[name]
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind), read
    except ImportError:
        raise InputError(f"objects_type: {name} needs the package {package}, which is not installed") from None
