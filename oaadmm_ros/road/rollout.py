"""A leg in reverse: the vehicle model, with its rear axle steered along a guide. Yaws point the way of travel."""

import cmath
import math

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.line import LEAD_OUT, steering_limit
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING

RESPONSE, QUICKEST_RESPONSE = 0.7, 1.0  # wheelbases, and m, in which an error dies away
STEEPEST_APPROACH = 0.6  # rad
STEERING_STEP = 0.2  # rad from one sample to the next
LOCK_SHARE = 0.97  # of the wheel angle that a path may use
DETOUR = 40  # samples by which a rollout may be longer than its guide


class Guide:
    """Where the rear axle is to go."""

    def __init__(self, points: np.ndarray, headings: np.ndarray) -> None:
        """`points` are complex."""
        steps = np.abs(np.diff(points))
        self.points, self.headings = points.tolist(), headings.tolist()
        self.steps = [*steps.tolist(), SPACING]
        self.curvatures = [*(np.diff(headings) / np.maximum(steps, 1e-3)).tolist(), 0.0]

    def seen_from(self, index: int, axle: complex) -> complex:
        return (axle - self.points[index]) * cmath.rect(1, -self.headings[index])


def roll_out(
    guide: Guide, index: int, end: float, pose: np.ndarray, vehicle: Parameters
) -> tuple[np.ndarray, np.ndarray]:
    """From rest at `pose`, near the guide's sample `index`, to a little beyond the place `end`.

    Returns the poses, SPACING apart, and for each how many samples along the guide it has got.
    """
    x, y, yaw = pose.tolist()
    model, curvature = vehicle.model.in_gear(reverse=True), None
    axle, last = complex(x, y) - cmath.rect(model.axle_distance, yaw), len(guide.points) - 1
    tightest = vehicle.model.axle_curvature(LOCK_SHARE * steering_limit(vehicle))
    response, most_change = max(RESPONSE * vehicle.wheelbase, QUICKEST_RESPONSE), STEERING_STEP / vehicle.wheelbase
    poses, places, lead_out = [], [], LEAD_OUT / SPACING
    while index > 0 and guide.seen_from(index, axle).real < 0:
        index -= 1
    for _ in range(2 * max(math.ceil(end - index), 0) + DETOUR):
        while index < last and guide.seen_from(index + 1, axle).real >= 0:
            index += 1
        local, bend = guide.seen_from(index, axle), guide.curvatures[index]
        centre, share = axle + cmath.rect(model.axle_distance, yaw), local.real / max(guide.steps[index], 1e-3)
        poses.append((centre.real, centre.imag, yaw))
        places.append(index + share)
        offset, turned = local.imag - bend * local.real**2 / 2, wrap(yaw - guide.headings[index] - bend * local.real)
        if (lead_out := lead_out - (places[-1] >= end)) < 0:
            break
        bend += min(max(share, 0), 1) * (guide.curvatures[min(index + 1, last)] - bend)
        approach = min(max(-offset / (2 * response), -STEEPEST_APPROACH), STEEPEST_APPROACH)
        wanted = min(max(bend + 2 * (approach - turned) / response, -tightest), tightest)
        curvature = wanted if curvature is None else min(max(wanted, curvature - most_change), curvature + most_change)
        step = SPACING * model.axle_speed_share(model.steering_for_axle(curvature))
        axle, yaw = axle + cmath.rect(step, yaw + curvature * step / 2), yaw + curvature * step
    return np.array(poses), np.array(places)
