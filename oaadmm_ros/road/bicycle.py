"""The vehicle model: a kinematic bicycle. The MPC, the search, the drive's stop and the simulated plant all use it.

Poses are of the body's centre, which on a car lies midway between the axles, and yaws point the way of travel.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

Value = Any  # a float, an array or a CasADi expression, to suit `maths`


class _Maths(NamedTuple):
    sin: Callable
    cos: Callable
    tan: Callable
    atan: Callable
    asin: Callable


_ON_NUMBERS = _Maths(math.sin, math.cos, math.tan, math.atan, math.asin)
_ON_ARRAYS = _Maths(np.sin, np.cos, np.tan, np.arctan, np.arcsin)


@dataclass(frozen=True)
class Bicycle:
    wheelbase: Value  # negative in reverse: seen along its travel, the vehicle then steers with its back wheels
    maths: Any = _ON_NUMBERS  # or casadi
    lead: Value = 0.5  # the share of the wheelbase by which the centre is ahead of the rear axle

    @cached_property
    def on_arrays(self) -> "Bicycle":
        return replace(self, maths=_ON_ARRAYS)

    def in_gear(self, reverse: bool) -> "Bicycle":
        return self._reversed if reverse else self

    @cached_property
    def _reversed(self) -> "Bicycle":
        return replace(self, wheelbase=-self.wheelbase)

    @cached_property
    def axle_distance(self) -> Value:
        """How far the rear axle, which does not move sideways, trails the centre."""
        return self.wheelbase * self.lead

    def slip(self, wheel_angle: Value) -> Value:
        """The angle between the body and its centre's velocity."""
        return self.maths.atan(self.maths.tan(wheel_angle) * self.lead)

    def curvature(self, wheel_angle: Value) -> Value:
        """By how much the body turns for each metre that its centre moves."""
        return self.maths.sin(self.slip(wheel_angle)) / self.axle_distance

    def axle_curvature(self, wheel_angle: Value) -> Value:
        """The same for each metre of the rear axle."""
        return self.maths.tan(wheel_angle) / self.wheelbase

    def axle_speed_share(self, wheel_angle: Value) -> Value:
        """The rear axle's speed over the centre's."""
        return self.maths.cos(self.slip(wheel_angle))

    def axle_move(self, distance: float, wheel_angle: float) -> tuple[float, float]:
        """How far the rear axle gets, and by how much the body turns. With a speed, that is a twist."""
        return distance, distance * self.axle_curvature(wheel_angle)

    def speed_for(self, speed: float, yaw_rate: float) -> float:
        """The speed along the path, from that of the centre."""
        return speed

    def steering_for_slip(self, slip: Value) -> Value:
        return self.maths.atan(self.maths.tan(slip) / self.lead)

    def steering_for(self, curvature: Value) -> Value:
        """The inverse of `curvature`."""
        return self.steering_for_slip(self.maths.asin(curvature * self.axle_distance))

    def steering_for_axle(self, curvature: Value) -> Value:
        """The inverse of `axle_curvature`."""
        return self.maths.atan(curvature * self.wheelbase)

    def step(self, yaw: Value, wheel_angle: Value, distance: Value) -> tuple[Value, Value, Value]:
        """What x, y and the yaw gain while the centre moves a short distance."""
        turn = distance * self.curvature(wheel_angle)
        course = yaw + self.slip(wheel_angle) + turn / 2
        return distance * self.maths.cos(course), distance * self.maths.sin(course), turn

    def yaws_along(self, headings: np.ndarray, stations: np.ndarray, first_yaw: float) -> np.ndarray:
        """Forwards along a curve of the centre. The rear axle trails that, so the body turns later than the curve."""
        steps = np.diff(stations) / self.axle_distance
        decays = np.exp(-steps)
        carried = np.diff(headings) * (1 - decays) / np.maximum(steps, 1e-9)
        slip = float(headings[0]) - first_yaw
        slips = [slip]
        for decay, turn in zip(decays.tolist(), carried.tolist(), strict=True):
            slip = slip * decay + turn + (slip - math.sin(slip)) * (1 - decay)
            slips.append(slip)
        return headings - slips

    def steering_along(self, headings: np.ndarray, yaws: np.ndarray, stations: np.ndarray) -> np.ndarray:
        return self.on_arrays.steering_for_slip(np.clip(headings - yaws, -1.5, 1.5))
