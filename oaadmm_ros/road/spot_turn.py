"""A turn on the spot, as a line. Its stations count the way of the body's corners."""

import math
from dataclasses import replace

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.line import LEAD_OUT, Line
from oaadmm_ros.road.shapes import wrap

STEP = 0.1  # rad between samples


def spot_turn(pose: np.ndarray, angle: float, vehicle: Parameters) -> Line:
    """It starts at its second sample, since the body may stand a little short of `pose`."""
    x, y, yaw = pose.tolist()
    spin, radius = 1 if angle >= 0 else -1, vehicle.radius
    turned = np.arange(-STEP, abs(angle) + LEAD_OUT / radius + STEP, STEP)
    points, yaws, none = np.tile((x, y), (len(turned), 1)), yaw + spin * turned, np.zeros(len(turned))
    start = STEP * radius
    goal = start + max(abs(angle), 1e-3) * radius
    return Line(points, start + turned * radius, yaws, yaws, none, none, start, goal, spin=spin)


def turn_for(leg: Line, sample: int, pose: np.ndarray, vehicle: Parameters) -> Line:
    """From `pose` until the body points along a leg at this sample. If the leg is a turn itself, to where that ends."""
    yaw = leg.yaw_at(leg.goal) if leg.spin else leg.yaws.item(sample)
    planned = (yaw - leg.yaw_at(leg.start)) * bool(leg.spin)
    angle = wrap(yaw - pose.item(2))
    # The other way round may sweep over a wall.
    angle += math.copysign(math.tau, planned) * (angle * planned < 0 and abs(planned) > 2 and abs(angle) > 2)
    line = spot_turn(pose, angle, vehicle)
    samples, goes_on = np.full(len(line.points), sample), leg.turns_back if leg.spin else leg.goal - leg.start
    return replace(line, source=leg, leg_samples=samples, lefts=line.low, turns_back=goes_on, **leg.along(samples))
