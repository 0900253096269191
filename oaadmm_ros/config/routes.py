"""The forms in which a file may give a route."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oaadmm_ros.config.route_table import read_table
from oaadmm_ros.config.settings import known_keys, number, read_settings, setting, settings_of, show
from oaadmm_ros.config.text import relative_path
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road import junction
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.route import MAX_POINTS, Route

MAX_VIA = 1000


@dataclass(frozen=True)
class JunctionRoute:
    arm: str = setting("south", "The arm that the vehicle comes from", choices=junction.ARMS)
    turn: str = setting("straight", "Where it goes", choices=junction.TURNS)
    entry: float = setting(junction.ENTRY, "Distance from the centre at which it starts", "m", 9, 5000)
    exit: float = setting(junction.EXIT, "Distance from the centre at which it leaves", "m", 9, 5000)


def read_pair(given: Any, where: str, meaning: str = "[x, y]") -> list[float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        hint = "; inside brackets, write decimals with a point" if isinstance(given, list) and len(given) > 2 else ""
        raise InputError(f"{where}: expected {meaning}, not {show(given)}{hint}")
    return [number(value, where) for value in given]


def _read_point(given: Any, where: str) -> list[float]:
    if isinstance(given, list | tuple) and len(given) == 3:
        return [number(value, where) for value in given]
    return read_pair(given, where, "[x, y] or [x, y, z]")


def _read_points(given: list, where: str) -> list[list[float]]:
    points = [_read_point(point, f"{where}[{i}]") for i, point in enumerate(given)]
    if len({len(point) for point in points}) > 1:
        odd = next(i for i, point in enumerate(points) if len(point) == 3)
        raise InputError(
            f"{where}[{odd}]: has three numbers, and other points have two. Give every point a height or none; "
            "inside brackets, write decimals with a point"
        )
    return points


def read_origin(given: Any, where: str) -> list[float]:
    latitude, longitude = read_pair(given, where, "[latitude, longitude]")
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(f"{where}: expected a latitude and a longitude in degrees, not {latitude:g} and {longitude:g}")
    return [latitude, longitude]


def is_on_junction(given: Any) -> bool:
    return isinstance(given, dict) and not {"from", "via", "to"} & {str(key).strip().lower() for key in given}


def read_route(given: Any, folder: Path, road_map: RoadMap | None, where: str, with_speeds: bool = False) -> Route:
    if isinstance(given, Route):
        return given
    if isinstance(given, str):
        with located(where):
            table = read_table(relative_path(given, folder), with_speeds)
            return Route(table.points, speed_limits=table.speeds)
    if isinstance(given, list):
        points = given if len(given) > MAX_POINTS else _read_points(given, where)
        with located(where):
            return Route(points)
    if not isinstance(given, dict):
        raise InputError(
            f"{where}: expected a list of points, a CSV file, {{arm, turn}} or {{from, to}}, not {show(given)}"
        )
    keys = known_keys(given, ["from", "via", "to", *settings_of(JunctionRoute)], f"{where}.")
    if is_on_junction(keys):
        if not {"arm", "turn"} <= keys.keys():
            raise InputError(f"{where}: a route on the built-in junction needs both arm and turn")
        return junction.junction_route(**read_settings(JunctionRoute, keys, f"{where}."))
    return _on_map(keys, road_map, where)


def _on_map(keys: dict[str, Any], road_map: RoadMap | None, where: str) -> Route:
    if keys.keys() - {"via"} != {"from", "to"}:
        raise InputError(f"{where}: a route on a map has the keys from and to, perhaps via, and no others")
    if road_map is None:
        raise InputError(
            f"{where}: from and to need the scenario's `map`, with lanes; elsewhere give `start` and a goal's `pose`"
        )
    if not isinstance(via := keys.get("via") or [], list) or len(via) > MAX_VIA:
        raise InputError(f"{where}.via: expected a list of up to {MAX_VIA} points, not {show(via)}")
    start, goal = _read_point(keys["from"], f"{where}.from"), _read_point(keys["to"], f"{where}.to")
    via = [_read_point(point, f"{where}.via[{i}]") for i, point in enumerate(via)]
    with located(where):
        route = road_map.route(start, goal, via=via)
    if not via and (shorter := road_map.shorter_way(route)):
        ends = (f"({x:.2f}, {y:.2f})" for x, y in shorter.points[[0, -1]].tolist())
        advice = "%s: the way along the lanes is %.1f m long; from the next lane, %s to %s, it is %.1f m"
        logging.getLogger("oaadmm").warning(advice, where, route.length, *ends, shorter.length)
    return route
