"""`oaadmm map`: a page that shows a map's lanes and their directions, or its walls, with coordinates."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.report.ground import wall_corners, wall_outlines
from oaadmm_ros.report.page import WEB, packed
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.maps.road_map import RoadMap

_START = "<!doctype html>\n<!-- oaadmm map -->"


def _extent(low: np.ndarray, high: np.ndarray) -> str:
    return f"x from {low[0]:.1f} to {high[0]:.1f}, y from {low[1]:.1f} to {high[1]:.1f}"


def description(road_map: RoadMap | Floor) -> str:
    if isinstance(road_map, Floor):
        free = np.count_nonzero(road_map.distances) * road_map.resolution**2
        return f"floor plan, cells of {road_map.resolution:g} m, {free:.0f} m² free; {_extent(*road_map.bounds)}"
    graph = road_map.graph
    text = f"{road_map.kind}, {len(graph.lanes)} lanes, about {graph.width:.3g} m wide; "
    text += _extent(graph.points[:, :2].min(axis=0), graph.points[:, :2].max(axis=0))
    return text + (f"; map_origin: [{road_map.origin[0]}, {road_map.origin[1]}]" if road_map.origin else "")


def _walls(floor: Floor) -> dict[str, Any]:
    x, y = np.mean(floor.bounds, axis=0).round().tolist()
    return {
        "origin": [x, y],
        "digits": 2,
        "width": 1,
        "lanes": [],
        "walls": wall_outlines(wall_corners(floor), (x, y), 3),
    }


def _lanes(road_map: RoadMap) -> dict[str, Any]:
    graph = road_map.graph
    centre, digits = graph.points[:, :2].mean(axis=0).round(), 2 if graph.width > 1 else 3
    lanes = []
    for lane, part in graph.parts.items():
        rows = graph.points[[*range(part.start, part.stop - 1, 2), part.stop - 1], :4] - (*centre, 0, 0)
        lanes.append({"name": lane.name, "junction": lane.in_junction, "points": rows.round(digits).tolist()})
    shown = {"origin": centre.tolist(), "digits": digits, "width": graph.width, "heights": road_map.has_heights}
    return shown | {"lanes": lanes, "walls": []}


def write_map_page(road_map: RoadMap | Floor, title: str, out: Path) -> Path:
    shown = _walls(road_map) if isinstance(road_map, Floor) else _lanes(road_map)
    shown |= {"title": title, "description": description(road_map)}
    page = (WEB / "lanes.html").read_text(encoding="utf-8")
    for mark, name in ("/*STYLE*/", "style.css"), ("/*CANVAS*/", "canvas.js"), ("/*SCRIPT*/", "lanes.js"):
        page = page.replace(mark, (WEB / name).read_text(encoding="utf-8"))
    try:
        if out.exists() and not out.read_bytes().startswith(_START.encode()):
            raise InputError(f"{out}: exists, and is not an earlier page of a map; choose another --out")
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(page.replace("/*MAP*/", packed(json.dumps(shown))), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from error
    return out
