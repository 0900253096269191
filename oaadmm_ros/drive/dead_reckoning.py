"""Where the rear axle will be when the next set-point takes effect: a model of the base, held to the odometry."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

from oaadmm_ros.agent.control.jumps import JumpDetector
from oaadmm_ros.agent.messages import Response, State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.differential import spin_of
from oaadmm_ros.road.shapes import wrap

MEMORY = 4.0  # s; more than the longest dead time, odometry age and timeout together
SMOOTHING = 0.08  # s, the time constant with which the estimate follows noisy odometry


class Pose(NamedTuple):
    place: complex = 0j
    yaw: float = 0.0

    def then(self, local: "Pose") -> "Pose":
        """The pose that looks like `local` from this one."""
        return Pose(self.place + local.place * cmath.rect(1, self.yaw), self.yaw + local.yaw)

    @property
    def inverse(self) -> "Pose":
        return Pose(-self.place * cmath.rect(1, -self.yaw), -self.yaw)

    def towards(self, other: "Pose", share: float) -> "Pose":
        return Pose(self.place + share * (other.place - self.place), self.yaw + share * wrap(other.yaw - self.yaw))


class _Track:
    def __init__(self) -> None:
        self.times: deque[float] = deque()
        self._poses: deque[Pose] = deque()

    def add(self, time: float, pose: Pose) -> None:
        self.times.append(time)
        self._poses.append(pose)
        while self.times[0] < time - MEMORY:
            self.times.popleft()
            self._poses.popleft()

    def at(self, time: float) -> Pose:
        """The nearest end, outside what it holds."""
        after = bisect_left(self.times, time)
        if after in (0, len(self.times)):
            return self._poses[min(after, len(self.times) - 1)]
        start, end = self.times[after - 1], self.times[after]
        return self._poses[after - 1].towards(self._poses[after], (time - start) / (end - start))


class DeadReckoning:
    """A Smith predictor. Its frame is the odometry's, less any jumps: the body is known not to have made those."""

    def __init__(self, vehicle: Parameters, now: float, speed: float = 0.0, wheel_angle: float = 0.0) -> None:
        """`speed` is the rear axle's."""
        self._vehicle, self._jumps = vehicle, JumpDetector(vehicle)
        self.response, self.speed, self.wheel_angle = Response(), speed, wheel_angle
        self._modelled, self._measured = _Track(), _Track()
        self._model = self._correction = self._unjumped = Pose()
        self._modelled.add(now - MEMORY / 2, Pose(-speed * MEMORY / 2))
        self._modelled.add(now, self._model)

    @property
    def pose(self) -> Pose:
        return self._correction.then(self._model)

    def pose_at(self, stamp: float) -> Pose:
        """As measured where possible, since a stop path is given from the measured pose, noise and all."""
        times = self._measured.times
        return self._measured.at(stamp) if times and times[0] <= stamp <= times[-1] else self._expected(stamp)

    def sense(self, stamp: float, state: State) -> None:
        """Stamps must rise."""
        axle = Pose(complex(state.x, state.y) - cmath.rect(self._vehicle.model.axle_distance, state.yaw), state.yaw)
        expected, times = self._expected(stamp), self._measured.times
        if self._jumps.jump(stamp, state):
            self._unjumped = expected.then(axle.inverse)
        measured = self._unjumped.then(axle)
        estimate = expected.towards(measured, -math.expm1((times[-1] - stamp) / SMOOTHING) if times else 1.0)
        self._correction = estimate.then(self._modelled.at(stamp - self.response.dead_time).inverse)
        self._measured.add(stamp, measured)

    def advance(self, now: float, duration: float, speed: float, steering_angle: float) -> None:
        """With the set-point that is sent now."""
        vehicle, response, speed_before, wheel_before = self._vehicle, self.response, self.speed, self.wheel_angle
        turn = (steering_angle * response.steering_gain - wheel_before) * _settled(duration, response.steering_lag)
        most = vehicle.max_steering_rate * duration
        self.wheel_angle += max(min(turn, most), -most)
        if vehicle.is_differential and (spin_of(steering_angle) or spin_of(wheel_before) or not speed_before):
            self.wheel_angle = wheel_before = steering_angle
        self.speed += (speed - speed_before) * _settled(duration, response.speed_lag)
        way, midway = (speed_before + self.speed) / 2 * duration, (wheel_before + self.wheel_angle) / 2
        distance, turned = vehicle.model.axle_move(way, midway)
        self._model = self._model.then(Pose(cmath.rect(distance, turned / 2), turned))
        self._modelled.add(max(now + duration, self._modelled.times[-1] + 1e-6), self._model)

    def _expected(self, stamp: float) -> Pose:
        return self._correction.then(self._modelled.at(stamp - self.response.dead_time))


def _settled(duration: float, lag: float) -> float:
    return -math.expm1(-duration / lag) if lag > 0 else 1.0
