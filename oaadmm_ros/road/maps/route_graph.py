"""Graphs of waypoints: nav2_route's GeoJSON, and Open-RMF's navigation graphs. Each edge becomes a one-way lane."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.config.settings import number, show
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.graph import Way
from oaadmm_ros.road.maps.lane import NO_LIMIT, Lane, LanePoint, lane_points
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.route import MAX_COORDINATE, Route

WIDTH = 2.0  # m. A graph has none; this one only says how near a pose has to be, and how it is drawn
STRAIGHT = 1e-4  # rad


class Edge(NamedTuple):
    name: str
    start: Any
    end: Any
    speed_limit: float | None = None


class RouteGraph(RoadMap):
    def __init__(self, nodes: dict[Any, list[float]], edges: list[Edge], kind: str) -> None:
        super().__init__(_lanes(nodes, edges), kind)

    def route_of(self, way: Way) -> Route:
        """Only the corners are kept, so that a vehicle can tell how much room it has to round them off."""
        places = way.points[:, :2] @ (1, 1j)
        points = way.points[np.append(True, np.abs(np.diff(places)) > 1e-6)]
        steps, limits = np.diff(points[:, :2] @ (1, 1j)), points[:, LanePoint.speed_limit]
        matters = (np.abs(np.angle(steps[1:] / steps[:-1])) > STRAIGHT) | (limits[:-2] != limits[2:])
        kept = np.r_[True, matters, True][: len(points)]
        route = Route(points[kept, :2], speed_limits=limits[kept] if limits.min() < NO_LIMIT else None)
        route.one_way = not any(self.graph.lanes[lane].two_way for lane in self.graph.lane_of[way.samples])
        return route


def _lanes(nodes: dict[Any, list[float]], edges: list[Edge]) -> list[Lane]:
    lanes, leaving, loose = {}, defaultdict(list), []
    for name, start, end, limit in edges:
        if start not in nodes or end not in nodes or nodes[start] == nodes[end]:
            loose.append(name)
        elif (start, end) not in lanes:
            lanes[start, end] = Lane(name, lane_points(np.array([nodes[start], nodes[end]]), np.full(2, WIDTH), limit))
            leaving[start].append(lanes[start, end])
    if not lanes:
        raise InputError("the graph has no edge that joins two of its nodes")
    if loose:
        named = ", ".join(loose[:20]) + " …" * (len(loose) > 20)
        logging.getLogger("oaadmm").warning("these edges do not join two nodes, and are left out: %s", named)
    for (start, end), lane in lanes.items():
        lane.successors, lane.two_way = leaving[end], (end, start) in lanes
    return list(lanes.values())


def _part(given: Any, kind: type, where: str) -> Any:
    if not isinstance(given, kind):
        raise InputError(f"{where}: expected {'a list' if kind is list else 'keys with values'}, not {show(given)}")
    return given


def _point(given: Any, where: str) -> list[float]:
    if len(_part(given, list, where)) < 2:
        raise InputError(f"{where}: expected x and y")
    if max(map(abs, point := [number(value, where) for value in given[:2]])) >= MAX_COORDINATE:
        raise InputError(f"{where}: must be within {MAX_COORDINATE:g} m of the origin")
    return point


def _limit(keys: Any, key: str, where: str) -> float | None:
    """0 means none."""
    given = keys.get(key) if isinstance(keys, dict) else None
    return (number(given, f"{where}.{key}") or None) if given else None


def from_geojson(document: dict[str, Any]) -> RouteGraph:
    """As in nav2_route, an edge runs straight from node to node, whatever its own coordinates."""
    nodes, edges = {}, []
    for index, feature in enumerate(_part(document["features"], list, "features")):
        where = f"features[{index}]"
        feature = _part(feature, dict, where)
        keys, geometry = (_part(feature.get(key), dict, f"{where}.{key}") for key in ("properties", "geometry"))
        if geometry.get("type") == "Point":
            if (node := number(keys.get("id"), f"{where}.properties.id")) in nodes:
                raise InputError(f"{where}.properties.id: {node:g} is used twice")
            nodes[node] = _point(geometry.get("coordinates"), f"{where}.geometry.coordinates")
        else:
            start, end = (number(keys.get(key), f"{where}.properties.{key}") for key in ("startid", "endid"))
            limit = _limit(keys.get("metadata"), "abs_speed_limit", f"{where}.properties.metadata")
            edges.append(Edge(f"{start:g} to {end:g}", start, end, limit))
    return RouteGraph(nodes, edges, "nav2_route")


def _rmf_edges(lanes: list, where: str) -> Iterator[Edge]:
    for index, lane in enumerate(lanes):
        if len(_part(lane, list, here := f"{where}[{index}]")) < 2:
            raise InputError(f"{here}: expected the numbers of two vertices")
        start, end = (number(value, here) for value in lane[:2])
        yield Edge(f"{start:g} to {end:g}", start, end, _limit(lane[-1], "speed_limit", here))


def from_rmf(document: dict[str, Any]) -> RouteGraph:
    levels = _part(document["levels"], dict, "levels")
    if len(levels) != 1:
        raise InputError(f"levels: the graph has {len(levels)}; vehicles cannot take lifts, so keep just one")
    ((name, level),) = levels.items()
    where = f"levels.{name}"
    vertices, lanes = (_part(_part(level, dict, where).get(k), list, f"{where}.{k}") for k in ("vertices", "lanes"))
    nodes = {index: _point(vertex, f"{where}.vertices[{index}]") for index, vertex in enumerate(vertices)}
    return RouteGraph(nodes, list(_rmf_edges(lanes, f"{where}.lanes")), "Open-RMF")
