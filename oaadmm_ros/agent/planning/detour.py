"""Sideways offsets that take the vehicle past parked, slow and oncoming bodies, where its corridor allows."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import XY, Box
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.smoothing import SPACING, smooth_within
from oaadmm_ros.road.zones import HEAD_ON

LEAST_SPARE, WANTED_SPARE = 0.08, 0.4  # m beyond the margins
KEEP_RIGHT, KEEP_LEFT = 0.3, 0.05  # m from the middle up to which the usual side is still taken

Bounds = tuple[np.ndarray, np.ndarray]  # the lowest and the highest offset at each sample


@dataclass
class Obstacle:
    boxes: np.ndarray  # everywhere it is or will be
    margin: float
    room: float | None = None  # how far it will move aside itself; None for what does not cooperate
    oncoming: bool = False


def _clearances(
    obstacle: Obstacle, line: Line, part: slice, vehicle: Parameters
) -> tuple[np.ndarray, np.ndarray] | None:
    """For each sample, the offsets at which the vehicle just clears the obstacle on its right and on its left."""
    boxes = obstacle.boxes
    index, ahead, left = line.project(boxes[:, XY], part)
    turned = boxes[:, Box.yaw] - line.headings[index]
    cos, sin = np.abs(np.cos(turned)), np.abs(np.sin(turned))
    margin = obstacle.margin + vehicle.tracking_error
    along = boxes[:, Box.half_length] * cos + boxes[:, Box.half_width] * sin + vehicle.length / 2 + margin + SPACING
    swing = vehicle.length / 2 * np.abs(np.sin(line.headings[index] - line.yaws[index]))
    across = boxes[:, Box.half_length] * sin + boxes[:, Box.half_width] * cos + vehicle.width / 2 + margin + swing
    matters = (np.abs(ahead) < along) & (left - across < line.high[index]) & (left + across > line.low[index])
    if obstacle.room is not None:
        matters &= np.cos(turned) < HEAD_ON
    if not matters.any():
        return None
    beside = np.abs(line.stations[part, None] - (line.stations[index] + ahead)[matters]) < along[matters]
    right_of, left_of = (left - across)[matters], (left + across)[matters]
    return np.where(beside, right_of, np.inf).min(axis=1), np.where(beside, left_of, -np.inf).max(axis=1)


def passage(line: Line, first: int, present: np.ndarray, obstacles: list[Obstacle], vehicle: Parameters) -> Bounds:
    """The lowest and highest offsets, from the sample `first` on, that clear all that can be passed."""
    part = slice(first, first + len(present))
    low, high = line.low[part].copy(), line.high[part].copy()
    wish_low, wish_high = low.copy(), high.copy()
    # What cannot move comes first; oncoming vehicles get the room that is left.
    for obstacle in sorted(obstacles, key=lambda obstacle: obstacle.room is not None):
        if (clearances := _clearances(obstacle, line, part, vehicle)) is None:
            continue
        right_of, left_of = clearances
        beside = np.isfinite(right_of)
        if not beside.any():
            continue
        helped = (obstacle.room or 0.0) - LEAST_SPARE
        # Where something parked takes the room for an oncoming vehicle, the two take turns; they do not change sides.
        right_edge, left_edge = (low, high) if obstacle.room is None else (line.low[part], line.high[part])
        fits_right, fits_left = (right_edge - right_of).max() <= helped, (left_of - left_edge).max() <= helped
        # Pass on the side that is nearer; oncoming traffic in the middle is passed on the right, the rest on the left.
        centre = float(np.mean((right_of[beside] + left_of[beside]) / 2 - present[beside]))
        prefers_right = centre > (-KEEP_RIGHT if obstacle.oncoming else KEEP_LEFT)
        if fits_right and (prefers_right or not fits_left):
            high = np.maximum(np.minimum(high, right_of - LEAST_SPARE), low)
            wish_high = np.minimum(wish_high, right_of - WANTED_SPARE)
        elif fits_left:
            low = np.minimum(np.maximum(low, left_of + LEAST_SPARE), high)
            wish_low = np.maximum(wish_low, left_of + WANTED_SPARE)
    middle = (wish_low + wish_high) / 2
    return np.clip(np.minimum(wish_low, middle), low, high), np.clip(np.maximum(wish_high, middle), low, high)


def swerve(present: np.ndarray, pinned: int, bounds: Bounds, corridor: Bounds, curvature: float) -> np.ndarray:
    """Offsets that keep the first `pinned` of `present`, then get between the bounds as soon as `curvature` allows."""
    along = np.maximum(np.arange(len(present)) - (pinned - 1), 0) * SPACING
    span = min(max(0.55 / math.sqrt(curvature), 1.0), 6.0)
    # Where the vehicle would go if it only straightened out.
    slope = (present[pinned - 1] - present[pinned - 2]) / SPACING
    drift = present[pinned - 1] + slope * span * (1 - np.exp(-along / span)) * 2
    drift = np.clip(drift, np.minimum(corridor[0], present), np.maximum(corridor[1], present))
    drift[:pinned] = present[:pinned]

    def reachable(move: np.ndarray) -> np.ndarray:
        done = np.minimum(along / np.sqrt(5.8 * np.abs(move) / curvature + 1e-9), 1)
        return drift + move * done**3 * (10 - 15 * done + 6 * done**2)

    low, high = np.minimum(bounds[0], reachable(bounds[0] - drift)), np.maximum(bounds[1], reachable(bounds[1] - drift))
    wish = drift * np.exp(-((along / (4 * span)) ** 2))
    return smooth_within(wish, low, high, pinned, span)
