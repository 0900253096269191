"""The true motion of a vehicle that is driven."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque

import numpy as np
from scipy.linalg import solve_banded

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD, Demand, Watchdog
from oaadmm_ros.agent.messages import Command, State
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.scenario import Mismatch, Participant

PLANT_PERIOD = 1 / 160
STEPS_PER_CONTROL = round(CONTROL_PERIOD / PLANT_PERIOD)


def lagged(inputs: np.ndarray, response: float, first: float) -> np.ndarray:
    """The outputs of a lag that starts at `first`, as a system with two diagonals."""
    driven = inputs * response
    driven[0] += (1 - response) * first
    return solve_banded((1, 0), np.repeat([[1.0], [response - 1]], len(inputs), axis=1), driven, check_finite=False)


class Car(Body, ABC):
    """The vehicle model with errors, lags and old odometry."""

    def __init__(self, participant: Participant, mismatch: Mismatch, chance: random.Random, now: float) -> None:
        super().__init__(participant)
        self._top_speed, self._model = participant.parameters.top_speed, participant.parameters.model
        self._pedal_gain = 1 + chance.uniform(-1, 1) * mismatch.acceleration
        self._steering_gain = 1 + chance.uniform(-1, 1) * mismatch.steering
        lag = chance.uniform(0, mismatch.lag)
        self._pedal_response, self._wheel_response = (
            -math.expm1(-PLANT_PERIOD / t) if t else 1.0 for t in (lag, max(lag / 2, mismatch.steering_lag))
        )
        self._delay = mismatch.dead_time + lag + participant.parameters.command_timeout
        self._wheel = self._model.steering_for_slip(self.course - self.yaw)  # the same when turned round
        self._age = mismatch.odometry_age / CONTROL_PERIOD
        earlier = self.station - self.speed * CONTROL_PERIOD * np.arange(int(self._age) + 2)
        turned = math.pi * participant.start_reversed
        self._history = deque(
            (State(x, y, yaw + turned, self.speed) for x, y, yaw in self.poses_at(earlier).tolist()), len(earlier)
        )
        self._begin(round(mismatch.dead_time / PLANT_PERIOD), now)

    @abstractmethod
    def _begin(self, dead_steps: int, now: float) -> None:
        """Before it appeared, it drove along its line at a constant speed."""

    @abstractmethod
    def _actuate(self, now: float) -> None:
        """One control period."""

    @abstractmethod
    def stopping_profile(self, now: float) -> np.ndarray:
        """How far it truly goes by each plant period, if no command follows. At `now` = infinity it brakes at once."""

    @abstractmethod
    def accept(self, command: Command, now: float) -> None: ...

    @property
    def odometry(self) -> State:
        return self.state

    @property
    def sensed_state(self) -> State:
        """The true state at the time that the odometry's stamp gives."""
        if not self._age:
            return self.odometry
        whole, share = divmod(self._age, 1)
        newer, older = self._history[int(whole)], self._history[int(whole) + 1]
        return State(*(a + share * (b - a) for a, b in zip(newer, older, strict=True)))

    @property
    def stopping_bound(self) -> float:
        """More than it needs to stop."""
        vehicle = self.participant.parameters
        speed = min(self.speed + vehicle.max_acceleration * self._delay, max(self._top_speed, self.speed))
        return speed * (self._delay + speed / (2 * vehicle.max_braking * min(self._pedal_gain, 1)))

    def advance(self, now: float) -> None:
        self._actuate(now)
        self._history.appendleft(self.odometry)
        self.track_progress()

    def _roll(self, speed: float, wheel: float) -> None:
        """One plant period, at the end of which it has this speed and this wheel angle."""
        model, midway = self._model.in_gear(self.reversing), (self._wheel + wheel) / 2
        dx, dy, turn = model.step(self.travel, midway, (self.speed + speed) / 2 * PLANT_PERIOD)
        self.speed, self._wheel, self.course = speed, wheel, self.travel + model.slip(midway) + turn / 2
        self.x, self.y, self.yaw = self.x + dx, self.y + dy, self.yaw + turn


class ModelCar(Car):
    """It obeys a DriveCommand itself, and has a speed limiter."""

    def _begin(self, dead_steps: int, now: float) -> None:
        self.drive = Watchdog(self.participant.parameters.max_braking, self.participant.parameters.standstill)
        self._acceleration, self._steering = 0.0, self._wheel
        self._in_flight = deque([Demand(0.0, self._steering / self._steering_gain, 0.0)] * dead_steps)

    def stopping_profile(self, now: float) -> np.ndarray:
        vehicle, gain = self.participant.parameters, self._pedal_gain
        top_speed, (acceleration, lasts) = max(self._top_speed, self.speed), self.drive.remaining(now)
        coming = [demand.acceleration for demand in self._in_flight] + [acceleration] * round(lasts / PLANT_PERIOD)
        duration = 4 * self._delay + top_speed / (vehicle.max_braking * min(gain, 1))
        wanted = np.full(len(coming) + round(duration / PLANT_PERIOD), -vehicle.max_braking)
        wanted[: len(coming)] = coming
        wanted = np.clip(wanted * gain, -vehicle.max_braking, vehicle.max_acceleration)
        speeds = self.speed + np.cumsum(lagged(wanted, self._pedal_response, self._acceleration)) * PLANT_PERIOD
        speeds -= np.maximum.accumulate(np.maximum(speeds - top_speed, 0))
        speeds -= np.minimum.accumulate(np.minimum(speeds, 0))
        return np.append(0, np.cumsum(speeds)) * PLANT_PERIOD

    def accept(self, command: Command, now: float) -> None:
        """Its node may have been given a higher `speed`."""
        self._top_speed = max(self._top_speed, command.speed)
        self.drive.accept(command)

    def _actuate(self, now: float) -> None:
        demand = self.drive.demand(now, self.speed, CONTROL_PERIOD)
        for _ in range(STEPS_PER_CONTROL):
            self._in_flight.append(demand)
            self._integrate(self._in_flight.popleft())

    def _integrate(self, demand: Demand) -> None:
        vehicle, dt = self.participant.parameters, PLANT_PERIOD
        wanted = max(min(demand.acceleration * self._pedal_gain, vehicle.max_acceleration), -vehicle.max_braking)
        target = max(min(demand.steering_angle, vehicle.max_steering_angle), -vehicle.max_steering_angle)
        turn = min(demand.steering_rate, vehicle.max_steering_rate) * dt
        if demand.reverse != self.reversing:
            self.reversing, self.speed = demand.reverse, 0.0
        self._acceleration += self._pedal_response * (wanted - self._acceleration)
        self._steering += max(min(target - self._steering, turn), -turn)
        wheel = self._wheel + self._wheel_response * (self._steering * self._steering_gain - self._wheel)
        self._roll(min(max(self.speed + self._acceleration * dt, 0.0), max(self._top_speed, self.speed)), wheel)
