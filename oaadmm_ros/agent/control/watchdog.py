"""The 40 Hz loop between planner and actuators. It carries the vehicle to rest when commands cease."""

import math
from typing import NamedTuple

from oaadmm_ros.agent.messages import Command
from oaadmm_ros.config.timing import STANDSTILL

CONTROL_PERIOD = 0.025


class Demand(NamedTuple):
    acceleration: float
    steering_angle: float
    steering_rate: float
    reverse: bool = False  # the gear; a positive acceleration speeds up in its direction


class Watchdog:
    def __init__(self, braking: float, standstill: float = STANDSTILL) -> None:
        self._braking, self._standstill, self._reverse = braking, standstill, False
        self._command: Command | None = None
        self._driven: float | None = None  # since the command's stamp

    def accept(self, command: Command) -> None:
        self._command, self._driven = command, None

    def remaining(self, now: float) -> tuple[float, float]:
        """The newest command's acceleration, and for how much longer that holds."""
        command = self._command
        return (command.acceleration, max(command.stamp + command.timeout - now, 0.0)) if command else (0.0, 0.0)

    def demand(self, now: float, speed: float, duration: float) -> Demand:
        """What the actuators should do for the next `duration` seconds. `speed` has no sign."""
        command = self._command
        if command is not None and speed < self._standstill:
            self._reverse = command.reverse
        demand = self._in_gear(now, speed, duration)
        if command is not None and command.reverse != self._reverse:
            demand = demand._replace(acceleration=-command.braking)
        return demand._replace(reverse=True) if self._reverse else demand

    def _in_gear(self, now: float, speed: float, duration: float) -> Demand:
        command = self._command
        if command is None:
            return Demand(-self._braking, 0.0, 0.0)
        if self._driven is None:
            self._driven = speed * min(max(now - command.stamp, 0.0), command.timeout)
        self._driven += speed * duration
        # A command from the future means that the clock was reset.
        if -command.timeout <= now - command.stamp < command.timeout - 1e-6:
            acceleration = command.acceleration
            if acceleration > 0:
                acceleration = min(acceleration, max(abs(command.speed) - speed, 0) / duration)
            return Demand(acceleration, command.steering_angle, command.steering_rate)
        angles = command.steering_ahead
        if not len(angles) or speed <= 0:
            return Demand(-command.braking, command.steering_angle, 0.0)
        index, share = divmod(min(self._driven / command.steering_spacing, len(angles) - 1), 1)
        before, after = angles[int(index)], angles[min(int(index) + 1, len(angles) - 1)]
        return Demand(-command.braking, float(before + share * (after - before)), math.inf)
