"""What earlier commands may still do, by the declared bounds alone, whatever has been learnt about the pedals."""

import math
from collections import deque

from oaadmm_ros.agent.motion import InFlight

FADED = 4.0  # times `actuator_delay`, after which a lag has less than a hundredth of a command left


class CommandsInFlight:
    """The delay may be split in any way into a dead time and a lag.

    So a command counts in full until the delay is over, and then as much as a lag of that length would have left of it.
    """

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._recent: deque[tuple[float, float, float]] = deque()  # when its delay is over, acceleration, duration
        self._fading: deque[tuple[float, float, float]] = deque()

    def add(self, acceleration: float, start: float, duration: float) -> None:
        """Braking is not counted on."""
        if acceleration > 0:
            self._recent.append((start + duration + self._delay, acceleration, duration))

    def at(self, stamp: float, age: float) -> InFlight:
        """For odometry from the time `stamp`."""
        recent, fading, delay = self._recent, self._fading, self._delay
        while recent and recent[0][0] <= stamp + 1e-9:
            fading.append(recent.popleft())
        while fading and fading[0][0] <= stamp - FADED * delay + 1e-9:
            fading.popleft()
        if not (recent or fading):
            return InFlight()
        highest, gain, excess = 0.0, 0.0, 0.0
        for _, acceleration, duration in recent:
            highest, gain = max(highest, acceleration), gain + acceleration * duration
        for over, acceleration, duration in fading:
            left = duration * math.exp((over - stamp) / delay - 1)
            gain += acceleration * left
            # What a lag still owes, it has not delivered of the newer commands. So only a higher one adds to the rate.
            excess += max(acceleration - highest, 0.0) * left
        return InFlight(highest + excess / (age + delay), gain)
