"""A CommonRoad file as a scenario: its planning problems cooperate, and its obstacles do what was recorded."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.line import Line, standing_line
from oaadmm_ros.road.maps.commonroad import commonroad_lanes, open_commonroad
from oaadmm_ros.road.maps.graph import Way
from oaadmm_ros.road.maps.lane import NO_LIMIT, LanePoint
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.maps.xml_input import parse_xml
from oaadmm_ros.road.route import Route, arc_lengths
from oaadmm_ros.sim.scenario import Participant

CAR = {"length": 4.508, "width": 1.61, "wheelbase": 2.579}  # CommonRoad's vehicle 2
MODEL_LANE, LANE = 1.5, 2.8  # m; on lanes under the first, the car shrinks to fit them as it does the second
TOWN_SPEED, FASTEST = 8.0, 40.0  # m/s; the first is wanted where nothing says otherwise
JOINING = 6.0  # lane widths over which a route leaves the initial state for the lane's centre
SPARE_TIME = 60.0  # s


class Converted(NamedTuple):
    document: dict[str, Any]
    obstacles: list[Participant]


def _latest(value: Any) -> float:
    return float(getattr(value, "end", value))


def _goal_samples(problem: Any, road_map: RoadMap) -> list[np.ndarray]:
    """For each goal region, the samples in it, those in its middle first."""
    from shapely import contains_xy

    graph, found = road_map.graph, []
    for state in problem.goal.state_list:
        if (position := getattr(state, "position", None)) is not None:
            for region in getattr(position, "occupancies", [position]):
                centre = complex(region.center.x, region.center.y)
                inside = np.flatnonzero(contains_xy(region.shapely_object, graph.places.real, graph.places.imag))
                inside = inside if len(inside) else road_map.on_road((centre.real, centre.imag), "its goal")
                found.append(inside[np.abs(graph.places[inside] - centre).argsort()])
    return found


def _way(problem: Any, road_map: RoadMap, starts: list[int], distance: float) -> Way:
    """Without a place for a goal, the vehicle keeps to its lane for that distance."""
    graph, (costs, _) = road_map.graph, road_map.graph.reach(starts)
    if regions := _goal_samples(problem, road_map):
        goals = [int(reached[0]) for samples in regions if len(reached := samples[costs[samples] < np.inf])]
    else:
        goals = [graph.straight_on(starts[0], distance)]
    if (way := graph.way(starts, goals)) is None:
        raise InputError("its goal cannot be reached along the lanes")
    return way


def _from_the_initial_state(route: Route, position: complex, yaw: float, length: float) -> Route:
    points, length = route.points @ (1, 1j), min(length, route.length)
    heading, shares = cmath.rect(1, cmath.phase(points[1] - points[0])), np.minimum(route.stations / length, 1)
    slope = 1j * heading * math.tan(max(min(math.remainder(yaw - cmath.phase(heading), math.tau), 0.5), -0.5))
    # Hermite's cubics: the first carries the offset, the second the heading.
    points += (1 - shares) ** 2 * ((position - points[0]) * (1 + 2 * shares) + slope * length * shares)
    return route.changed(points=np.column_stack((points.real, points.imag)))


def _vehicle(problem: Any, road_map: RoadMap, time_step: float) -> dict[str, Any]:
    state, graph = problem.initial_state, road_map.graph
    size, position = graph.width / LANE if graph.width < MODEL_LANE else 1.0, state.position.tolist()[:2]
    starts = road_map.on_road(position, "its initial state", state.orientation).tolist()
    duration = (max(_latest(goal.time_step) for goal in problem.goal.state_list) - state.time_step) * time_step
    limit = graph.points[starts[0], LanePoint.speed_limit]
    speed = max(state.velocity, limit if limit < NO_LIMIT else TOWN_SPEED * size * (state.velocity < TOWN_SPEED * size))
    route = road_map.route_of(_way(problem, road_map, starts, max(speed * duration, 2 * graph.width)))
    route = _from_the_initial_state(route, complex(*position), state.orientation, JOINING * graph.width)
    route.router = road_map.route
    vehicle = {name: value * size for name, value in (CAR | {"corridor": Parameters.corridor}).items()}
    timing = {
        "speed": min(speed, FASTEST),
        "initial_speed": max(state.velocity, 0),
        "start_time": state.time_step * time_step,
    }
    return {"id": str(problem.planning_problem_id), "route": route} | vehicle | timing


def _recorded_line(poses: np.ndarray) -> tuple[Line, np.ndarray]:
    """And the station of each pose on it."""
    stations = arc_lengths(poses)
    kept = np.diff(stations, prepend=-1) > 1e-6
    if kept.sum() < 2:
        return standing_line(*poses[0].tolist()), 0 * stations
    points, yaws, along = poses[kept, :2], np.unwrap(poses[kept, 2]), stations[kept]
    # Its last pose is where it leaves, so what is forecast of it must run on from there.
    points = np.vstack((points, points[-1] + 1000 * np.array([math.cos(yaws[-1]), math.sin(yaws[-1])])))
    steps, yaws, along = np.diff(points @ (1, 1j)), np.append(yaws, yaws[-1]), np.append(along, along[-1] + 1000)
    headings = np.unwrap(np.angle(np.append(steps, steps[-1])))
    return Line(points, along, headings, yaws, 0 * yaws, 0 * yaws, 0.0, float(stations[-1])), stations


def _box(occupancy: Any, yaw: Any) -> tuple[float, ...]:
    """x, y, yaw, length and width of the least rectangle at that yaw that holds it."""
    from shapely import get_coordinates

    yaw = (yaw.start + yaw.end) / 2 if hasattr(yaw, "end") else float(yaw)
    corners = get_coordinates(occupancy.shapely_object) @ (1, 1j) * cmath.rect(1, -yaw)
    low, high = complex(corners.real.min(), corners.imag.min()), complex(corners.real.max(), corners.imag.max())
    centre = (low + high) / 2 * cmath.rect(1, yaw)
    return centre.real, centre.imag, yaw, (high - low).real, (high - low).imag


def _obstacle(obstacle: Any, time_step: float) -> Participant:
    prediction, moves = getattr(obstacle, "prediction", None), obstacle.obstacle_role.value == "dynamic"
    if prediction is not None and not hasattr(prediction, "trajectory"):
        raise InputError("set-based predictions are not supported")
    states = [obstacle.initial_state, *(prediction.trajectory.state_list if prediction else ())]
    yaws = [getattr(state, "orientation", None) for state in states]
    occupancies = [obstacle.occupancy_at_time(state.time_step) for state in states]
    boxes = np.array([_box(o, yaws[0] if yaw is None else yaw) for o, yaw in zip(occupancies, yaws, strict=True)])
    if not np.isfinite(boxes).all():
        raise InputError("its states are not finite")
    times, (line, stations) = np.array([state.time_step for state in states]) * time_step, _recorded_line(boxes[:, :3])
    speeds, (length, width) = np.diff(stations) / np.maximum(np.diff(times), 1e-9), boxes[:, 3:].max(axis=0).tolist()
    recorded = moves and len(states) > 1
    speed = min(max(speeds.max(), 0.01), FASTEST) if recorded else 0.0
    return Participant(
        id=str(obstacle.obstacle_id),
        route=Route(line.points[:2] if line.leads_nowhere else line.points[:-1]),
        legs=(line,),
        parameters=Parameters(length=length, width=width, speed=speed, stop_at_goal=False),
        cooperative=False,
        start_time=round(float(times[0]), 6),
        initial_speed=float(speeds[0]) if recorded else 0.0,
        timetable=np.array([times, stations]) if recorded else None,
    )


def from_commonroad(text: str) -> Converted:
    if (root := parse_xml(text)).tag != "commonRoad":
        raise InputError("this is a map at most, and no scenario; name it as the `map` of one")
    file = open_commonroad(root)
    road_map, scenario = RoadMap(commonroad_lanes(file), "CommonRoad"), file.scenario
    if not file.problems:
        raise InputError("it has no planning problem; name it as the `map` of a scenario")
    if scenario.phantom_obstacle:
        raise InputError("phantom obstacles are not supported")
    vehicles, obstacles = [], []
    for problem in file.problems:
        with located(f"planning problem {problem.planning_problem_id}"):
            vehicles.append(_vehicle(problem, road_map, scenario.dt))
    for obstacle in (*scenario.static_obstacles, *scenario.dynamic_obstacles):
        if obstacle.obstacle_type.value != "roadBoundary":  # the lanes already bound the corridor
            with located(f"obstacle {obstacle.obstacle_id}"):
                obstacles.append(_obstacle(obstacle, scenario.dt))
    ends = [v["start_time"] + 2 * v["route"].length / v["speed"] for v in vehicles]
    ends += [float(o.timetable[0, -1]) for o in obstacles if o.timetable is not None]
    title, timeout = str(scenario.scenario_id), math.ceil(max(ends) + SPARE_TIME)
    return Converted({"title": title, "timeout": timeout, "map": road_map, "vehicles": vehicles}, obstacles)
