"""The true motion of each body."""

import math
import random
from collections import deque

import numpy as np
from scipy.linalg import solve_banded

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD, Demand, Watchdog
from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.sim.scenario import Mismatch, Participant

PLANT_PERIOD = 1 / 160
GOAL_TOLERANCE = 0.5  # m beyond `tracking_error`, for a vehicle that stops at its goal
GOAL_RADIUS = 5.0  # m beyond the corridor


class Body:
    """Keeps to its line at its own speed, whatever happens around it."""

    def __init__(self, participant: Participant) -> None:
        self.participant, self.line = participant, participant.line
        self.station, self.speed = self.line.start, participant.initial_speed
        self._poses = np.column_stack((self.line.points, self.line.yaws))
        self.x, self.y, self.yaw = self.poses_at(np.array([self.station]))[0].tolist()
        self.course = float(np.interp(self.station, self.line.stations, self.line.headings))
        self._index = max(int(self.line.stations.searchsorted(self.station)) - 1, 0)

    def follow(self, line: Line) -> None:
        """Progress and arrival count on this line from now on, starting where it first passes by."""
        distances = np.hypot(*(line.points - (self.x, self.y)).T)
        self.line, self._index = line, min(int(np.argmax(distances < distances.min() + 1)), len(distances) - 2)
        self._poses = np.column_stack((line.points, line.yaws))
        self.track_progress()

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
    def state(self) -> State:
        return State(self.x, self.y, self.yaw, self.speed)

    @property
    def overshoot_time(self) -> float:
        return max(self.station - self.line.goal, 0.0) / max(self.speed, 1e-6)

    def poses_at(self, stations: np.ndarray) -> np.ndarray:
        return interpolate(stations, self.line.stations, self._poses)

    @property
    def at_goal(self) -> bool:
        vehicle = self.participant.parameters
        stopped = vehicle.stop_at_goal and self.speed < STANDSTILL
        if self.station < self.line.goal - (GOAL_TOLERANCE + vehicle.tracking_error) * stopped:
            return False
        # A vehicle that never took up a new route can draw level with its goal somewhere else.
        x, y, _ = self.poses_at(np.array([self.line.goal]))[0].tolist()
        return math.hypot(x - self.x, y - self.y) < vehicle.corridor + GOAL_RADIUS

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
        self.drive = Watchdog(participant.parameters.max_braking)
        self._acceleration_gain = 1 + chance.uniform(-1, 1) * mismatch.acceleration
        self._steering_gain = 1 + chance.uniform(-1, 1) * mismatch.steering
        lag = chance.uniform(0, mismatch.lag)
        self._pedal_response, self._wheel_response = (
            -math.expm1(-PLANT_PERIOD / t) if t else 1.0 for t in (lag, lag / 2)
        )
        self._acceleration, self._delay = 0.0, mismatch.dead_time + lag + participant.parameters.command_timeout
        self._steering = self._wheel = math.atan(2 * math.tan(self.course - self.yaw))
        # Before it appeared, it drove along its line at a constant speed.
        coasting = Demand(0.0, self._steering / self._steering_gain, 0.0)
        self._in_flight = deque([coasting] * round(mismatch.dead_time / PLANT_PERIOD))
        self._age = mismatch.odometry_age / CONTROL_PERIOD
        earlier = self.station - self.speed * CONTROL_PERIOD * np.arange(int(self._age) + 2)
        self._history = deque(
            (State(x, y, yaw, self.speed) for x, y, yaw in self.poses_at(earlier).tolist()), len(earlier)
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
        speed = min(self.speed + vehicle.max_acceleration * self._delay, max(vehicle.top_speed, self.speed))
        return speed * (self._delay + speed / (2 * vehicle.max_braking * min(self._acceleration_gain, 1)))

    def stopping_profile(self, now: float) -> np.ndarray:
        """How far it truly goes by each plant period, if no command follows. At `now` = infinity it brakes at once."""
        vehicle, gain = self.participant.parameters, self._acceleration_gain
        top_speed, (acceleration, lasts) = max(vehicle.top_speed, self.speed), self.drive.remaining(now)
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
