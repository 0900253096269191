"""How a trip felt, from the true speeds."""

from collections import deque
from typing import Any

from oaadmm_ros.config.timing import PERIOD

WINDOW = 0.2  # s over which acceleration and jerk are taken
STOPPED, MOVING = 0.5, 1.0  # m/s; falling under the first after reaching the second is a stop
_STRIDE = round(WINDOW / PERIOD)


class Ride:
    def __init__(self, scale: float = 1.0) -> None:
        self._scale = scale
        self.peak_jerk = self.effort = 0.0
        self.stops = self.periods = self.overruled = 0
        self._moving = False
        self._speeds: deque[float] = deque(maxlen=2 * _STRIDE + 1)

    def add(self, speed: float) -> None:
        """Once a period."""
        speeds = self._speeds
        speeds.appendleft(speed)
        if len(speeds) > _STRIDE:
            self.effort += ((speed - speeds[_STRIDE]) / WINDOW) ** 2 * PERIOD
        if len(speeds) > 2 * _STRIDE:
            self.peak_jerk = max(self.peak_jerk, abs(speed - 2 * speeds[_STRIDE] + speeds[-1]) / WINDOW**2)
        self.stops += self._moving and abs(speed) < STOPPED * self._scale
        self._moving = abs(speed) >= (STOPPED if self._moving else MOVING) * self._scale

    def count(self, overruled: bool) -> None:
        self.periods, self.overruled = self.periods + 1, self.overruled + overruled

    def summary(self) -> dict[str, Any]:
        return {
            "peak_jerk": round(self.peak_jerk, 3),
            "effort": round(self.effort, 3),
            "stops": self.stops,
            "overruled": round(self.overruled / max(self.periods, 1), 4),
        }
