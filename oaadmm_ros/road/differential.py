"""The vehicle model of a robot with two driven wheels, whose centre is on their axle.

It is a bicycle whose front wheel is only imagined, at the distance of the body's corners. Up to a wheel angle of 45° it
drives curves. At 90° it turns on the spot, and its speed and distance are then those of its corners.
"""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.road.bicycle import Bicycle, Value

TIGHTEST, ON_THE_SPOT = math.pi / 4, math.pi / 2  # wheel angles


def spin_of(wheel_angle: float) -> int:
    """1 for a turn on the spot to the left, -1 to the right, and 0 for driving."""
    return int(math.copysign(abs(wheel_angle) > (TIGHTEST + ON_THE_SPOT) / 2, wheel_angle))


@dataclass(frozen=True)
class Differential(Bicycle):
    lead: Value = 1e-6  # and not 0, so that the bicycle's formulas hold

    def axle_move(self, distance: float, wheel_angle: float) -> tuple[float, float]:
        spin = spin_of(wheel_angle)
        return (0.0, spin * abs(distance / self.wheelbase)) if spin else super().axle_move(distance, wheel_angle)

    def speed_for(self, speed: float, yaw_rate: float) -> float:
        corners = abs(yaw_rate * self.wheelbase)
        return corners if corners > 2 * abs(speed) else math.copysign(max(abs(speed), corners), speed)

    def axle_speed_share(self, wheel_angle: Value) -> Value:
        return 1.0

    def yaws_along(self, headings: np.ndarray, stations: np.ndarray, first_yaw: float) -> np.ndarray:
        return headings - math.tau * round((headings[0] - first_yaw) / math.tau)

    def steering_along(self, headings: np.ndarray, yaws: np.ndarray, stations: np.ndarray) -> np.ndarray:
        return self.on_arrays.steering_for_axle(np.gradient(yaws) / np.maximum(np.gradient(stations), 1e-6))
