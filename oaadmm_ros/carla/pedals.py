"""The longitudinal loop: from a wanted acceleration to throttle and brake."""

import math

from oaadmm_ros.config.timing import STANDSTILL

FULL_THROTTLE, FULL_BRAKE = 4.0, 8.0  # m/s², roughly; the loop corrects the rest
GAIN, BRAKING_GAIN = 1.5, 4.0  # m/s² for each m/s by which the vehicle has not done what was asked
WINDUP = 1.5  # m/s²; only the brakes may be corrected by more
FIRM_BRAKING = 1.0  # m/s²
BRAKE_LAG = 0.15  # s. Making up for it would overshoot, and followers count on a bound on braking
HOLDING_BRAKE = 0.5


class Pedals:
    def __init__(self) -> None:
        self._expected_speed: float | None = None
        self._expected_acceleration = self._correction = 0.0

    def press(self, acceleration: float, speed: float, duration: float) -> tuple[float, float]:
        """Throttle and brake, each from 0 to 1, for the next `duration` seconds."""
        if acceleration < 0 and speed < STANDSTILL:
            self._expected_speed, self._expected_acceleration, self._correction = None, 0.0, 0.0
            return 0.0, HOLDING_BRAKE
        firm = acceleration < -FIRM_BRAKING
        if self._expected_speed is not None:
            self._correction += (BRAKING_GAIN if firm else GAIN) * (self._expected_speed - speed)
        least = -max(FULL_BRAKE + acceleration, 0.0) if acceleration < 0 else -WINDUP
        # Speed that is owed from before must not weaken the brakes.
        self._correction = min(max(self._correction, least), 0.0 if firm else WINDUP)
        response = -math.expm1(-duration / BRAKE_LAG) if firm else 1.0
        self._expected_acceleration += response * (acceleration - self._expected_acceleration)
        self._expected_speed = speed + self._expected_acceleration * duration
        wanted = acceleration + self._correction
        return min(max(wanted / FULL_THROTTLE, 0.0), 1.0), min(max(-wanted / FULL_BRAKE, 0.0), 1.0)
