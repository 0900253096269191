"""The true motion of each body."""

import math
import random
from typing import Any

import numpy as np

from oaadmm_ros.agent.drive import CONTROL_PERIOD, Demand, Drive
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.sim.scenario import Mismatch, Noise, Participant
from oaadmm_ros.timing import STANDSTILL

PLANT_PERIOD = 1 / 160
LONG_BODY = 6.0  # m, beyond which a heading error at the ends outweighs the offset
GOAL_TOLERANCE = 0.6  # m, for a vehicle that stops at its goal


def covering_bounds(vehicle: Parameters, mismatch: Mismatch, noise: Noise) -> dict[str, Any]:
    """The safety parameters that cover this much mismatch and noise; docs/safety.md gives the reasons."""
    speed_error = noise.speed * vehicle.top_speed / vehicle.max_braking
    steering_error = (0.2 * mismatch.steering + 0.3 * mismatch.lag) * max(vehicle.length / Parameters.length, 1)
    stray = 1.5 * noise.position + noise.yaw * vehicle.length / 2 + speed_error / 2 + steering_error
    return {
        "tracking_error": min(vehicle.tracking_error * max(vehicle.length / LONG_BODY, 1) + stray, 2.0),
        "braking_error": min(
            vehicle.braking_error + mismatch.acceleration * vehicle.max_braking, vehicle.max_braking / 2
        ),
        "actuator_delay": min(vehicle.actuator_delay + 1.5 * mismatch.lag, 1.0),
    }


class Body:
    """Keeps to its line at its own speed, whatever happens around it."""

    def __init__(self, participant: Participant) -> None:
        self.participant, self.line = participant, participant.line
        self.station, self.speed = self.line.start, participant.initial_speed
        self._poses = np.column_stack((self.line.points, self.line.yaws))
        self.x, self.y, self.yaw = self.poses_at(np.array([self.station]))[0].tolist()
        self.course = float(np.interp(self.station, self.line.stations, self.line.headings))
        self._index = max(int(self.line.stations.searchsorted(self.station)) - 1, 0)

    def track_progress(self) -> None:
        """Brings `station` up to date with `x` and `y`."""
        line = self.line
        while True:
            (x, y), heading = line.points[self._index].tolist(), line.headings[self._index]
            self.station = (
                float(line.stations[self._index]) + math.cos(heading) * (self.x - x) + math.sin(heading) * (self.y - y)
            )
            if self._index + 2 >= len(line.stations) or self.station < line.stations[self._index + 1]:
                return
            self._index += 1

    @property
    def overshoot_time(self) -> float:
        return max(self.station - self.line.goal, 0.0) / max(self.speed, 1e-6)

    def poses_at(self, stations: np.ndarray) -> np.ndarray:
        return interpolate(stations, self.line.stations, self._poses)

    @property
    def at_goal(self) -> bool:
        stopped = self.participant.parameters.stop_at_goal and self.speed < STANDSTILL
        return self.station >= self.line.goal - GOAL_TOLERANCE * stopped

    def advance(self, now: float) -> None:
        """One control period."""
        vehicle, before = self.participant.parameters, self.speed
        change = min(vehicle.cruise_speed - before, vehicle.max_acceleration * CONTROL_PERIOD)
        self.speed += max(change, -vehicle.max_braking * CONTROL_PERIOD)
        if self.speed or before:
            self.station += (before + self.speed) / 2 * CONTROL_PERIOD
            self.x, self.y, self.yaw = self.poses_at(np.array([self.station]))[0].tolist()
            self.course = float(np.interp(self.station, self.line.stations, self.line.headings))


class Car(Body):
    """A kinematic bicycle behind a drive, with a speed limiter."""

    def __init__(self, participant: Participant, mismatch: Mismatch, chance: random.Random) -> None:
        super().__init__(participant)
        self.drive = Drive(participant.parameters.max_braking)
        self._acceleration_gain = 1 + chance.uniform(-1, 1) * mismatch.acceleration
        self._steering_gain = 1 + chance.uniform(-1, 1) * mismatch.steering
        lag = chance.uniform(0, mismatch.lag)
        self._pedal_response, self._wheel_response = (
            -math.expm1(-PLANT_PERIOD / t) if t else 1.0 for t in (lag, lag / 2)
        )
        self._acceleration = 0.0
        self._steering = self._wheel = math.atan(2 * math.tan(self.course - self.yaw))

    def advance(self, now: float) -> None:
        demand = self.drive.demand(now, self.speed, CONTROL_PERIOD)
        self._integrate(demand, round(CONTROL_PERIOD / PLANT_PERIOD))
        self.track_progress()

    def _integrate(self, demand: Demand, steps: int) -> None:
        vehicle, dt = self.participant.parameters, PLANT_PERIOD
        wanted = max(min(demand.acceleration * self._acceleration_gain, vehicle.max_acceleration), -vehicle.max_braking)
        target = max(min(demand.steering_angle, vehicle.max_steering_angle), -vehicle.max_steering_angle)
        turn = min(demand.steering_rate, vehicle.max_steering_rate) * dt
        for _ in range(steps):
            speed, wheel = self.speed, self._wheel
            self._acceleration += self._pedal_response * (wanted - self._acceleration)
            self._steering += max(min(target - self._steering, turn), -turn)
            self._wheel += self._wheel_response * (self._steering * self._steering_gain - wheel)
            self.speed = min(max(speed + self._acceleration * dt, 0.0), max(vehicle.top_speed, speed))
            distance, slip = (speed + self.speed) / 2 * dt, math.atan(math.tan((wheel + self._wheel) / 2) / 2)
            turned = distance * 2 * math.sin(slip) / vehicle.wheelbase
            self.course = self.yaw + slip + turned / 2
            self.x += distance * math.cos(self.course)
            self.y += distance * math.sin(self.course)
            self.yaw += turned
