"""Recognises a map's format by its content."""

from collections.abc import Sequence
from pathlib import Path

from oaadmm_ros.config.text import read_text
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.maps.commonroad import commonroad_lanes, open_commonroad
from oaadmm_ros.road.maps.lanelet import default_origin, lanelet_lanes
from oaadmm_ros.road.maps.opendrive import opendrive_lanes
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.maps.xml_input import MAX_MAP_BYTES, parse_xml


def map_from_text(text: str, origin: Sequence[float] | None = None) -> RoadMap:
    """`origin` is the latitude and longitude of x = y = 0, for a Lanelet2 map."""
    root = parse_xml(text)
    if root.tag == "osm":
        origin = origin or default_origin(root)
        return RoadMap(lanelet_lanes(root, origin), "Lanelet2", origin)
    if root.tag not in ("OpenDRIVE", "commonRoad"):
        raise InputError(f"<{root.tag[:40]}> files are not supported; maps are OpenDRIVE, Lanelet2 or CommonRoad")
    if origin:
        raise InputError("only a Lanelet2 map takes an origin; this one is in metres")
    if root.tag == "commonRoad":
        return RoadMap(commonroad_lanes(open_commonroad(root)), "CommonRoad")
    if root.find("road") is None:
        raise InputError("not an OpenDRIVE file with at least one road")
    return RoadMap(opendrive_lanes(root), "OpenDRIVE")


def read_map(path: Path, origin: Sequence[float] | None = None) -> RoadMap:
    text = read_text(path, MAX_MAP_BYTES)
    with located(path):
        return map_from_text(text, origin)
