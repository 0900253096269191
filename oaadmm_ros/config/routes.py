"""The forms in which a file may give a route."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oaadmm_ros.config.route_table import read_points
from oaadmm_ros.config.settings import known_keys, number, read_settings, setting, settings_of, show
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road import junction
from oaadmm_ros.road.opendrive import RoadMap
from oaadmm_ros.road.route import MAX_POINTS, Route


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


def relative_path(given: str, folder: Path) -> Path:
    """Paths start at the file that names them, and may have been typed on Windows."""
    path = folder / given.strip()
    try:
        return path if path.exists() else folder / given.strip().replace("\\", "/")
    except (OSError, ValueError):
        return path


def is_on_junction(given: Any) -> bool:
    return isinstance(given, dict) and not {"from", "to"} & {str(key).strip().lower() for key in given}


def read_route(given: Any, folder: Path, road_map: RoadMap | None, where: str) -> Route:
    if isinstance(given, str):
        with located(where):
            return Route(read_points(relative_path(given, folder)))
    if isinstance(given, list):
        points = (
            given if len(given) > MAX_POINTS else [read_pair(point, f"{where}[{i}]") for i, point in enumerate(given)]
        )
        with located(where):
            return Route(points)
    if not isinstance(given, dict):
        raise InputError(
            f"{where}: expected a list of points, a CSV file, {{arm, turn}} or {{from, to}}, not {show(given)}"
        )
    keys = known_keys(given, ["from", "to", *settings_of(JunctionRoute)], f"{where}.")
    if is_on_junction(keys):
        if not {"arm", "turn"} <= keys.keys():
            raise InputError(f"{where}: a route on the built-in junction needs both arm and turn")
        return junction.junction_route(**read_settings(JunctionRoute, keys, f"{where}."))
    if keys.keys() != {"from", "to"}:
        raise InputError(f"{where}: a route on a map has the keys from and to, and no others")
    if road_map is None:
        raise InputError(f"{where}: from and to need the scenario's `map`")
    start, goal = read_pair(keys["from"], f"{where}.from"), read_pair(keys["to"], f"{where}.to")
    with located(where):
        return road_map.route(start, goal)
