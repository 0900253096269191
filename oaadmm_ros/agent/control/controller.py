"""Turns the plan into drive commands, and remembers those that are still in flight."""

import math
from collections import deque
from functools import lru_cache

import numpy as np

from oaadmm_ros.agent.control.predictor import Predictor
from oaadmm_ros.agent.messages import Command, State
from oaadmm_ros.agent.motion import InFlight, Motion
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.values import Plan, Prediction
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD, STANDSTILL
from oaadmm_ros.road.smoothing import SPACING

LEAST_STEERING_RATE = 0.1  # rad/s, so that wheels that are not where they are thought to be still get there
READY = 0.06  # rad between the wheel angle and the path's, at which a vehicle may move off
SPARE_SAMPLES = 4  # wheel angles beyond the place where the watchdog's stop should end


@lru_cache(maxsize=64)
def _samples(count: int) -> np.ndarray:
    return np.arange(count) * SPACING


class Controller:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._predictor = vehicle, Predictor(vehicle)
        self._now, self._age, self._stamp = -math.inf, 0.0, 0.0
        self._acceleration = self._angle = self._angle_before = 0.0
        self._standing = self.reversing = False
        self._in_flight: deque[tuple[float, float, float]] = deque()  # until when it may act, acceleration, speed gain
        self._prediction = Prediction(State(0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0)

    @property
    def wheel_angle(self) -> float:
        """The true one that the commands so far lead to, as far as is known."""
        limit = self._vehicle.max_steering_angle
        return max(min(self._angle * self._predictor.steering.gain, limit), -limit)

    @property
    def in_flight(self) -> InFlight:
        """By the declared bounds alone, whatever has been learnt about the pedals."""
        if not self._in_flight:
            return InFlight()
        _, accelerations, gains = zip(*self._in_flight, strict=True)
        return InFlight(max(accelerations), sum(gains))

    def change_gear(self, state: State) -> None:
        """At rest. `state` is the odometry as it reads in the new direction of travel."""
        self.reversing, self._acceleration = not self.reversing, -self._vehicle.gentle_braking
        self._predictor.reversing = self.reversing
        self._predictor.restart(self._now, self._age, state, self._acceleration, self._angle)

    def predict(self, stamp: float, now: float, age: float, state: State, path_steering: float) -> Prediction:
        """Takes in a period's odometry. `now` follows `stamp`, but never runs backwards."""
        vehicle, predictor, elapsed = self._vehicle, self._predictor, now - self._now
        if elapsed > vehicle.command_timeout + 1e-3:
            # The watchdog has been braking along the path, unless this is the first period.
            self._angle = self._angle_before = path_steering / predictor.steering.gain
            braked = self._now > -math.inf or state.speed == 0
            predictor.restart(now, age, state, -vehicle.max_braking * braked, self._angle)
        else:
            turning = min(PERIOD / max(elapsed, 1e-6), 1.0) / 2
            predictor.steering.hold(self._angle + turning * (self._angle_before - self._angle), now + age)
            predictor.pedals.hold(self._acceleration, now + age)
            predictor.observe(now, age, state)
        if self._acceleration > 0 and self._age + vehicle.actuator_delay:
            held = min(elapsed, vehicle.command_timeout)
            until = self._now + self._age + held + vehicle.actuator_delay
            self._in_flight.append((until, self._acceleration, self._acceleration * held))
        self._now, self._age, self._stamp = now, age, stamp
        while self._in_flight and self._in_flight[0][0] <= now + 1e-9:
            self._in_flight.popleft()
        self._prediction = predictor.predict(age, self._angle, self.wheel_angle)
        self._standing = self._acceleration < 0 and max(state.speed, self._prediction.state.speed) < STANDSTILL
        return self._prediction

    def wanted_acceleration(self, plan: Plan) -> float:
        """The plan's. One to stand, or to creep, is carried out by holding the brakes."""
        if not plan.usable:
            return -self._vehicle.max_braking
        return -self._vehicle.gentle_braking if plan.stands else plan.acceleration

    def wheels_ready(self, path_steering: float) -> bool:
        """A path may begin in a curve, so a vehicle at rest has to turn its wheels first."""
        return not self._standing or abs(path_steering - self.wheel_angle) <= READY

    def command(self, acceleration: float, motion: Motion, plan: Plan, reference: ReferencePath) -> Command:
        vehicle, limit = self._vehicle, self._vehicle.max_steering_angle
        turn, most = plan.steering_rate * PERIOD, vehicle.max_steering_rate * PERIOD
        if self._standing:
            turn = reference.wheel_angle(motion.station) - self.wheel_angle
        wanted = self.wheel_angle + max(min(turn, most), -most)
        self._angle_before, self._angle = self._angle, max(min(wanted / self._predictor.steering.gain, limit), -limit)
        rate = min(max(abs(self._angle - self._angle_before) / PERIOD, LEAST_STEERING_RATE), vehicle.max_steering_rate)
        if self._standing:
            rate = vehicle.max_steering_rate  # after a restart, the wheels may be anywhere
        self._acceleration, timeout = acceleration, self._age + vehicle.command_timeout
        # The drive stops accelerating at this speed, which it compares with the present one and not a predicted one.
        speeds = motion.speed, self._prediction.state.speed
        speed = (max(speeds) if acceleration > 0 else min(speeds)) + acceleration * vehicle.command_timeout
        speed = min(max(speed, 0.0), vehicle.top_speed, reference.top_speed) * (-1 if self.reversing else 1)
        stop = timeout, vehicle.max_braking, self._steering_to_rest(motion, plan, reference)
        return Command(self._stamp, acceleration, speed, self._angle, rate, *stop, self.reversing)

    def full_stop(self, stamp: float, age: float) -> Command:
        """For a vehicle without a path to steer by."""
        braking, timeout = self._vehicle.max_braking, age + self._vehicle.command_timeout
        return Command(
            stamp, -braking, 0.0, self._angle, 0.0, timeout, braking, np.empty(0, np.float32), self.reversing
        )

    def _steering_to_rest(self, motion: Motion, plan: Plan, reference: ReferencePath) -> np.ndarray:
        """The plan's wheel angles by distance, for the watchdog: early by the dead time, and overdone for the lag."""
        steering, to_rest = self._predictor.steering, motion.coasting.stop - motion.station
        driven = _samples(int(to_rest / SPACING) + SPARE_SAMPLES)
        stations, errors = plan.stations, plan.steering_errors

        def planned(places: np.ndarray) -> np.ndarray:
            return np.interp(places, reference.path.stations, reference.steering) + np.interp(places, stations, errors)

        if not steering.delay:
            return (planned(motion.station + driven) / steering.gain).astype(np.float32)
        speed, braking = self._prediction.state.speed, self._vehicle.max_braking
        coasting = speed * (self._age + self._vehicle.command_timeout + self._predictor.pedals.delay)
        speeds = np.sqrt(np.maximum(speed**2 - 2 * braking * np.maximum(driven - coasting, 0), 0))
        speeds += max(motion.speed - speed, 0) * np.maximum(1 - driven / (coasting + 1e-9), 0)
        error = steering.output * steering.gain - reference.wheel_angle(motion.station)
        stations, errors = np.append(motion.station, stations), np.append(error, errors)
        places = motion.station + driven + speeds * steering.dead_time
        now, soon = (planned(places + speeds * lead) for lead in (0, steering.lag / 3))
        return ((3 * soon - 2 * now) / steering.gain).astype(np.float32)
