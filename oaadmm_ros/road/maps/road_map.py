"""Routes along the lanes of a map, whatever its format."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.graph import LaneGraph, Way
from oaadmm_ros.road.maps.lane import NO_LIMIT, Lane, LanePoint
from oaadmm_ros.road.maps.lanes_ahead import LanesAhead
from oaadmm_ros.road.route import Point, Route, arc_lengths

# In usual lane widths:
OFF_ROAD = 0.15  # beyond a lane's edge
EQUALLY_NEAR = 0.03
NEXT_LANE = 1.6  # from a point to the centres of the lanes beside it
LONG_WAY = 15.0  # beyond twice the way from there, a route is worth a word
SEAM, LONGEST_SEAM = 12.0, 5.0  # a step sideways between two lanes is spread over so many times its size, or at most


def _text(point: Point) -> str:
    return f"({', '.join(f'{value:g}' for value in point)})"


class RoadMap:
    def __init__(self, lanes: Sequence[Lane], kind: str, origin: Sequence[float] | None = None) -> None:
        self.graph, self.kind, self.origin = LaneGraph(lanes), kind, origin
        graph = self.graph
        self.has_heights = bool(graph.points[:, LanePoint.z].any())
        # A segment runs from a sample to the next of its lane.
        self._segments = np.flatnonzero((graph.lane_of[1:] == graph.lane_of[:-1]) & (np.diff(graph.places) != 0))

    @cached_property
    def lanes(self) -> list[np.ndarray]:
        """To draw: rows of (x, y, width)."""
        columns = [LanePoint.x, LanePoint.y, LanePoint.width]
        return [self.graph.points[part][:, columns] for part in self.graph.parts.values()]

    @cached_property
    def _lanes_ahead(self) -> LanesAhead:
        return LanesAhead(self.graph, self._segments)

    def route(
        self,
        start: Point,
        goal: Point,
        closed: Sequence[Point] = (),
        via: Sequence[Point] = (),
        headings: tuple[float | None, float | None] = (None, None),
    ) -> Route:
        """The shortest way from the lane centre nearest `start` to that nearest `goal`. A point may have a height.

        It does not pass the places that are `closed`. `headings` choose among the lanes at its two ends.
        """
        stops = [("from", start), *((f"via[{i}]", point) for i, point in enumerate(via)), ("to", goal)]
        starts, ways = self.on_road(start, "from", headings[0]) + 1, list[Way]()
        for (_, before), (name, point) in itertools.pairwise(stops):
            ends = self.on_road(point, name, headings[1] if name == "to" else None)
            if (way := self.graph.way(starts.tolist(), ends.tolist(), closed)) is None:
                raise InputError(f"{name}: {_text(point)} cannot be reached along the lanes from {_text(before)}")
            starts, ways = way.samples[-1:] + 1, [*ways, way]
        points, samples = (np.concatenate(parts) for parts in zip(*ways, strict=True))
        first, last = self._projected(start, samples[0] - 1), self._projected(goal, samples[-1])
        route = self.route_of(Way(np.vstack((first, points, last)), np.r_[samples[0], samples, samples[-1]]))
        route.router = None if via else self.route
        return route

    def on_road(self, point: Point, name: str, heading: float | None = None) -> np.ndarray:
        """The segments nearest to a point, one for each lane that is about as near. Without a height, the lowest."""
        graph, (distances, _) = self.graph, self._distances(point, self._segments)
        reach = graph.points[self._segments, LanePoint.width] / 2 + OFF_ROAD * graph.width
        if not (covering := distances <= reach).any():
            nearest = f"{distances.min():.{1 if graph.width > 1 else 2}f} m from the nearest lane"
            raise InputError(f"{name}: {_text(point)} is off the road, {nearest}")
        segments, distances = self._segments[covering], distances[covering]
        heights = graph.points[segments, LanePoint.z]
        if heading is not None:
            turns = np.angle((graph.places[segments + 1] - graph.places[segments]) / np.exp(1j * heading))
            distances = distances + np.abs(turns) * graph.width
        nearest_ones = distances < distances.min() + 3 * EQUALLY_NEAR * graph.width
        level = heights[np.abs(heights - point[2]).argmin()] if len(point) > 2 else heights[nearest_ones].min()
        distances[np.abs(heights - level) > graph.width / 2] = np.inf
        order = distances.argsort()[: np.count_nonzero(distances < distances.min() + EQUALLY_NEAR * graph.width)]
        return segments[order][np.unique(graph.lane_of[segments[order]], return_index=True)[1]]

    def shorter_way(self, route: Route) -> Route | None:
        """A far shorter one between the lanes next to its ends, which the user may have meant."""
        graph, ends = self.graph, []
        for index in 0, -1:
            distances = np.abs(graph.places - complex(*route.points[index]))
            height = 0.0 if route.heights is None else route.heights[index]
            is_level = np.abs(graph.points[:, LanePoint.z] - height) < graph.width / 2
            near = np.flatnonzero(is_level & (distances < NEXT_LANE * graph.width))
            near = near[distances[near].argsort()]
            ends.append(near[np.unique(graph.lane_of[near], return_index=True)[1]])
        way = graph.way(ends[0].tolist(), ends[1].tolist())
        length = 0.0 if way is None else arc_lengths(way.points)[-1]
        is_far_shorter = graph.width < length < (route.length - LONG_WAY * graph.width) / 2
        return self.route_of(way) if way and is_far_shorter else None

    def route_of(self, way: Way) -> Route:
        points, lanes = self._without_seams(way), [self.graph.lanes[n] for n in self.graph.lane_of[way.samples]]
        edges = np.flatnonzero(np.diff([lane.in_junction for lane in lanes], prepend=False, append=False))
        junctions = list(map(tuple, arc_lengths(points).take(edges, mode="clip").reshape(-1, 2).tolist()))
        limits = points[:, LanePoint.speed_limit]
        route = Route(
            points[:, : 2 + self.has_heights], points[:, LanePoint.width], junctions, limits, self.graph.lane_room(way)
        )
        route.speed_limits = route.speed_limits if limits.min() < NO_LIMIT else None
        route.one_way, route.lanes_ahead = not any(lane.two_way for lane in lanes), self._lanes_ahead
        return route

    def _without_seams(self, way: Way) -> np.ndarray:
        """A lane's end and its successor's start should be one point. Where a lane opens or closes, they are not."""
        graph, points = self.graph, way.points.copy()
        lanes, samples = graph.lane_of[way.samples], way.samples
        # A change of lane ends on another lane too, but not at its first sample.
        is_first = np.append(True, graph.lane_of[1:] != graph.lane_of[:-1])
        seams = np.flatnonzero(
            is_first[samples[1:]] & ((lanes[1:] != lanes[:-1]) | (samples[1:] < samples[:-1]))
        ).tolist()
        steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
        steps[seams] = 0
        along = np.append(0, np.cumsum(steps))
        for seam in seams:
            jump = way.points[seam + 1, :2] - way.points[seam, :2]
            span = min(max(SEAM * math.hypot(*jump), graph.width), LONGEST_SEAM * graph.width)
            near = np.arange(*along.searchsorted((along[seam] - span, along[seam] + span)))
            share = (1 + np.sin(math.pi / 2 * (along[near] - along[seam]) / span)) / 2 - (near > seam)
            points[near, :2] += share[:, None] * jump
        return points

    def _distances(self, point: Point, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From each segment, and the share of it that lies before the nearest place."""
        starts = self.graph.places[segments]
        steps, offsets = self.graph.places[segments + 1] - starts, complex(point[0], point[1]) - starts
        shares = np.clip((offsets / steps).real, 0, 1)
        return np.abs(offsets - shares * steps), shares

    def _projected(self, point: Point, segment: int) -> np.ndarray:
        first, second = self.graph.points[segment : segment + 2]
        return first + self._distances(point, np.array([segment]))[1] * (second - first)
