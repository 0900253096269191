"""The drive's logic, which the `drive` node and the simulator both run."""

import math
from typing import NamedTuple

from oaadmm_ros.agent.messages import Command, State, StopPath
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import OLDEST_ODOMETRY
from oaadmm_ros.drive.dead_reckoning import DeadReckoning
from oaadmm_ros.drive.path_follower import PathFollower, rolled_out
from oaadmm_ros.drive.speed_ramp import SpeedRamp
from oaadmm_ros.road.differential import ON_THE_SPOT, spin_of

FOLLOWING, STOPPING, STANDING = "following", "stopping", "standing"
SAME_STOP = 0.3  # s by which a stop path may be older than the last command, when its own was lost
ROLLING_OUT = 0.02  # share of the body's speed that is still asked for while it rolls out; at zero the wheels centre
LAGS_TO_REST = 3  # times `actuator_delay`, after which a base has stopped rolling


class SetPoint(NamedTuple):
    speed: float = 0.0  # of the rear axle; negative in reverse
    yaw_rate: float = 0.0
    steering_angle: float = 0.0
    acceleration: float = 0.0  # in the direction of travel


class Drive:
    """Call `tick` at a steady rate, and the others when their data come. All times are of one clock that only rises."""

    def __init__(self, vehicle: Parameters, now: float) -> None:
        self._vehicle, self.ramp, self._reckoning = vehicle, SpeedRamp(vehicle), DeadReckoning(vehicle, now)
        self.mode, self._reverse, self._angle = STANDING, False, 0.0
        self.spin = 0  # a robot's turn on the spot is a gear of its own
        self._command: Command | None = None
        self._stop_path: StopPath | None = None
        self._follower: PathFollower | None = None
        self._speed = 0.0
        self._sensed_at = self._expires_at = self._driven_at = -math.inf

    def take_over(self, now: float, speed: float, wheel_angle: float) -> None:
        """Of a vehicle that is already moving, and would brake as hard as it can if it were sent zero."""
        self.ramp.restart(abs(speed))
        self._reverse, self._angle = speed < 0, wheel_angle
        self._reckoning = DeadReckoning(
            self._vehicle, now, speed * self._vehicle.model.axle_speed_share(wheel_angle), wheel_angle
        )

    def sense(self, stamp: float, state: State) -> None:
        """In any frame that stands still."""
        if stamp > self._sensed_at and state.is_plausible:
            self._sensed_at, self._speed = stamp, abs(state.speed)
            self._reckoning.sense(stamp, state)

    @property
    def moves(self) -> bool:
        return self.mode != STANDING

    def sees(self, now: float) -> bool:
        return now - self._sensed_at < OLDEST_ODOMETRY + self._vehicle.odometry_delay

    def accept(self, command: Command, now: float) -> None:
        if command.stop_path:
            self.keep(command.stop_path)
        self._command, self._expires_at = command, min(command.stamp, now) + command.timeout

    def keep(self, stop_path: StopPath) -> None:
        self._stop_path, self._follower, self._reckoning.response = stop_path, None, stop_path.response

    def remaining(self, now: float) -> tuple[float, float]:
        """The newest command's acceleration, and for how much longer that holds."""
        return (self._command.acceleration, max(self._expires_at - now, 0.0)) if self._command else (0.0, 0.0)

    def tick(self, now: float, duration: float) -> SetPoint:
        """What the base should do for the next `duration` seconds."""
        command, ramp, vehicle = self._command, self.ramp, self._vehicle
        at_rest = not ramp.speed and self._speed < vehicle.standstill
        gear = command and (command.reverse, spin_of(command.steering_angle) * vehicle.is_differential)
        if gear and at_rest:
            self._reverse, self.spin = gear
        if command and now < self._expires_at - 1e-6 and gear == (self._reverse, self.spin) and self.sees(now):
            self._follow(command, now, duration)
        else:
            self._stop(now, duration)
        return self._set_point(now, duration)

    def _follow(self, command: Command, now: float, duration: float) -> None:
        self.ramp.follow(command, self._speed, now, duration)
        sudden = self._vehicle.is_differential and self._speed < self._vehicle.standstill  # it has no wheels to turn
        self._steer(command.steering_angle, math.inf if sudden else command.steering_rate * duration)
        self.mode, self._follower = FOLLOWING, None

    def _stop(self, now: float, duration: float) -> None:
        command, braking = self._command, self._vehicle.max_braking
        self.ramp.advance(-(command.braking if command and command.braking > 0 else braking), now, duration)
        self.mode = STOPPING if self.ramp.speed or self._rolls_out(now) else STANDING
        if (
            command
            and self.mode == STOPPING
            and not self.spin
            and (follower := self._follower or self._new_follower(command))
        ):
            self._follower = follower
            self._steer(follower.steering_angle(self._reckoning, duration), math.inf)

    def _new_follower(self, command: Command) -> PathFollower | None:
        path = self._stop_path
        if not (path and path.reverse == self._reverse and path.stamp > command.stamp - SAME_STOP):
            path = rolled_out(command, self._vehicle.model)
        if path.reverse != self._reverse or spin_of(command.steering_angle) * self._vehicle.is_differential:
            return None
        return PathFollower(path, self._reckoning.pose_at(path.stamp), self._vehicle)

    def _steer(self, angle: float, most: float) -> None:
        limit = self._vehicle.max_steering_angle
        self._angle += max(min(max(min(angle, limit), -limit) - self._angle, most), -most)

    def _rolls_out(self, now: float) -> bool:
        vehicle = self._vehicle
        recent = now - self._driven_at < LAGS_TO_REST * vehicle.actuator_delay
        return recent and abs(self._reckoning.speed) > vehicle.standstill

    def _set_point(self, now: float, duration: float) -> SetPoint:
        vehicle, ramp, reckoning = self._vehicle, self.ramp, self._reckoning
        speed = ramp.speed * vehicle.model.axle_speed_share(reckoning.wheel_angle) * (-1 if self._reverse else 1)
        if speed:
            self._driven_at = now
        elif not vehicle.steers_at_rest and self._rolls_out(now):
            speed = ROLLING_OUT * reckoning.speed
        angle = self.spin * ON_THE_SPOT or self._angle
        reckoning.advance(now, duration, speed, angle if speed or vehicle.steers_at_rest else 0.0)
        speed, yaw_rate = vehicle.model.axle_move(speed, angle)
        return SetPoint(speed + 0.0, yaw_rate + 0.0, angle, ramp.acceleration)
