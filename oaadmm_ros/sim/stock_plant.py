"""A stock base behind the product's own drive. It knows only set-points, and goes for each as hard as it can."""

import math
from collections import deque

import numpy as np

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import Command
from oaadmm_ros.drive.drive import Drive, SetPoint
from oaadmm_ros.sim.plant import PLANT_PERIOD, STEPS_PER_CONTROL, Car, lagged

GRIP = 2.0  # times `max_braking`: its strongest acceleration either way, which the drive must never call on
STICKING = 0.1  # share of the standstill speed under which a base that is sent zero stands


class StockCar(Car):
    """It has no speed limiter and no watchdog. `mismatch.acceleration` is the error of its speed."""

    def _begin(self, dead_steps: int, now: float) -> None:
        vehicle = self.participant.parameters
        self._wheel *= bool(self.speed) or vehicle.steers_at_rest
        self._axle_speed, angle = (
            self.speed * vehicle.model.axle_speed_share(self._wheel),
            self._wheel / self._steering_gain,
        )
        self.drive = Drive(vehicle, now)
        self.drive.take_over(now, self.speed / self._pedal_gain, angle)
        speed = self._axle_speed / self._pedal_gain
        coasting = SetPoint(speed, speed * vehicle.model.axle_curvature(angle), angle)
        # A command reaches a real drive between two of its ticks.
        self._in_flight = deque([coasting] * (dead_steps + STEPS_PER_CONTROL))
        self._delay += CONTROL_PERIOD
        self._top_speed = math.inf

    def accept(self, command: Command, now: float) -> None:
        self.drive.accept(command, now)

    def stopping_profile(self, now: float) -> np.ndarray:
        braking, speed = self.participant.parameters.max_braking, self.drive.ramp.speed
        acceleration, lasts = self.drive.remaining(now)
        peak = max(speed + acceleration * lasts, 0.0)
        times = np.arange(round((4 * self._delay + peak / braking) / PLANT_PERIOD)) * PLANT_PERIOD
        ramp = speed + acceleration * np.minimum(times, lasts) - braking * np.maximum(times - lasts, 0)
        wanted = np.append(self._speeds_of(self._in_flight), np.maximum(ramp, 0)) * self._speed_gain
        return np.append(0, np.cumsum(lagged(wanted, self._pedal_response, self.speed))) * PLANT_PERIOD

    def _speeds_of(self, points: deque[SetPoint]) -> np.ndarray:
        """Along its path."""
        return np.abs([point.speed for point in points]) / self._model.axle_speed_share(self._wheel)

    @property
    def _speed_gain(self) -> float:
        return self._pedal_gain

    def _actuate(self, now: float) -> None:
        set_point = self.drive.tick(now, CONTROL_PERIOD)
        for _ in range(STEPS_PER_CONTROL):
            self._in_flight.append(set_point)
            self._integrate(self._in_flight.popleft())

    def _integrate(self, set_point: SetPoint) -> None:
        vehicle, (speed, yaw_rate, angle, _) = self.participant.parameters, set_point
        if not vehicle.steers_at_rest:
            angle = self._model.steering_for_axle(yaw_rate / speed) if speed else 0.0
        angle = max(min(angle, vehicle.max_steering_angle), -vehicle.max_steering_angle) * self._steering_gain
        most = vehicle.max_steering_rate * PLANT_PERIOD
        wheel = self._wheel + max(min(self._wheel_response * (angle - self._wheel), most), -most)
        most = GRIP * vehicle.max_braking * PLANT_PERIOD
        self._axle_speed += max(min(self._pedal_response * (speed * self._pedal_gain - self._axle_speed), most), -most)
        if not speed and abs(self._axle_speed) < STICKING * vehicle.standstill:
            self._axle_speed = 0.0
        self.reversing = self._axle_speed < 0 if self._axle_speed else self.reversing
        self._roll(abs(self._axle_speed) / self._model.axle_speed_share(wheel), wheel)
