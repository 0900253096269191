"""Tells when odometry shows a move that the body cannot have made."""

import cmath
import math

from oaadmm_ros.agent.control.actuator import NoiseLevel
from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.shapes import wrap

LONGEST_STEP = 0.25  # s between two poses, beyond which too much may have happened
NOISE_LEVELS = 4.0
SPEED_ERROR = 0.15  # share of a step by which speed and poses may disagree


class JumpDetector:
    """Two poses that are each within `tracking_error` differ by at most twice that; without noise, by once."""

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._noise = vehicle, NoiseLevel()
        self._stamp, self._state = -math.inf, State(0.0, 0.0, 0.0, 0.0)
        self._tightest = vehicle.model.curvature(vehicle.max_steering_angle)

    def jump(self, stamp: float, state: State) -> float:
        """How far the ends of the body seem to have jumped since the last call; 0 if that is within the bound."""
        vehicle, before, elapsed = self._vehicle, self._state, stamp - self._stamp
        self._stamp, self._state = stamp, state
        if not 0 < elapsed < LONGEST_STEP or state[:3] == before[:3]:
            return 0.0
        distance, turned = (before.speed + state.speed) / 2 * elapsed, wrap(state.yaw - before.yaw)
        most = self._tightest * abs(distance)
        steered = max(min(turned, most), -most)
        moved = complex(state.x - before.x, state.y - before.y) * cmath.rect(1, -before.yaw - steered / 2)
        # In a turn on the spot, the speed is that of the corners.
        spins = vehicle.is_differential and abs(steered) > most / 2 and abs(moved) < abs(distance) / 2
        miss = moved - complex(distance * (not spins), steered * vehicle.model.axle_distance)
        size = abs(miss) - SPEED_ERROR * abs(distance) + abs(turned - steered) * vehicle.length / 2
        noise = NOISE_LEVELS * self._noise.deviation if self._noise.known else math.inf
        if size > vehicle.tracking_error + min(noise, vehicle.tracking_error):
            return abs(miss) + abs(turned - steered) * vehicle.length / 2
        self._noise.add(miss.imag + (turned - steered) * vehicle.length / 2)
        return 0.0
