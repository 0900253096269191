"""The longitudinal loop: from a wanted acceleration to throttle and brake."""

from oaadmm_ros.config.timing import STANDSTILL

FULL_THROTTLE, FULL_BRAKE = 4.0, 8.0  # m/s², roughly; the loop corrects the rest
GAIN = 1.5  # m/s² for each m/s that the vehicle has fallen behind what was asked
WINDUP = 1.0  # m/s
HOLDING_BRAKE = 0.5


class Pedals:
    def __init__(self) -> None:
        self._expected: float | None = None

    def press(self, acceleration: float, speed: float, duration: float) -> tuple[float, float]:
        """Throttle and brake, each from 0 to 1, for the next `duration` seconds."""
        if acceleration < 0 and speed < STANDSTILL:
            self._expected = 0.0
            return 0.0, HOLDING_BRAKE
        shortfall = 0.0 if self._expected is None else max(min(self._expected - speed, WINDUP), -WINDUP)
        if acceleration < -1:
            shortfall = min(shortfall, 0.0)  # speed that is owed from before must not weaken the brakes
        self._expected = max(speed + shortfall + acceleration * duration, 0.0)
        wanted = acceleration + GAIN * shortfall
        return min(max(wanted / FULL_THROTTLE, 0.0), 1.0), min(max(-wanted / FULL_BRAKE, 0.0), 1.0)
