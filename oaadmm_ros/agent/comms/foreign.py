"""Vehicles that speak another protocol. Nothing that they say counts as agreement; only where they are is believed."""

import math
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.validation import path_is_sound
from oaadmm_ros.agent.messages import MAX_LINKS, Negotiation, Objects
from oaadmm_ros.config.parameters import GRID_METHODS, Parameters
from oaadmm_ros.native.layouts import Pose

PROTOCOL_VERSION = 6  # rises with every change to what a message means, or to the rules of docs/safety.md
FORGOTTEN = 10.0  # s of silence
FIRST_ID = 2**32  # above the ids of perceived objects


def protocol_of(vehicle: Parameters) -> str:
    """Vehicles understand each other if this is the same for them."""
    grid = f"{vehicle.method} {vehicle.grid} at {vehicle.grid_x:.2f} {vehicle.grid_y:.2f}"
    rules = grid if vehicle.method in GRID_METHODS else "pure" if vehicle.pure else "oaadmm"
    return f"{rules}/{PROTOCOL_VERSION}"


class _Sighting(NamedTuple):
    message: Negotiation
    heard_at: float
    length: float
    width: float


class ForeignVehicles:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.protocol = vehicle, protocol_of(vehicle)
        self._sightings: dict[int, _Sighting] = {}

    def hear(self, message: Negotiation, now: float, x: float, y: float) -> None:
        key = message.incarnation
        before = self._sightings.get(key)
        if before and message.sequence <= before.message.sequence:
            return
        if message.departed or not math.hypot(message.x - x, message.y - y) <= self._vehicle.range:
            self._sightings.pop(key, None)
        elif before or len(self._sightings) < MAX_LINKS:
            body = next(filter(path_is_sound, message.paths), before or self._vehicle)
            self._sightings[key] = _Sighting(message, now, body.length, body.width)

    @property
    def problem(self) -> str:
        for message, *_ in self._sightings.values():
            theirs = f"the protocol {message.protocol[:60]!r}" if message.protocol else "the protocol of release 0.1"
            return (
                f"{message.vehicle_id[:40]!r} speaks {theirs}, which is incompatible with {self.protocol!r}; "
                "it is treated as not cooperating"
            )
        return ""

    def added_to(self, objects: Objects, now: float) -> Objects:
        if not self._sightings:
            return objects
        self._sightings = {key: seen for key, seen in self._sightings.items() if now - seen.heard_at < FORGOTTEN}
        ids, rows = [], [objects.boxes[:0]]
        for key, (m, heard_at, length, width) in self._sightings.items():
            yaw = m.plan.item(0, Pose.yaw) if len(m.plan) else math.nan
            row = m.x, m.y, yaw, m.speed * np.cos(yaw), m.speed * np.sin(yaw), length, width
            ids.append(FIRST_ID + key % FIRST_ID)
            rows.append(Objects((), np.array([row])).aged(now - heard_at).boxes)
        return objects.with_more(ids, np.concatenate(rows))
