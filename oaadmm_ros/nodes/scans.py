"""Reads `scan`, and places its hits in the shared frame by where the vehicle was at that moment."""

import cmath
import math
from collections import deque

import numpy as np
from sensor_msgs.msg import LaserScan

from oaadmm_ros.agent.messages import OBJECTS_STALE, Scan, State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.frames import Frames, Placement
from oaadmm_ros.nodes.support import Inbox, SettingsNode, lossy

MOST_BEAMS = 20_000
POSES_KEPT = 40


def hits_of(message: LaserScan) -> np.ndarray:
    """Complex points in the laser's frame. As in REP 117, minus infinity is something too near to measure."""
    if len(message.ranges) > MOST_BEAMS or not math.isfinite(message.angle_min + message.angle_increment):
        raise InputError(f"not finite in its angles, or has more than {MOST_BEAMS} beams")
    ranges = np.array(message.ranges, float)
    ranges[ranges == -math.inf] = message.range_min
    beams = np.flatnonzero((ranges >= message.range_min) & (ranges < message.range_max) & (ranges > 0))
    return ranges[beams] * np.exp(1j * (message.angle_min + beams * message.angle_increment))


class Scans:
    def __init__(self, node: SettingsNode, settings: NodeSettings, vehicle: Parameters, frames: Frames) -> None:
        self._settings, self._vehicle, self._frames = settings, vehicle, frames
        self._inbox = Inbox(node, LaserScan, settings.scan_topic, lossy())
        self._poses: deque[tuple[float, float, float, float]] = deque(maxlen=POSES_KEPT)
        self._scan: Scan | None = None
        self._refusal = self.problem = ""

    def at(self, stamp: float, state: State, child_frame: str) -> Scan | None:
        """The newest, for the period with this odometry."""
        if self._poses and stamp <= self._poses[-1][0]:
            self._poses.clear()
        self._poses.append((stamp, *state[:3]))
        if message := self._inbox.newest():
            try:
                self._scan, self._refusal = self._placed(message, self._settings.base_frame or child_frame), ""
            except InputError as error:
                self._refusal = f"ignored the scan, which is {error}"
        age = stamp - self._scan.stamp if self._scan else 0.0
        self.problem = self._refusal or (f"the last scan is {age:.0f} s old" if age > OBJECTS_STALE else "")
        return self._scan and self._scan._replace(age=min(max(age, 0.0), OBJECTS_STALE))

    def _placed(self, message: LaserScan, base: str) -> Scan:
        frame, vehicle = message.header.frame_id, self._vehicle
        mount = Placement() if frame.lstrip("/") in ("", base.lstrip("/")) else self._frames.mount(frame, base)
        hits = hits_of(message) * cmath.rect(1, mount.yaw) + mount.origin - self._settings.odometry_offset
        hits = hits[(np.abs(hits.real) > vehicle.length / 2) | (np.abs(hits.imag) > vehicle.width / 2)]
        stamp, (stamps, xs, ys, yaws) = codec.seconds(message.header.stamp), np.transpose(self._poses)
        x, y, yaw = (float(np.interp(stamp, stamps, values)) for values in (xs, ys, np.unwrap(yaws)))
        return Scan(min(stamp, stamps[-1]), complex(x, y) + hits * cmath.rect(1, yaw))
