"""Where a body gets to if it keeps to the lanes of a map."""

import cmath
import math

import numpy as np
from scipy.spatial import cKDTree

from oaadmm_ros.road.maps.graph import STEP, LaneGraph
from oaadmm_ros.road.maps.lane import LanePoint
from oaadmm_ros.road.route import Point

ALIGNED = 0.2  # rad between its course and the lane; a sample's own direction is coarse in a tight turn
MOST_WAYS, MOST_PARTS = 6, 40  # and the lanes that are visited for all of them


class LanesAhead:
    def __init__(self, graph: LaneGraph, segments: np.ndarray) -> None:
        """`segments` are the samples that have a next one in their lane."""
        self._graph, self._segments = graph, segments
        self._tree = cKDTree(graph.points[segments, :2], balanced_tree=False)

    def __call__(self, place: Point, course: float, distance: float) -> list[np.ndarray]:
        """The complex centre lines from just behind it, one for each turning. None, unless it drives along a lane."""
        ways = list[np.ndarray]()
        unfinished = [(start, list[np.ndarray](), distance) for start in self._lanes_under(place, course)]
        for _ in range(MOST_PARTS):
            if not unfinished or len(ways) == MOST_WAYS:
                break
            start, parts, left = unfinished.pop()
            lane = self._graph.lanes[self._graph.lane_of[start]]
            points = self._graph.places[start : self._graph.parts[lane].stop]
            step = abs(points[1] - points[0]) or STEP * self._graph.width
            if (left := left - step * (len(points) - 1)) > 0 and lane.successors:
                unfinished += [(self._graph.parts[on].start, [*parts, points[:-1]], left) for on in lane.successors]
            else:
                ways.append(np.concatenate([*parts, points[: max(len(points) + math.ceil(min(left, 0) / step), 2)]]))
        return ways

    def _lanes_under(self, place: Point, course: float) -> list[int]:
        """Of each, the nearest segment. In a junction several overlap."""
        graph = self._graph
        near = self._segments[self._tree.query_ball_point(place[:2], graph.width / 2)]
        steps, offsets = graph.places[near + 1] - graph.places[near], complex(*place[:2]) - graph.places[near]
        fits = (np.abs(np.angle(steps / cmath.rect(1, course))) < ALIGNED) & (np.abs((offsets / steps).real - 0.5) < 1)
        if len(place) > 2:
            fits &= np.abs(graph.points[near, LanePoint.z] - place[2]) < graph.width / 2
        near = near[fits][np.abs(offsets[fits]).argsort()]
        return near[np.unique(graph.lane_of[near], return_index=True)[1]].tolist()
