"""The wheel angle. Odometry does not carry it, so it comes from the commands and from how the body turns."""

import math

from oaadmm_ros.agent.messages import State
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.timing import PERIOD

FIRST_TRUST, MOST_TRUST = 0.003, 0.05  # rad²: the gain so far counts as much as this sum of squared turns
LEAST_GAIN, MOST_GAIN = 0.5, 1.6
LEAST_RATE = 0.1  # rad/s, so that wheels that are not where they are thought to be still get there


class Steering:
    def __init__(self, vehicle: Parameters) -> None:
        self.angle = self.commanded = 0.0  # the true one, as far as is known, and the one last asked for
        self.gain = 1.0  # true angle over commanded angle
        self._vehicle, self._trust = vehicle, FIRST_TRUST
        self._before: tuple[State, float] | None = None

    def observe(self, state: State, elapsed: float) -> None:
        """Least squares on the turn since the last command, against the turn that it should have caused."""
        if self._before is not None and elapsed < 2 * PERIOD:
            before, angle = self._before
            slip = math.atan(math.tan((angle + self.angle) / 2) / 2)
            expected = (before.speed + state.speed) * elapsed * math.sin(slip) / self._vehicle.wheelbase
            self._trust = min(self._trust + expected**2, MOST_TRUST)
            self.gain *= 1 + expected * (wrap(state.yaw - before.yaw) - expected) / self._trust
            self.gain = min(max(self.gain, LEAST_GAIN), MOST_GAIN)
        self._before = state, self.angle

    def turn(self, rate: float) -> tuple[float, float]:
        """The angle and the rate to command so that the wheels turn at `rate` for a period."""
        limit, before = self._vehicle.max_steering_angle, self.commanded
        self.commanded = max(min((self.angle + rate * PERIOD) / self.gain, limit), -limit)
        self.angle = max(min(self.commanded * self.gain, limit), -limit)
        return self.commanded, min(
            max(abs(self.commanded - before) / PERIOD, LEAST_RATE), self._vehicle.max_steering_rate
        )

    def assume(self, angle: float) -> None:
        """After the drive has been on its own."""
        self.angle, self.commanded = angle, angle / self.gain
