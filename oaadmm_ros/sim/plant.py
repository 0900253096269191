"""The true motion of a vehicle that is driven."""

import math
import random
from collections import deque

import numpy as np
from scipy.linalg import solve_banded

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD, Demand, Watchdog
from oaadmm_ros.agent.messages import Command, State
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.scenario import Mismatch, Participant

PLANT_PERIOD = 1 / 160


class Car(Body):
    """A kinematic bicycle behind a drive, with a speed limiter."""

    def __init__(self, participant: Participant, mismatch: Mismatch, chance: random.Random) -> None:
        super().__init__(participant)
        self.drive = Watchdog(participant.parameters.max_braking, participant.parameters.standstill)
        self._top_speed = participant.parameters.top_speed
        self._acceleration_gain = 1 + chance.uniform(-1, 1) * mismatch.acceleration
        self._steering_gain = 1 + chance.uniform(-1, 1) * mismatch.steering
        lag = chance.uniform(0, mismatch.lag)
        self._pedal_response, self._wheel_response = (
            -math.expm1(-PLANT_PERIOD / t) if t else 1.0 for t in (lag, lag / 2)
        )
        self._acceleration, self._delay = 0.0, mismatch.dead_time + lag + participant.parameters.command_timeout
        self._steering = self._wheel = math.atan(2 * math.tan(self.course - self.yaw))  # the same when turned round
        # Before it appeared, it drove along its line at a constant speed.
        coasting = Demand(0.0, self._steering / self._steering_gain, 0.0)
        self._in_flight = deque([coasting] * round(mismatch.dead_time / PLANT_PERIOD))
        self._age = mismatch.odometry_age / CONTROL_PERIOD
        earlier = self.station - self.speed * CONTROL_PERIOD * np.arange(int(self._age) + 2)
        turned = math.pi * participant.start_reversed
        self._history = deque(
            (State(x, y, yaw + turned, self.speed) for x, y, yaw in self.poses_at(earlier).tolist()), len(earlier)
        )

    @property
    def sensed_state(self) -> State:
        """The true state at the time that the odometry's stamp gives."""
        if not self._age:
            return self.state
        whole, share = divmod(self._age, 1)
        newer, older = self._history[int(whole)], self._history[int(whole) + 1]
        return State(*(a + share * (b - a) for a, b in zip(newer, older, strict=True)))

    @property
    def stopping_bound(self) -> float:
        """More than it needs to stop."""
        vehicle = self.participant.parameters
        speed = min(self.speed + vehicle.max_acceleration * self._delay, max(self._top_speed, self.speed))
        return speed * (self._delay + speed / (2 * vehicle.max_braking * min(self._acceleration_gain, 1)))

    def stopping_profile(self, now: float) -> np.ndarray:
        """How far it truly goes by each plant period, if no command follows. At `now` = infinity it brakes at once."""
        vehicle, gain = self.participant.parameters, self._acceleration_gain
        top_speed, (acceleration, lasts) = max(self._top_speed, self.speed), self.drive.remaining(now)
        coming = [demand.acceleration for demand in self._in_flight] + [acceleration] * round(lasts / PLANT_PERIOD)
        duration = 4 * self._delay + top_speed / (vehicle.max_braking * min(gain, 1))
        wanted = np.full(len(coming) + round(duration / PLANT_PERIOD), -vehicle.max_braking)
        wanted[: len(coming)] = coming
        wanted = np.clip(wanted * gain, -vehicle.max_braking, vehicle.max_acceleration) * self._pedal_response
        wanted[0] += (1 - self._pedal_response) * self._acceleration
        # The lag of `_integrate`, as a system with two diagonals.
        lag = np.repeat([[1.0], [self._pedal_response - 1]], len(wanted), axis=1)
        speeds = self.speed + np.cumsum(solve_banded((1, 0), lag, wanted, check_finite=False)) * PLANT_PERIOD
        speeds -= np.maximum.accumulate(np.maximum(speeds - top_speed, 0))
        speeds -= np.minimum.accumulate(np.minimum(speeds, 0))
        return np.append(0, np.cumsum(speeds)) * PLANT_PERIOD

    def accept(self, command: Command) -> None:
        """Its node may have been given a higher `speed`."""
        self._top_speed = max(self._top_speed, command.speed)
        self.drive.accept(command)

    def advance(self, now: float) -> None:
        demand = self.drive.demand(now, self.speed, CONTROL_PERIOD)
        for _ in range(round(CONTROL_PERIOD / PLANT_PERIOD)):
            self._in_flight.append(demand)
            self._integrate(self._in_flight.popleft())
        self._history.appendleft(self.state)
        self.track_progress()

    def _integrate(self, demand: Demand) -> None:
        vehicle, dt = self.participant.parameters, PLANT_PERIOD
        wanted = max(min(demand.acceleration * self._acceleration_gain, vehicle.max_acceleration), -vehicle.max_braking)
        target = max(min(demand.steering_angle, vehicle.max_steering_angle), -vehicle.max_steering_angle)
        turn = min(demand.steering_rate, vehicle.max_steering_rate) * dt
        if demand.reverse != self.reversing:
            self.reversing, self.speed = demand.reverse, 0.0
        speed, wheel = self.speed, self._wheel
        self._acceleration += self._pedal_response * (wanted - self._acceleration)
        self._steering += max(min(target - self._steering, turn), -turn)
        self._wheel += self._wheel_response * (self._steering * self._steering_gain - wheel)
        self.speed = min(max(speed + self._acceleration * dt, 0.0), max(self._top_speed, speed))
        distance, slip = (speed + self.speed) / 2 * dt, math.atan(math.tan((wheel + self._wheel) / 2) / 2)
        turned = distance * 2 * math.sin(slip) / vehicle.wheelbase * (-1 if self.reversing else 1)
        self.course = self.travel + slip + turned / 2
        self.x += distance * math.cos(self.course)
        self.y += distance * math.sin(self.course)
        self.yaw += turned
