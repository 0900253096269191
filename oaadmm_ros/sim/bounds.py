"""The safety parameters that cover a scenario's faults, as an engineer would set them from measurements."""

import math
from typing import Any

from oaadmm_ros.config.parameters import FASTEST_ORDINARY, MAX_RANGE, Parameters
from oaadmm_ros.config.timing import DRIVE_DELAY, PERIOD
from oaadmm_ros.sim.radio import Network
from oaadmm_ros.sim.scenario import Mismatch, Noise, PerceptionFaults

LONGEST_LAG = 0.5  # s; the planner overdrives a slower steering, and slows down for it
ROBOT_LAG = 1.5  # times the lag; without that to spare, a robot takes its first tight curve too fast
LONG_BODY = 6.0  # m, beyond which a heading error at the ends outweighs the offset
LONGEST_OUTAGE = 5.0  # s; covering more by speed alone would mean crawling through the whole run
SILENCE_RESERVE, LONGEST_SILENCE = 8.0, 86_400.0  # s
REACH_RESERVE = 1.25  # the radio has to reach beyond `range`, to where neighbours part
LEAST_RANGE = 10.0  # m
RARE = 1e-6  # the chance of a longer dropout
RANGE_RESERVE = 2.4  # times the way that one vehicle needs


def _size(vehicle: Parameters) -> float:
    return min(vehicle.scale, 1.0)


def _dead_time(vehicle: Parameters, mismatch: Mismatch) -> float:
    return mismatch.dead_time + DRIVE_DELAY * vehicle.has_drive


def _tracking_error(vehicle: Parameters, mismatch: Mismatch, noise: Noise) -> float:
    size = _size(vehicle)
    dead_time, slow_steering = _dead_time(vehicle, mismatch), min(2 * mismatch.steering_lag, LONGEST_LAG)
    lag = max(mismatch.lag, slow_steering)
    speed, delay = vehicle.top_speed, dead_time + lag / 2 + mismatch.odometry_age
    localisation = 1.5 * noise.position
    stopping = noise.speed * speed / vehicle.max_braking / 2
    steering = 0.2 * mismatch.steering * max(vehicle.length / Parameters.length, size) + noise.yaw * vehicle.length / 2
    # A car's steering has half the pedals' lag. A robot steers with its driven wheels, and so has all of it.
    lateness = (max(0.35 * lag, 0.55 * (lag if vehicle.is_differential else slow_steering)) + 0.35 * dead_time) * size
    unseen = delay * (2 * noise.yaw * speed + 2 * mismatch.steering * size)
    exact = Parameters.tracking_error * max(vehicle.length / LONG_BODY, size)
    # These three are independent, so they do not peak together. Yaw noise is not: it hides how the steering answers.
    return exact + noise.bias + math.hypot(localisation, stopping, steering + lateness + unseen)


def _range(vehicle: Parameters, network: Network) -> float:
    """The default is a town's. On a motorway it has to let two stop for each other."""
    speed, needed = vehicle.top_speed, 0.0
    if speed > FASTEST_ORDINARY:
        needed = RANGE_RESERVE * (vehicle.stopping_distance(speed) + speed * network.contact_time + vehicle.length)
    return min(max(vehicle.range, needed), MAX_RANGE, max(network.reach / REACH_RESERVE, LEAST_RANGE * _size(vehicle)))


def covering_bounds(
    vehicle: Parameters,
    mismatch: Mismatch,
    noise: Noise,
    network: Network,
    sensor_range: float,
    perception: PerceptionFaults,
) -> dict[str, Any]:
    """docs/safety.md gives the reasons."""
    pedals = mismatch.acceleration + mismatch.steering * (1 + mismatch.acceleration) * vehicle.is_differential
    braking_error = Parameters.braking_error * _size(vehicle) + pedals * vehicle.max_braking
    lag = mismatch.lag * (ROBOT_LAG if vehicle.is_differential else 1.0)
    delay = _dead_time(vehicle, mismatch) + max(lag, mismatch.steering_lag)
    contact_time = max(vehicle.contact_time, network.contact_time)
    silence = max(network.longest_outage, vehicle.max_outage) + contact_time + SILENCE_RESERVE
    return {
        "tracking_error": min(_tracking_error(vehicle, mismatch, noise), 2.0),
        "braking_error": min(braking_error, vehicle.max_braking / 2),
        "actuator_delay": min(vehicle.actuator_delay + delay, 2.0),
        "odometry_delay": mismatch.odometry_age,
        "range": _range(vehicle, network),
        "contact_time": contact_time,
        "listen_time": contact_time,
        "max_outage": min(network.longest_outage, LONGEST_OUTAGE),
        "dead_after": silence if silence < LONGEST_SILENCE else 0.0,
        "perception_range": sensor_range,
        "occlusion": perception.occlusion,
        "max_dropout": min(max(vehicle.max_dropout, PERIOD * math.log(RARE, perception.dropout or RARE)), 10.0),
    }
