"""Lane routes on an OpenDRIVE map. CARLA's client library parses it, without a server."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.route import Point, Route, arc_lengths

MAX_MAP_BYTES = 64 * 2**20
STEP = 0.5  # m between route points
LANE_CHANGE = 30.0  # m that a change of lane takes
LANE_CHANGE_COST = 50.0  # m of detour that it must save
OFF_ROAD = 0.5  # m beyond a lane's edge
CLOSED = 2.4  # m round a place that is closed: less than a lane's width, but room for a car to pass

Sample = tuple[float, float, float, float]  # x, y in ROS axes, the lane's width, and 1 inside a junction


class MissingParser(InputError):
    """The optional package that reads maps is not installed."""


def _sample(waypoint: Any) -> Sample:
    location = waypoint.transform.location
    return location.x, -location.y, waypoint.lane_width, float(waypoint.is_junction)


def _lane(waypoint: Any) -> tuple[int, int, int]:
    return waypoint.road_id, waypoint.section_id, waypoint.lane_id


def _check_xml(text: str) -> None:
    """CARLA's parser assumes a well-formed map, so the common faults are named here first."""
    if "<!ENTITY" in text:
        raise InputError("the map declares XML entities, which OpenDRIVE does not use")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not an OpenDRIVE file: {error}") from error
    roads = root.findall("road")
    if root.tag != "OpenDRIVE" or not roads:
        raise InputError("not an OpenDRIVE file with at least one road")
    for road in roads:
        if road.find("planView/geometry/*") is None or road.find("lanes/laneSection") is None:
            raise InputError(f"road {road.get('id')} has no geometry or no lanes")


class RoadMap:
    def __init__(self, text: str) -> None:
        try:
            import carla
        except ImportError as error:
            raise MissingParser("maps need CARLA's parser: `pip install carla==0.9.16`") from error
        _check_xml(text)
        self._carla = carla
        try:
            self._map = carla.Map("map", text)
        except (RuntimeError, IndexError, ValueError) as error:
            raise InputError(f"the map cannot be parsed: {error}") from error

    @cached_property
    def lanes(self) -> list[np.ndarray]:
        """Every driving lane, as rows of (x, y, width)."""
        lanes: dict[tuple, list] = {}
        for waypoint in self._map.generate_waypoints(1.0):
            lanes.setdefault(_lane(waypoint), []).append(waypoint)
        drawn = []
        for waypoints in lanes.values():
            waypoints.sort(key=lambda w: -w.s * math.copysign(1, w.lane_id))
            joined = waypoints[0].previous(1.0)[:1] + waypoints + waypoints[-1].next(1.0)[:1]
            drawn.append(np.array([_sample(w)[:-1] for w in joined]))
        return drawn

    def route(self, start: Point, goal: Point, closed: Sequence[Point] = ()) -> Route:
        """The shortest way along the lanes, from the lane centre nearest `start` to that nearest `goal`.

        It does not pass the places that are `closed`.
        """
        route = self._search(start, goal, closed)
        route.router = self.route
        return route

    def _search(self, start: Point, goal: Point, closed: Sequence[Point]) -> Route:
        first, last = self.on_road(start, "from"), self.on_road(goal, "to")
        end, order = _sample(last), itertools.count()
        # Entries: cost, tie-break, waypoint, and the samples so far as a chain of (samples, earlier chain).
        queue: list[tuple[float, int, Any, Any]] = [(0.0, 0, first, ([_sample(first)], None))]
        visited = set()
        while queue:
            cost, _, waypoint, chain = heapq.heappop(queue)
            if (
                _lane(waypoint) == _lane(last)
                and 0 <= (waypoint.s - last.s) * math.copysign(1, last.lane_id) <= 2 * STEP
            ):
                return _route_of(([end], chain))
            if cost > 0 and math.dist(chain[0][-1][:2], end[:2]) < STEP and self._same_way(waypoint, last):
                return _route_of(([end], chain[1]))
            # Finer than a step, so that a search never runs into its own last mark.
            place = *_lane(waypoint), round(waypoint.s / STEP * 1.5)
            if place not in visited:
                visited.add(place)
                for price, following, samples in self._moves(waypoint):
                    if not any(math.dist(sample[:2], point) < CLOSED for point in closed for sample in samples):
                        heapq.heappush(queue, (cost + price, next(order) + 1, following, (samples, chain)))
        raise InputError(
            f"to: ({goal[0]:g}, {goal[1]:g}) cannot be reached along the lanes from ({start[0]:g}, {start[1]:g})"
        )

    @staticmethod
    def _same_way(first: Any, second: Any) -> bool:
        a, b = first.transform, second.transform
        return math.cos(math.radians(a.rotation.yaw - b.rotation.yaw)) > 0.95 and abs(a.location.z - b.location.z) < 2

    def on_road(self, point: Sequence[float] | np.ndarray, name: str) -> Any:
        """Of the lanes that cover a point, the lowest; the search is in three dimensions, and roads have heights."""
        nearest, distance = None, math.inf
        for height in range(0, 100, 4):
            waypoint = self._map.get_waypoint(self._carla.Location(float(point[0]), -float(point[1]), height))
            if waypoint is not None and (off := math.dist(_sample(waypoint)[:2], point)) < distance - 0.3:
                nearest, distance = waypoint, off
        if nearest is None or distance > nearest.lane_width / 2 + OFF_ROAD:
            raise InputError(
                f"{name}: ({point[0]:g}, {point[1]:g}) is off the road, {distance:.1f} m from the nearest lane"
            )
        return nearest

    def _moves(self, waypoint: Any) -> Iterator[tuple[float, Any, list[Sample]]]:
        for following in waypoint.next(STEP):
            yield STEP, following, [_sample(following)]
        if waypoint.is_junction or waypoint.s % 10 >= STEP:
            return
        changes = self._carla.LaneChange
        for allowed, beside in ((changes.Left, waypoint.get_left_lane()), (changes.Right, waypoint.get_right_lane())):
            open_lane = (
                beside and beside.lane_type == self._carla.LaneType.Driving and beside.lane_id * waypoint.lane_id > 0
            )
            if open_lane and waypoint.lane_change & allowed and (change := _lane_change(waypoint, beside)):
                yield LANE_CHANGE + LANE_CHANGE_COST, *change


def _lane_change(old: Any, new: Any) -> tuple[Any, list[Sample]] | None:
    """Blends one lane into its neighbour, if both run on side by side for long enough."""
    samples = []
    for share in np.linspace(0, 1, round(LANE_CHANGE / STEP) + 1)[1:]:
        olds, news = old.next(STEP), new.next(STEP)
        if len(olds) != 1 or len(news) != 1 or olds[0].is_junction:
            return None
        old, new = olds[0], news[0]
        before, after = np.array(_sample(old)), np.array(_sample(new))
        samples.append(tuple(before + (after - before) * (1 - math.cos(math.pi * share)) / 2))
    return new, samples


def _route_of(chain: Any) -> Route:
    parts = []
    while chain:
        parts.append(chain[0])
        chain = chain[1]
    x, y, widths, in_junction = np.array([sample for part in reversed(parts) for sample in part]).T
    points, edges = np.column_stack((x, y)), np.flatnonzero(np.diff(in_junction > 0.5, prepend=False, append=False))
    junctions = arc_lengths(points).take(edges, mode="clip").reshape(-1, 2)
    return Route(points, widths, list(map(tuple, junctions.tolist())))
