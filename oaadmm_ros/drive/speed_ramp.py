"""Turns accelerations into speed set-points, which a base goes for as hard as it can."""

import math
from collections import deque

from oaadmm_ros.agent.messages import Command
from oaadmm_ros.config.parameters import Parameters

LASTING = 0.3  # s for which a single command has to stand, for its speed to be one to settle at
LEEWAY = 0.15  # s of full acceleration by which a base may trail its set-point, beyond its delay; motors have deadbands


class SpeedRamp:
    """Speeds are those of the body's centre, without a sign."""

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._error_share = vehicle, vehicle.braking_error / vehicle.max_braking
        self._delay = vehicle.actuator_delay + vehicle.odometry_delay
        self._sent: deque[tuple[float, float]] = deque()  # times and set-points, back to the one that is due to show
        self._target, self._aimed_at = math.nan, -math.inf
        self.restart(0.0)

    def restart(self, speed: float) -> None:
        self.speed, self.acceleration, self._allowed = speed, 0.0, 0.0
        self._sent.clear()

    def follow(self, command: Command, measured: float, now: float, duration: float) -> None:
        """A planner that speeds up moves the command's speed on each time. Only one that lasts is eased into."""
        acceleration, target = command.acceleration, abs(command.speed)
        if target != self._target:
            self._target, self._aimed_at = target, command.stamp
        lasting = command.stamp != self._aimed_at or now - command.stamp > LASTING
        # Within its delay, the base may show any set-point from the oldest to the newest.
        slowest, fastest = sorted((self._sent[0][1] if self._sent else self.speed, self.speed))
        shortfall = min(max(measured, slowest), fastest) - measured
        explained = self._error_share * self.speed
        if acceleration > 0 and shortfall > explained + LEEWAY * self._vehicle.max_acceleration:
            acceleration = 0.0  # a base that is held back must not be wound up
        elif acceleration > 0 and lasting:
            room = max(target + max(min(shortfall, explained), -explained) - self.speed, 0.0)
            easing = self._vehicle.max_jerk * duration / 2
            acceleration = min(acceleration, math.sqrt(2 * self._vehicle.max_jerk * room + easing**2) - easing)
            acceleration = min(acceleration, room / duration)
        elif acceleration < 0 and lasting and target:
            # Easing off would brake less than safety counts on, so it ends at once.
            acceleration = max(acceleration, min(target + min(shortfall, 0.0) - self.speed, 0.0) / duration)
            self._allowed = max(self._allowed, acceleration)
        self.advance(acceleration, now, duration)

    def advance(self, acceleration: float, now: float, duration: float) -> None:
        """Acceleration rises within `max_jerk`. It falls at once, since safety counts on that.

        The limit follows a ramp of its own, so that a moment's hard braking does not hold the vehicle back after.
        """
        vehicle, most = self._vehicle, self._vehicle.max_jerk * duration
        acceleration = max(min(acceleration, vehicle.max_acceleration), -vehicle.max_braking)
        self._allowed += max(min(acceleration - self._allowed, most), -most)
        self.acceleration = min(acceleration, self._allowed)
        self.speed = max(self.speed + self.acceleration * duration, 0.0)
        if not self.speed:
            self._allowed = 0.0
        self._sent.append((now, self.speed))
        while len(self._sent) > 1 and self._sent[1][0] <= now - self._delay:
            self._sent.popleft()
