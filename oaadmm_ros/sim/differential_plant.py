"""A stock differential base behind the product's own drive. Each wheel goes for its speed as hard as it can."""

import cmath
import math
from collections import deque

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.sim.plant import PLANT_PERIOD
from oaadmm_ros.sim.stock_plant import GRIP, STICKING, StockCar


class DifferentialBase(StockCar):
    """`mismatch.steering` is the error of its track width. On the spot, its `speed` is that of its corners."""

    def _begin(self, dead_steps: int, now: float) -> None:
        line, vehicle = self.line, self.participant.parameters
        angles = self._model.steering_along(line.headings, line.yaws, line.stations)
        self._wheel = float(np.interp(self.station, line.stations, angles)) * bool(self.speed)
        super()._begin(dead_steps, now)
        self._radius, self._forwards = vehicle.radius, self.speed
        self._yaw_rate = self._model.axle_move(self.speed, self._wheel)[1]

    @property
    def odometry(self) -> State:
        return super().state

    @property
    def state(self) -> State:
        return State(self.x, self.y, self.yaw, self._forwards)

    def _speeds_of(self, points: deque[SetPoint]) -> np.ndarray:
        return np.array([max(abs(p.speed), abs(p.yaw_rate) * self._radius) for p in points])

    @property
    def _speed_gain(self) -> float:
        return self._pedal_gain * (self._steering_gain if self.drive.spin else 1.0)

    def _integrate(self, set_point: SetPoint) -> None:
        vehicle, gain = self.participant.parameters, self._pedal_gain
        # As one complex number: the speeds of the centre, and of the corners round it.
        before = complex(self._forwards, self._yaw_rate * self._radius)
        wanted = gain * complex(set_point.speed, set_point.yaw_rate * self._radius * self._steering_gain)
        change, most = self._pedal_response * (wanted - before), GRIP * vehicle.max_braking * PLANT_PERIOD
        now = before + complex(max(min(change.real, most), -most), max(min(change.imag, 2 * most), -2 * most))
        now *= bool(wanted) or abs(now) >= STICKING * vehicle.standstill
        self._forwards, self._yaw_rate = now.real + 0.0, now.imag / self._radius
        way = (before + now) / 2 * PLANT_PERIOD
        step = cmath.rect(way.real, self.yaw + way.imag / self._radius / 2)
        self.x, self.y, self.yaw = self.x + step.real, self.y + step.imag, self.yaw + way.imag / self._radius
        speed = self._model.speed_for(self._forwards, self._yaw_rate)
        self.speed, self.reversing = abs(speed), speed < 0 if speed else self.reversing
        self.course = self.yaw + math.pi * (self._forwards < 0)
