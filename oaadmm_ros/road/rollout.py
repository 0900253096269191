"""Poses that a vehicle can drive exactly, forwards or in reverse: its model, steered along a guide.

Yaws point the way of travel. So in reverse the rear axle is ahead of the centre, and the wheelbase counts as negative.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.road.line import LEAD_OUT, steering_limit
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING

RESPONSE, QUICKEST_RESPONSE = 0.7, 1.0  # wheelbases, and m, in which an error dies away
STEEPEST_APPROACH = 0.6  # rad
STEERING_STEP = 0.2  # rad from one sample to the next
LOCK_SHARE = 0.97  # of the wheel angle that a path may use
SETTLED = 0.003  # m and rad
DETOUR = 40  # samples by which a rollout may be longer than its guide


class Guide:
    """Where the rear axle is to go."""

    def __init__(self, points: np.ndarray, headings: np.ndarray) -> None:
        """`points` are complex."""
        steps = np.abs(np.diff(points))
        self.points, self.headings = points.tolist(), headings.tolist()
        self.steps = [*steps.tolist(), SPACING]
        self.curvatures = [*(np.diff(headings) / np.maximum(steps, 1e-3)).tolist(), 0.0]

    @classmethod
    def under(cls, poses: np.ndarray, wheelbase: float) -> "Guide":
        """Under a body with these poses."""
        yaws = np.unwrap(poses[:, Pose.yaw])
        return cls(poses[:, Pose.x] + 1j * poses[:, Pose.y] - wheelbase / 2 * np.exp(1j * yaws), yaws)

    def seen_from(self, index: int, axle: complex) -> complex:
        return (axle - self.points[index]) * cmath.rect(1, -self.headings[index])


class Rollout(NamedTuple):
    poses: np.ndarray  # SPACING apart, from the one that it started at
    places: np.ndarray  # for each, how many samples along the guide it has got
    settled: bool  # it ended on the guide, before the end


def roll_out(
    guide: Guide,
    index: int,
    end: float,
    pose: np.ndarray,
    wheelbase: float,
    vehicle: Parameters,
    curvature: float | None = None,
    until_settled: bool = False,
) -> Rollout:
    """From `pose`, near the guide's sample `index`, to a little beyond the place `end`.

    `curvature` is that with which the rear axle arrives; None if the wheels can be turned first.
    """
    x, y, yaw = pose.tolist()
    axle, last = complex(x, y) - cmath.rect(wheelbase / 2, yaw), len(guide.points) - 1
    tightest = math.tan(LOCK_SHARE * steering_limit(vehicle)) / vehicle.wheelbase
    response, most_change = max(RESPONSE * vehicle.wheelbase, QUICKEST_RESPONSE), STEERING_STEP / vehicle.wheelbase
    poses, places, lead_out = [], [], LEAD_OUT / SPACING
    while index > 0 and guide.seen_from(index, axle).real < 0:
        index -= 1
    for _ in range(2 * max(math.ceil(end - index), 0) + DETOUR):
        while index < last and guide.seen_from(index + 1, axle).real >= 0:
            index += 1
        local, bend = guide.seen_from(index, axle), guide.curvatures[index]
        centre, share = axle + cmath.rect(wheelbase / 2, yaw), local.real / max(guide.steps[index], 1e-3)
        poses.append((centre.real, centre.imag, yaw))
        places.append(index + share)
        offset, turned = local.imag - bend * local.real**2 / 2, wrap(yaw - guide.headings[index] - bend * local.real)
        if until_settled and max(abs(offset), abs(turned)) < SETTLED and len(poses) > 2 and places[-1] < end:
            return Rollout(np.array(poses), np.array(places), True)
        if (lead_out := lead_out - (places[-1] >= end)) < 0:
            break
        bend += min(max(share, 0), 1) * (guide.curvatures[min(index + 1, last)] - bend)
        approach = min(max(-offset / (2 * response), -STEEPEST_APPROACH), STEEPEST_APPROACH)
        wanted = min(max(bend + 2 * (approach - turned) / response, -tightest), tightest)
        curvature = wanted if curvature is None else min(max(wanted, curvature - most_change), curvature + most_change)
        step = SPACING / math.hypot(1, curvature * wheelbase / 2)
        axle, yaw = axle + cmath.rect(step, yaw + curvature * step / 2), yaw + curvature * step
    return Rollout(np.array(poses), np.array(places), False)
