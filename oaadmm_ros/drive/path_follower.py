"""Steers the rear axle along a stop path. Unlike the body's centre, that is stable in reverse too."""

import cmath
import math

import numpy as np

from oaadmm_ros.agent.messages import Command, Response, StopPath
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.drive.dead_reckoning import DeadReckoning, Pose
from oaadmm_ros.road.bicycle import Bicycle
from oaadmm_ros.road.shapes import wrap

WHEEL_RESPONSE = 0.15  # s; a slower steering is overdriven to answer within this
SETTLING_TIME, SETTLING_LENGTH = 0.6, 0.9  # s and wheelbases, in the longer of which an error dies away


def rolled_out(command: Command, model: Bicycle) -> StopPath:
    """The path that a command's own wheel angles describe, for a planner that sends no other."""
    angles = np.append(command.steering_ahead, command.steering_ahead[-1:]).astype(float)
    if not len(angles):
        angles = np.full(2, command.steering_angle)
    model, midway = model.in_gear(command.reverse).on_arrays, (angles[1:] + angles[:-1]) / 2
    turns = command.steering_spacing * model.curvature(midway)
    steps = np.column_stack(model.step(np.cumsum(turns) - turns, midway, command.steering_spacing))
    poses = np.vstack((np.zeros_like(steps[0]), steps)).cumsum(axis=0)
    return StopPath(command.stamp, command.reverse, poses, angles, Response())


class PathFollower:
    def __init__(self, path: StopPath, axle: Pose, vehicle: Parameters) -> None:
        """`axle` is where the rear axle was at the path's stamp."""
        self._vehicle, self._turned = vehicle, math.pi * path.reverse
        self._model = vehicle.model.in_gear(path.reverse)
        centre, (x, y, yaws) = axle.then(Pose(vehicle.model.axle_distance, self._turned)), path.poses.astype(float).T
        self._yaws, self._angles = yaws + centre.yaw, path.wheel_angles
        centres = centre.place + (x + 1j * y) * cmath.rect(1, centre.yaw)
        self._places = centres - self._model.axle_distance * np.exp(1j * self._yaws)
        self._stations, self._index = np.append(0, np.cumsum(np.abs(np.diff(self._places)))), 0

    def steering_angle(self, reckoning: DeadReckoning, duration: float) -> float:
        (place, yaw), response, speed = reckoning.pose, reckoning.response, abs(reckoning.speed)
        while self._index + 1 < len(self._places) and self._seen_from(self._index + 1, place).real >= 0:
            self._index += 1
        local = self._seen_from(self._index, place)
        station = self._stations.item(self._index) + local.real
        bend = self._model.axle_curvature(self._angle_at(station - local.real / 2))
        offset = local.imag - bend * local.real**2 / 2
        askew = wrap(yaw + self._turned - self._yaws.item(self._index) - bend * local.real)

        lag = min(response.steering_lag, WHEEL_RESPONSE)
        length = max(SETTLING_LENGTH * self._vehicle.wheelbase, speed * (SETTLING_TIME + 2 * response.dead_time))
        ahead = self._model.axle_curvature(self._angle_at(station + speed * (lag + duration / 2)))
        wanted = self._model.steering_for_axle(ahead - (offset / length + 2 * askew) / length)
        overdrive = max(response.steering_lag / WHEEL_RESPONSE, 1.0)
        return (reckoning.wheel_angle + (wanted - reckoning.wheel_angle) * overdrive) / response.steering_gain

    def _seen_from(self, index: int, place: complex) -> complex:
        return (place - self._places.item(index)) * cmath.rect(1, -self._yaws.item(index))

    def _angle_at(self, station: float) -> float:
        return float(np.interp(station, self._stations, self._angles))
