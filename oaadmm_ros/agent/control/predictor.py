"""The state in which the next command will find the vehicle: odometry, filtered, and carried on by those in flight."""

import cmath
import math

import numpy as np

from oaadmm_ros.agent.control.actuator import Actuator, NoiseLevel, Values
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.values import Prediction
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.shapes import wrap

YAW_DRIFT, SPEED_DRIFT, POSITION_DRIFT = 2e-4, 0.005, 0.005  # rad, m/s and m in a period, beyond the model
POSITION_ERROR = 0.01  # share of the distance driven
SETTLED, SETTLING_STEPS = 4, 16  # time constants after which a lag has died away, and the steps taken through that
LONGEST_LAG = 0.25  # s of steering lag that can be treated as a dead time
LARGEST_CORRECTION = 3.0  # standard deviations of its noise by which the position may differ from the measured one


class Predictor:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.reversing = vehicle, False
        # A vehicle with neither is a model, whose one hypothesis is far cheaper to keep.
        self.steering = Actuator(vehicle.actuator_delay, YAW_DRIFT, vehicle.has_drive or vehicle.actuator_delay > 0)
        self.pedals = Actuator(vehicle.actuator_delay, SPEED_DRIFT)
        self._position_noise = NoiseLevel()
        # Another drive may limit the rate of what it is sent, and overdoing that sets the wheels swinging.
        self._longest_lag = LONGEST_LAG if vehicle.has_drive else math.inf
        self.restart(0.0, 0.0, State(0.0, 0.0, 0.0, 0.0), 0.0, 0.0)

    @property
    def overdrive(self) -> float:
        """By how much the steering has to be overdone, to answer within the longest lag that is planned for."""
        return max(self.steering.lag / self._longest_lag, 1.0)

    def restart(self, now: float, age: float, state: State, acceleration: float, steering_angle: float) -> None:
        """After a time in which the drive was on its own, and did about this."""
        self.steering.restart(now + age, steering_angle, state.yaw)
        self.pedals.restart(now + age, acceleration, state.speed)
        self._now, self._measured, self._samples = now, state, 1
        self._position = complex(state.x, state.y)

    def observe(self, now: float, age: float, state: State) -> None:
        """The actuators' logs must reach up to the time at which this odometry arrived."""
        if (elapsed := now - self._now) <= 0:
            return
        vehicle, steering, before = self._vehicle, self.steering, self._measured
        speed, yaw, wheel_angle = self.pedals.signal, steering.signal, steering.output
        headroom, maths, model = (
            max(vehicle.top_speed - speed, 0.0),
            steering.maths,
            vehicle.model.in_gear(self.reversing),
        )

        def speeding(accelerations: Values) -> Values:
            return maths.minimum(maths.maximum(accelerations * elapsed, -speed), headroom)

        def turning(wheel_angles: Values) -> Values:
            return distance * (model.on_arrays if maths is np else model).curvature(wheel_angles)

        if vehicle.actuator_delay or age:
            self.pedals.observe(self._now, now, state.speed, speeding)
        else:
            self.pedals.signal = state.speed
        distance = (speed + self.pedals.signal) / 2 * elapsed
        steering.observe(self._now, now, yaw + wrap(state.yaw - yaw), turning)
        course = (yaw + steering.signal) / 2 + model.slip(steering.gain * (wheel_angle + steering.output) / 2)
        self._follow(complex(state.x, state.y), complex(before.x, before.y), cmath.rect(distance, course))
        self._now, self._measured = now, state

    def predict(self, age: float, steering_angle: float, last_wheel_angle: float) -> Prediction:
        """A lag counts as that much more dead time, through which the last `steering_angle` is held."""
        steering, pedals, vehicle = self.steering, self.pedals, self._vehicle
        position, yaw, speed = self._position, steering.signal, max(pedals.signal, 0.0)
        delay = min(steering.delay, steering.dead_time + self._longest_lag)
        lookahead, top_speed = age + delay, max(vehicle.top_speed, speed)
        if span := max(lookahead, age + pedals.delay):
            count = math.ceil(span / PERIOD)
            step = lookahead / count or 1e-9
            wheel_angles = steering.outputs_ahead(self._now, step, count, steering_angle)
            settled, model = self._settled_speed(speed, age, top_speed), vehicle.model.in_gear(self.reversing)
            for wheel_angle, acceleration in zip(
                wheel_angles, pedals.outputs_ahead(self._now, step, count, 0.0), strict=True
            ):
                before, speed = speed, min(max(speed + acceleration * step, 0.0), top_speed)
                dx, dy, turn = model.step(yaw, wheel_angle, (before + speed) / 2 * step)
                position, yaw = position + complex(dx, dy), yaw + turn
            speed = settled
        return Prediction(
            State(position.real, position.imag, yaw, speed),
            lookahead,
            last_wheel_angle,
            max(pedals.delay - delay, 0.0),
        )

    def _settled_speed(self, speed: float, age: float, top_speed: float) -> float:
        """The speed once every command so far has had its whole effect."""
        pedals, count = self.pedals, SETTLING_STEPS
        step = (age + pedals.dead_time + SETTLED * pedals.lag) / count
        for acceleration in pedals.outputs_ahead(self._now, step, count, 0.0):
            speed = min(max(speed + acceleration * step, 0.0), top_speed)
        return speed

    def _follow(self, measured: complex, measured_before: complex, moved: complex) -> None:
        """Dead reckoning, pulled to the measured position as firmly as its noise allows."""
        self._position_noise.add((measured - measured_before - moved).imag)
        self._samples += 1
        noise, drift = self._position_noise.deviation, POSITION_DRIFT + POSITION_ERROR * abs(moved)
        miss = (self._position + moved - measured) * (1 - max(drift / math.hypot(drift, noise), 1 / self._samples))
        self._position = measured + miss * min(LARGEST_CORRECTION * noise / (abs(miss) + 1e-12), 1.0)
