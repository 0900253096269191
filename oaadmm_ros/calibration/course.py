"""The guided drive: a tight weave at a low speed, a wide one at full speed, and a stop at full braking."""

import cmath
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.drive.dead_reckoning import Pose
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.drive.speed_ramp import SpeedRamp
from oaadmm_ros.road.shapes import wrap

WEAVE = (1, -1, -1, 1)  # it ends on the line that it began on
TIGHT, WIDE = 0.6, 0.4  # shares of the wheel angle, and of the lateral acceleration
SWING = 0.5  # rad by which the tight weave turns the body
PAUSE, SLOWEST_BASE = 1.0, 2.0  # s
CORRECTION_TIME = 4.0  # s; slow enough for any steering that can be calibrated
DRIFT = 0.04  # of the way, to the side


class Room(NamedTuple):
    ahead: float  # of the body's centre
    beside: float  # on each side of it


class Course:
    """Poses are the rear axle's, seen from where it began."""

    def __init__(self, vehicle: Parameters, speed: float) -> None:
        self._vehicle, self._ramp, self._speed = vehicle, SpeedRamp(vehicle), speed
        self._rows: list[tuple[float, float, Pose]] = [(0.0, 0.0, Pose())]  # speed, wheel angle, and where they lead
        lateral, tight = WIDE * vehicle.max_lateral_acceleration, TIGHT * vehicle.max_steering_angle
        radius = 1 / vehicle.model.axle_curvature(tight)
        slow = min(speed, math.sqrt(lateral * radius), SWING * radius / PAUSE)
        for pace, angle, lasts in (
            (slow, tight, SWING * radius / slow),
            (speed, min(vehicle.model.steering_for_axle(lateral / speed**2), tight), PAUSE),
        ):
            while self._ramp.speed < 0.995 * pace:
                self._add(math.sqrt(vehicle.max_jerk * (pace - self._ramp.speed)), 0.0)
            for side in WEAVE:
                self._hold(side * angle, lasts)
            self._hold(0.0, PAUSE)
        while self._ramp.speed:
            self._add(-vehicle.max_braking, 0.0)
        self._hold(0.0, SLOWEST_BASE)
        self.duration = len(self._rows) * CONTROL_PERIOD

    @cached_property
    def room(self) -> Room:
        """With what a late and weak base may add."""
        places = np.array([pose.place for _, _, pose in self._rows])
        ahead = places.real.max() + self._overrun(self._speed) + self._vehicle.length
        return Room(ahead, 2 * np.abs(places.imag).max() + DRIFT * ahead + self._vehicle.radius)

    def is_about_to_leave(self, pose: Pose, speed: float) -> bool:
        end, room = pose.place + cmath.rect(self._overrun(speed) / 2, pose.yaw), self.room
        radius = self._vehicle.radius
        return not (-radius < end.real < room.ahead - radius and abs(end.imag) < room.beside - radius)

    def set_point(self, time: float, pose: Pose) -> SetPoint:
        """A steering that is off centre would soon leave the room, so the drift is corrected."""
        speed, angle, meant = self._rows[min(int(time / CONTROL_PERIOD), len(self._rows) - 1)]
        wheelbase, limit = self._vehicle.wheelbase, self._vehicle.max_steering_angle
        length = max(speed * CORRECTION_TIME, 2 * wheelbase)
        angle -= wheelbase * ((pose.place - meant.place).imag / length + 2 * wrap(pose.yaw - meant.yaw)) / length
        angle = max(min(angle, limit), -limit) if speed else 0.0
        return SetPoint(speed, speed * self._vehicle.model.axle_curvature(angle), angle)

    def _overrun(self, speed: float) -> float:
        return speed * (SLOWEST_BASE + speed / self._vehicle.max_braking / 2)

    def _hold(self, angle: float, duration: float) -> None:
        for _ in range(round(duration / CONTROL_PERIOD)):
            self._add(0.0, angle)

    def _add(self, acceleration: float, wanted_angle: float) -> None:
        (_, angle, pose), most = self._rows[-1], 0.8 * self._vehicle.max_steering_rate * CONTROL_PERIOD
        self._ramp.advance(acceleration, len(self._rows) * CONTROL_PERIOD, CONTROL_PERIOD)
        angle += max(min(wanted_angle - angle, most), -most)
        speed = min(self._ramp.speed, self._speed)
        turned = speed * CONTROL_PERIOD * self._vehicle.model.axle_curvature(angle)
        self._rows.append((speed, angle, pose.then(Pose(cmath.rect(speed * CONTROL_PERIOD, turned / 2), turned))))
