"""Lanelet2 maps, through the lanelet2 package. Its rules for cars decide what may be driven."""

import math
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.maps.broken import BrokenParts
from oaadmm_ros.road.maps.lane import LEFT, RIGHT, Beside, Lane, MissingParser, lane_points
from oaadmm_ros.road.maps.lanelet_repair import repair
from oaadmm_ros.road.maps.xml_input import clean_copy, value_of
from oaadmm_ros.road.route import arc_lengths, interpolate

_ANYWHERE = (45.0, 9.0)  # the middle of a UTM zone
_SAMPLES = 7  # for each lane's width along a lanelet
_MOST_SAMPLES = 4000


def _local_places(nodes: list[Element]) -> np.ndarray | None:
    """Autoware's maps give metres in tags. Their latitudes and longitudes are often empty."""
    tags = [[node.find(f"tag[@k='local_{axis}']") for axis in "xy"] for node in nodes]
    found = [[value_of(tag, "v") for tag in pair if tag is not None] for pair in tags]
    if not any(found):
        return None
    if lacking := [node for node, place in zip(nodes, found, strict=True) if len(place) < 2]:
        raise InputError(f"node {lacking[0].get('id')} has no local_x and local_y, though others do")
    return np.array(found)


def default_origin(root: Element) -> tuple[float, float] | None:
    """The south-west corner, rounded down to a hundredth of a degree. None for a map in metres."""
    nodes = root.findall("node")
    if not nodes or _local_places(nodes) is not None:
        return None
    south, west = (math.floor(min(value_of(node, name) for node in nodes) * 100) / 100 for name in ("lat", "lon"))
    return south, west


def _load(root: Element, origin: Sequence[float] | None, lanelet2: Any) -> tuple[Any, np.ndarray]:
    """The map, and what to add to its x and y."""
    nodes, shift = root.findall("node"), np.zeros(2)
    local = _local_places(nodes) if origin is None else None
    projector = lanelet2.projection.UtmProjector(lanelet2.io.Origin(*(origin or _ANYWHERE)))
    if local is not None:
        # The library orders each lanelet's bounds as it loads, so it has to see the true shapes then.
        shift = local[0]
        for node, (x, y) in zip(nodes, (local - shift).tolist(), strict=True):
            place = projector.reverse(lanelet2.core.BasicPoint3d(x, y, 0))
            node.attrib |= {"lat": repr(place.lat), "lon": repr(place.lon)}
    with clean_copy(root, ".osm") as path:
        loaded, errors = lanelet2.io.loadRobust(path, projector)
    if errors:
        raise InputError(" ".join(" ".join(errors[:2]).split())[:300])
    return loaded, shift


def _evenly(line: Any, count: int) -> np.ndarray:
    points = np.array([(point.x, point.y, point.z) for point in line])
    stations = arc_lengths(points)
    return interpolate(np.linspace(0, stations[-1], count), stations, points)


def _centre_and_widths(lanelet: Any, has_centre: bool) -> tuple[np.ndarray, np.ndarray]:
    """Midway between points equally far along both bounds. The library's own centre line has kinks."""
    left, right = (_evenly(bound, 9) for bound in (lanelet.leftBound, lanelet.rightBound))
    width = max(float(np.hypot(*(left - right)[:, :2].T).mean()), 0.01)
    count = min(math.ceil(_SAMPLES * arc_lengths(left + right)[-1] / 2 / width) + 2, _MOST_SAMPLES)
    left, right = (_evenly(bound, count) for bound in (lanelet.leftBound, lanelet.rightBound))
    centre = _evenly(lanelet.centerline, count) if has_centre else (left + right) / 2
    (dx, dy), (across_x, across_y) = np.gradient(centre[:, :2], axis=0).T, (left - right)[:, :2].T
    return centre, np.abs(dx * across_y - dy * across_x) / np.maximum(np.hypot(dx, dy), 1e-12)


def lanelet_lanes(root: Element, origin: Sequence[float] | None) -> list[Lane]:
    """`origin` is the latitude and longitude of x = y = 0; without it, the nodes have local_x and local_y."""
    if root.find("relation/tag[@k='type'][@v='lanelet']") is None:
        raise InputError("OpenStreetMap files without lanelets are not supported")
    try:
        import lanelet2
    except ImportError as error:
        raise MissingParser("Lanelet2 maps need a Python package: pip install lanelet2") from error
    repair(root, broken := BrokenParts())
    drawn = {r.get("id") for r in root.findall("relation") if r.find("member[@role='centerline']") is not None}
    rules = lanelet2.traffic_rules
    rules = rules.create(rules.Locations.Germany, rules.Participants.VehicleCar)
    try:
        with located("not a usable Lanelet2 map"):
            loaded, shift = _load(root, origin, lanelet2)
        graph = lanelet2.routing.RoutingGraph(loaded, rules)
        every = sorted(loaded.laneletLayer, key=lambda lanelet: lanelet.id)
        ways = [way for lanelet in every for way in (lanelet, lanelet.invert()) if rules.canPass(way)]
        limits = [rules.speedLimit(way) for way in ways]
    except RuntimeError as error:
        raise InputError(f"not a usable Lanelet2 map: {str(error)[:300]}") from error
    lanes = {}
    for way, limit in zip(ways, limits, strict=True):
        centre, widths = _centre_and_widths(way, str(way.id) in drawn)
        centre[:, :2] += shift
        points = lane_points(centre, widths, limit.speedLimitMPS if limit.isMandatory and limit.speedLimitMPS else None)
        crosses = "turn_direction" in way.attributes or any(other.id != way.id for other in graph.conflicting(way))
        lanes[way.id, way.inverted()] = Lane(f"lanelet {way.id}", points, crosses, not rules.isOneWay(way))
    for way in ways:
        lane = lanes[way.id, way.inverted()]
        lane.successors = [lanes[other.id, other.inverted()] for other in graph.following(way)]
        sides = (LEFT, graph.left(way)), (RIGHT, graph.right(way))
        lane.beside = [Beside(lanes[other.id, other.inverted()], side) for side, other in sides if other]
    return broken.usable(list(lanes.values()))
