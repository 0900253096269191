"""The roads to draw for a scenario, each as rows of (x, y, width)."""

from collections.abc import Iterable

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road import junction
from oaadmm_ros.road.route import Route

SURROUNDINGS = 40.0  # m of map around the routes
MAX_POINTS = 2000
BEND = 0.06  # rad


def _thinned(lane: np.ndarray) -> np.ndarray:
    """Keeps the ends, and a point for every few degrees of turning or few centimetres of widening."""
    steps = np.diff(lane, axis=0)
    change = np.abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))) + np.abs(steps[1:, 2]) / 4
    marks = np.cumsum(change + np.hypot(*steps[1:, :2].T) / 400) // max(BEND, change.sum() / MAX_POINTS)
    return lane[np.concatenate(([True], np.diff(marks, prepend=0) > 0, [True]))]


def _lane(points: np.ndarray, width: float) -> np.ndarray:
    return _thinned(np.column_stack((points, np.full(len(points), width))))


def route_lane(route: Route, vehicle: Parameters) -> np.ndarray:
    return _lane(route.points, vehicle.width + 2 * vehicle.corridor)


def junction_lanes(routes: list[Route]) -> list[np.ndarray]:
    """The whole built-in junction, with arms long enough for these routes on it."""
    if not routes:
        return []
    arm = max(float(np.abs(route.points).max()) for route in routes)
    every = (junction.junction_route(name, turn, arm, arm) for name in junction.ARMS for turn in junction.TURNS)
    return [_lane(route.points, junction.LANE_WIDTH) for route in every]


def lanes_near(lanes: list[np.ndarray], routes: Iterable[Route]) -> list[np.ndarray]:
    points = np.concatenate([route.points for route in routes] or [lane[:, :2] for lane in lanes])
    low, high = points.min(axis=0) - SURROUNDINGS, points.max(axis=0) + SURROUNDINGS
    return [
        _thinned(lane)
        for lane in lanes
        if len(lane) > 1 and np.all((low < lane[:, :2]) & (lane[:, :2] < high), axis=1).any()
    ]
