"""Recognises a map's format by its content."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.text import is_markup, read_text
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.maps.commonroad import commonroad_lanes, open_commonroad
from oaadmm_ros.road.maps.lanelet import default_origin, lanelet_lanes
from oaadmm_ros.road.maps.occupancy import read_floor
from oaadmm_ros.road.maps.opendrive import opendrive_lanes
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.maps.route_graph import from_geojson, from_rmf
from oaadmm_ros.road.maps.xml_input import MAX_MAP_BYTES, parse_xml

FORMATS = "Maps are OpenDRIVE, Lanelet2, CommonRoad, map_server's YAML, nav2_route's GeoJSON or Open-RMF's graphs"
IN_METRES = "only a Lanelet2 map takes an origin; this one is in metres"
IMAGES = ".pgm", ".png", ".bmp"


def map_from_text(text: str, origin: Sequence[float] | None = None) -> RoadMap:
    """`origin` is the latitude and longitude of x = y = 0, for a Lanelet2 map."""
    root = parse_xml(text)
    if root.tag == "osm":
        origin = origin or default_origin(root)
        return RoadMap(lanelet_lanes(root, origin), "Lanelet2", origin)
    if root.tag not in ("OpenDRIVE", "commonRoad"):
        raise InputError(f"<{root.tag[:40]}> files are not supported. {FORMATS}")
    if origin:
        raise InputError(IN_METRES)
    if root.tag == "commonRoad":
        return RoadMap(commonroad_lanes(open_commonroad(root)), "CommonRoad")
    if root.find("road") is None:
        raise InputError("not an OpenDRIVE file with at least one road")
    return RoadMap(opendrive_lanes(root), "OpenDRIVE")


def _from_document(document: Any, folder: Path) -> RoadMap | Floor:
    if isinstance(document, dict):
        if "features" in document:
            return from_geojson(document)
        if "levels" in document:
            return from_rmf(document)
        if {"image", "resolution"} & {key.strip().lower() for key in document}:
            return read_floor(document, folder)
    raise InputError(f"not a map. {FORMATS}")


def read_map(path: Path, origin: Sequence[float] | None = None) -> RoadMap | Floor:
    if path.suffix.lower() in IMAGES:
        raise InputError(f"{path}: this is a map's image; give the YAML file that names it")
    if is_markup(path):
        text = read_text(path, MAX_MAP_BYTES)
        with located(path):
            return map_from_text(text, origin)
    document = read_document(path)
    with located(path):
        found = _from_document(document, path.parent)
        if origin:
            raise InputError(IN_METRES)
    return found
