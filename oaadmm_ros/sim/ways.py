"""A scenario's map, and the routes on it. Each route is read once, and fitted once to each kind of vehicle."""

from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.routes import is_on_junction, read_origin, read_route
from oaadmm_ros.config.settings import show
from oaadmm_ros.config.text import relative_path
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.legs import drivable_legs
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.maps.pose_routes import route_between
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.goals import Goal, lapped
from oaadmm_ros.sim.lanes import junction_lanes, lanes_near, route_lane
from oaadmm_ros.sim.poses import Reach


def _read_map(given: Any, origin: Any, folder: Path) -> tuple[Path | None, RoadMap | Floor | None]:
    if given is None and origin is not None:
        raise InputError("map_origin: there is no `map`")
    if given is None or isinstance(given, RoadMap | Floor):
        return None, given
    if not isinstance(given, str):
        raise InputError(f"map: expected the name of a file, not {show(given)}")
    path, origin = (
        relative_path(given, folder).absolute(),
        None if origin is None else read_origin(origin, "map_origin"),
    )
    with located("map"):
        return path, read_map(path, origin)


class Ways:
    def __init__(self, given_map: Any, origin: Any, folder: Path, timeout: float) -> None:
        self._folder, self._timeout = folder, timeout
        self.map_file, found = _read_map(given_map, origin, folder)
        self.map = found if isinstance(found, RoadMap) else None
        self.floor = found if isinstance(found, Floor) else None
        self._reach = Reach(self.floor) if self.floor else None
        self._routes: dict[Any, Route] = {}
        self._legs: dict[tuple[Route, Parameters], tuple[Line, ...]] = {}
        self._lanes: dict[Route, np.ndarray] = {}
        self._junction_routes: list[Route] = []

    @property
    def lanes(self) -> tuple[np.ndarray, ...]:
        """To draw."""
        if self.map:
            return tuple(lanes_near(self.map.lanes, self._routes.values()))
        return *junction_lanes(self._junction_routes), *self._lanes.values()

    def put_on_the_ground(self) -> bool:
        """Gives a height of 0 to the routes that have none, and returns whether it did."""
        flat = [route for route in self._routes.values() if route.heights is None]
        # Where the map has heights, the ground may be at any of them.
        if not flat or (self.map and self.map.has_heights):
            return False
        for route in flat:
            route.heights = np.zeros(len(route.points))
        self._legs.clear()
        return True

    def read(
        self, given: Any, parameters: Parameters, where: str, drawn: bool, laps: int = 1
    ) -> tuple[Route, tuple[Line, ...]]:
        route_id = repr(given) if isinstance(given, str | dict) else id(given), parameters.keep_speed_limits
        if route_id not in self._routes:
            route = read_route(given, self._folder, self.map, where, parameters.keep_speed_limits)
            self._routes[route_id] = route
            if is_on_junction(given):
                self._junction_routes.append(route)
            elif drawn:
                self._lanes[route] = route_lane(route, parameters)
        route = self._routes[route_id]
        with located(where):
            if laps != 1:
                route = lapped(route, laps, self._timeout * parameters.top_speed, parameters.scale)
            if (route, parameters) not in self._legs:
                self._legs[route, parameters] = drivable_legs(route, parameters)
        return route, self._legs[route, parameters]

    def to_pose(self, before: GoalPose, pose: GoalPose, parameters: Parameters) -> Goal:
        """Along the lanes, if the map has any. Otherwise the vehicle finds its own way."""
        if self._reach:
            self._reach.check(before, pose, parameters)
        if not (self.map and (route := route_between(self.map, before, [pose], parameters))):
            return Goal(pose=pose)
        self._routes[before, pose] = route
        return Goal(route=route, legs=drivable_legs(route, parameters), pose=pose)
