"""Turns the plan into drive commands, and remembers those that are still in flight."""

import cmath
import math
from functools import lru_cache

import numpy as np

from oaadmm_ros.agent.control.in_flight import CommandsInFlight
from oaadmm_ros.agent.control.predictor import Predictor
from oaadmm_ros.agent.messages import Command, Response, State, StopPath
from oaadmm_ros.agent.motion import InFlight, Motion
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.values import Plan, Prediction, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD, STANDSTILL
from oaadmm_ros.native.layouts import POSE
from oaadmm_ros.road.differential import ON_THE_SPOT
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING

LEAST_STEERING_RATE = 0.1  # rad/s, so that wheels that are not where they are thought to be still get there
READY = 0.06  # rad between the wheel angle and the path's, at which a vehicle may move off
CREEP, CREEP_ACCELERATION = 0.04, 0.2  # m/s and m/s² at which a base that needs a speed for that turns its wheels
EASING, LAST_ROLL = 0.15, 0.01  # s of jerk with which it brakes at its goal, and m/s down to which
SPARE_SAMPLES = 4  # wheel angles beyond the place where the watchdog's stop should end


@lru_cache(maxsize=64)
def _samples(count: int) -> np.ndarray:
    return np.arange(count) * SPACING


class Controller:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._predictor = vehicle, Predictor(vehicle)
        self._now, self._age, self._stamp = -math.inf, 0.0, 0.0
        self._acceleration = self._angle = self._angle_before = 0.0
        self._aim = 0.0  # the angle that is meant; a slow steering is sent more than that
        self._standing = self.creeping = self.reversing = False
        self._spin = 0
        self._sent, self.in_flight = CommandsInFlight(vehicle.actuator_delay), InFlight()
        self._prediction = Prediction(State(0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0)

    @property
    def wheel_angle(self) -> float:
        """The true one that the commands so far lead to, as far as is known."""
        limit = self._vehicle.max_steering_angle
        return max(min(self._aim * self._predictor.steering.gain, limit), -limit)

    @property
    def steering_delay(self) -> float:
        return self._predictor.steering.delay

    def is_in_gear_for(self, line: Line) -> bool:
        """A turn on the spot is a gear of its own."""
        return line.reverses == self.reversing and line.spin == self._spin

    def change_gear(self, line: Line, state: State) -> None:
        """At rest. `state` is the odometry as it reads in the new gear."""
        self.reversing, self._spin, self._acceleration = line.reverses, line.spin, -self._vehicle.gentle_braking
        if line.spin:
            self._aim = self._angle = self._angle_before = 0.0
        self._predictor.reversing = self.reversing
        self._predictor.restart(self._now, self._age, state, self._acceleration, self._angle)

    def predict(self, stamp: float, now: float, age: float, state: State, path_steering: float) -> Prediction:
        """Takes in a period's odometry. `now` follows `stamp`, but never runs backwards."""
        vehicle, predictor, elapsed = self._vehicle, self._predictor, now - self._now
        if elapsed > vehicle.command_timeout + 1e-3:
            # The watchdog has been braking along the path, unless this is the first period.
            centred = not vehicle.steers_at_rest and state.speed < STANDSTILL
            self._aim = self._angle = self._angle_before = 0.0 if centred else path_steering / predictor.steering.gain
            braked = self._now > -math.inf or state.speed == 0
            predictor.restart(now, age, state, -vehicle.max_braking * braked, self._angle)
        else:
            turning = min(PERIOD / max(elapsed, 1e-6), 1.0) / 2
            predictor.steering.hold(self._angle + turning * (self._angle_before - self._angle), now + age)
            predictor.pedals.hold(self._acceleration, now + age)
            predictor.observe(now, age, state)
        self._sent.add(self._acceleration, self._now + self._age, min(elapsed, vehicle.command_timeout))
        self._now, self._age, self._stamp, self.in_flight = now, age, stamp, self._sent.at(now, age)
        self._prediction = predictor.predict(age, self._angle, self.wheel_angle)
        held = self._acceleration < 0 or self.creeping
        self._standing = held and max(state.speed, self._prediction.state.speed) < STANDSTILL
        return self._prediction

    def wanted_acceleration(self, plan: Plan, arrived: bool) -> float:
        """The plan's. One to stand, or to creep, is carried out by holding the brakes."""
        if not plan.usable:
            return -self._vehicle.max_braking
        if arrived and self._prediction.state.speed > LAST_ROLL:
            return -min(EASING * self._vehicle.max_jerk, self._vehicle.gentle_braking)
        return -self._vehicle.gentle_braking if arrived or plan.stands else plan.acceleration

    def once_wheels_are_turned(self, wanted: float, path_steering: float) -> float:
        """A path may begin in a curve, and moving off before the wheels are turned to it would leave it.

        A base that takes twists turns them only while it is sent a speed, so it creeps for those few centimetres.
        """
        self.creeping = False
        if not self._standing or abs(path_steering - self.wheel_angle) <= READY:
            return wanted
        if self._vehicle.steers_at_rest or wanted <= 0:
            return min(wanted, -self._vehicle.gentle_braking)
        self.creeping = True
        return CREEP_ACCELERATION

    def command(self, acceleration: float, situation: Situation, plan: Plan, reference: ReferencePath) -> Command:
        vehicle, motion, turn = self._vehicle, situation.motion, plan.steering_rate * PERIOD
        if self._standing:
            centred = not vehicle.steers_at_rest and acceleration <= 0
            turn = (0.0 if centred else reference.wheel_angle(motion.station)) - self.wheel_angle
        self._steer(turn * (not self._spin))
        fastest = vehicle.max_steering_rate * self._predictor.overdrive
        rate = min(max(abs(self._angle - self._angle_before) / PERIOD, LEAST_STEERING_RATE), fastest)
        if self._standing:
            rate = fastest  # after a restart, the wheels may be anywhere
        self._acceleration, timeout = acceleration, self._age + vehicle.command_timeout
        # The drive stops accelerating at this speed, which it compares with the present one and not a predicted one.
        speeds = motion.speed, self._prediction.state.speed
        speed = (max(speeds) if acceleration > 0 else min(speeds)) + acceleration * vehicle.command_timeout
        speed = CREEP if self.creeping and acceleration > 0 else speed
        speed = min(max(speed, 0.0), vehicle.top_speed, reference.top_speed) * (-1 if self.reversing else 1)
        stop = timeout, vehicle.max_braking, self._steering_to_rest(motion, plan, reference)
        stop_path = self._stop_path(situation, reference) if vehicle.has_drive else None
        angle = self._spin * ON_THE_SPOT or self._angle
        return Command(self._stamp, acceleration, speed, angle, rate, *stop, self.reversing, SPACING, stop_path)

    def _steer(self, turn: float) -> None:
        steering, overdrive = self._predictor.steering, self._predictor.overdrive
        limit, most = self._vehicle.max_steering_angle, self._vehicle.max_steering_rate * PERIOD
        most = math.inf if self._standing and self._vehicle.is_differential else most  # it has no wheels to turn
        aim = (self.wheel_angle + max(min(turn, most), -most)) / steering.gain
        self._angle_before = self._angle
        if overdrive == 1:
            self._aim = self._angle = max(min(aim, limit), -limit)
            return
        reached = steering.output_after(self._now, self._age + steering.dead_time)
        self._angle = max(min(reached + (aim - reached) * overdrive, limit), -limit)
        self._aim = reached + (self._angle - reached) / overdrive

    def _stop_path(self, situation: Situation, reference: ReferencePath) -> StopPath:
        path, motion, state = reference.path, situation.motion, situation.state
        part = slice(path.index(motion.station), path.index(motion.coasting.stop) + SPARE_SAMPLES)
        x, y, yaws = path.boxes[part, POSE].T
        places = (x + 1j * y - complex(state.x, state.y)) * cmath.rect(1, -state.yaw)
        poses = np.column_stack((places.real, places.imag, yaws - yaws[0] + wrap(yaws[0] - state.yaw)))
        steering = self._predictor.steering
        speed_lag = max(self._predictor.pedals.delay - steering.dead_time, 0.0)
        response = Response(steering.dead_time, steering.lag, steering.gain, speed_lag)
        return StopPath(self._stamp, self.reversing, poses.astype(np.float32), reference.steering[part], response)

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
