"""Reads and checks a scenario, so that every fault in it is named before anything starts."""

import itertools
import logging
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.agent.comms.foreign import protocol_of
from oaadmm_ros.agent.safety.first_contact import speed_limit
from oaadmm_ros.config.document import read_document
from oaadmm_ros.config.names import checked_id
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.routes import is_on_junction, read_origin, read_pair, read_route
from oaadmm_ros.config.settings import known_keys, read_settings, settings_of, show
from oaadmm_ros.config.text import is_markup, read_text, relative_path
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road import junction
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.legs import drivable_legs
from oaadmm_ros.road.line import Line, entry_speed, standing_line
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.maps.pose_routes import route_between
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.road.maps.xml_input import MAX_MAP_BYTES
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.bounds import covering_bounds
from oaadmm_ros.sim.commonroad_scenario import from_commonroad
from oaadmm_ros.sim.events import LEAVE, Event, check_sequence
from oaadmm_ros.sim.goals import MAX_GOALS, Goal, check_follows, lapped
from oaadmm_ros.sim.lanes import junction_lanes, lanes_near, route_lane
from oaadmm_ros.sim.poses import Reach, check_start, read_pose
from oaadmm_ros.sim.radio import Network
from oaadmm_ros.sim.scenario import MAX_VEHICLES, Flow, Mismatch, Noise, Participant, Scenario

_SECTIONS = ("map", "map_origin", "network", "mismatch", "noise", "parameters", "vehicles", "flows", "events")
_VEHICLE_KEYS = [*settings_of(Participant), *settings_of(Parameters)]


def load_scenario(path: str | Path, **overrides: Any) -> Scenario:
    """`overrides` are parameters that every vehicle gets, whatever the file says."""
    if is_markup(Path(path)):
        text = read_text(Path(path), MAX_MAP_BYTES)
        with located(path):
            document, obstacles = from_commonroad(text)
            scenario = build_scenario(document, **overrides)
        return replace(scenario, participants=(*scenario.participants, *obstacles), map_file=Path(path).absolute())
    document = read_document(Path(path))
    with located(path):
        return build_scenario(document, Path(path).parent, **overrides)


def build_scenario(document: Any, folder: str | Path = ".", **overrides: Any) -> Scenario:
    """The same from a mapping with a scenario file's keys; paths in it start at `folder`."""
    if not isinstance(document, Mapping):
        raise InputError(f"expected a scenario, with keys such as vehicles, not {show(document)}")
    return _Reader(document, Path(folder), overrides).scenario()


def _present(given: Any, known: list[str], where: str, required: tuple[str, ...] = ()) -> dict[str, Any]:
    """A key without a value is as good as absent."""
    keys = {key: value for key, value in known_keys(given, known, where).items() if value is not None}
    for key in required:
        if key not in keys:
            raise InputError(f"{where}{key}: missing")
    return keys


def _list(given: Any, where: str) -> list:
    if not isinstance(given, list | tuple):
        raise InputError(f"{where}: expected a list, not {show(given)}")
    return list(given)


def read_network(given: Any, where: str = "network.") -> Network:
    keys = _present(given, [*settings_of(Network), "outages"], where)
    outages = []
    for i, outage in enumerate(_list(keys.get("outages", []), f"{where}outages")):
        start, end = read_pair(outage, f"{where}outages[{i}]", "[start, end]")
        if end < start:
            raise InputError(f"{where}outages[{i}]: ends at {end:g} s, before it starts at {start:g} s")
        outages.append((start, end))
    return Network(**read_settings(Network, keys, where), outages=tuple(outages))


class _Reader:
    def __init__(self, document: Mapping, folder: Path, overrides: dict[str, Any]) -> None:
        # The version comes first: a later format's keys should not be reported as typos.
        read_settings(Scenario, {"version": document.get("version") or 1}, "")
        self._top = _present(document, [*settings_of(Scenario), *_SECTIONS], "")
        self._settings = read_settings(Scenario, self._top, "")
        self._folder, self._overrides = (
            folder,
            read_settings(Parameters, known_keys(overrides, settings_of(Parameters), ""), ""),
        )
        self._mismatch, self._noise = (
            Mismatch(**self._section("mismatch", Mismatch)),
            Noise(**self._section("noise", Noise)),
        )
        self._network = read_network(self._top.get("network", {}))
        shared = _present(self._top.get("parameters", {}), [*settings_of(Parameters), "initial_speed"], "parameters.")
        self._shared, self._shared_start = (
            read_settings(cls, shared, "parameters.") for cls in (Parameters, Participant)
        )
        self._map_file, found = self._read_map()
        self._map = found if isinstance(found, RoadMap) else None
        self._floor = found if isinstance(found, Floor) else None
        self._reach = Reach(self._floor) if self._floor else None
        self._routes: dict[Any, Route] = {}
        self._legs: dict[tuple[Route, Parameters], tuple[Line, ...]] = {}
        self._lanes: dict[Route, np.ndarray] = {}
        self._junction_routes: list[Route] = []

    def scenario(self) -> Scenario:
        scenario = self._scenario()
        flat = [route for route in self._routes.values() if route.heights is None]
        # Where the map has heights, the ground may be at any of them.
        if flat and scenario.has_heights and not (self._map and self._map.has_heights):
            logging.getLogger("oaadmm").warning("some routes have heights, so those without lie at a height of 0")
            for route in flat:
                route.heights = np.zeros(len(route.points))
            self._legs.clear()
            return self._scenario()
        return scenario

    def _read_map(self) -> tuple[Path | None, RoadMap | Floor | None]:
        given, origin = self._top.get("map"), self._top.get("map_origin")
        if given is None and origin is not None:
            raise InputError("map_origin: there is no `map`")
        if given is None or isinstance(given, RoadMap | Floor):
            return None, given
        if not isinstance(given, str):
            raise InputError(f"map: expected the name of a file, not {show(given)}")
        path, origin = (
            relative_path(given, self._folder).absolute(),
            None if origin is None else read_origin(origin, "map_origin"),
        )
        with located("map"):
            return path, read_map(path, origin)

    def _scenario(self) -> Scenario:
        vehicles = _list(self._top.get("vehicles", []), "vehicles")
        if len(vehicles) > MAX_VEHICLES:
            raise InputError(f"vehicles: {len(vehicles)} are more than the limit of {MAX_VEHICLES}")
        participants = [self._vehicle(given, f"vehicles[{i}].") for i, given in enumerate(vehicles)]
        for i, given in enumerate(_list(self._top.get("flows", []), "flows")):
            participants += itertools.islice(self._flow(given, i), MAX_VEHICLES + 1)
            if len(participants) > MAX_VEHICLES:
                raise InputError(f"flows[{i}]: brings the vehicles over the limit of {MAX_VEHICLES}")
        if not participants:
            raise InputError("vehicles: the scenario has no vehicles")
        seen = set()
        for i, participant in enumerate(participants):
            if participant.id in seen:
                raise InputError(
                    f"{f'vehicles[{i}]' if i < len(vehicles) else 'flows'}.id: {participant.id!r} is used twice"
                )
            seen.add(participant.id)
        if len({protocol_of(p.parameters) for p in participants if p.cooperative}) > 1:
            raise InputError(
                "vehicles: all that cooperate need the same `pure`, and a grid method cannot be mixed with another"
            )
        if self._top.get("flows"):
            self._settings.setdefault("timeout", max(participant.start_time for participant in participants) + 120)
        participants = self._with_events(participants)
        lanes = junction_lanes(self._junction_routes) + list(self._lanes.values())
        return Scenario(
            participants=tuple(participants),
            network=self._network,
            mismatch=self._mismatch,
            noise=self._noise,
            map_file=self._map_file,
            floor=self._floor,
            lanes=tuple(lanes_near(self._map.lanes, self._routes.values()) if self._map else lanes),
            **self._settings,
        )

    def _section(self, name: str, cls: type) -> dict[str, Any]:
        return read_settings(cls, _present(self._top.get(name, {}), list(settings_of(cls)), f"{name}."), f"{name}.")

    def _vehicle(self, given: Any, where: str) -> Participant:
        keys = _present(given, ["id", "route", "start", "goals", *_VEHICLE_KEYS], where, required=("id",))
        if ("route" in keys) == ("goals" in keys):
            raise InputError(
                f"{where}route: {'a vehicle has either a route or goals' if 'goals' in keys else 'missing'}"
            )
        return self._participant(checked_id(keys["id"], f"{where}id"), keys.get("route"), keys, where)

    def _flow(self, given: Any, index: int) -> Iterator[Participant]:
        where = f"flows[{index}]."
        keys = _present(given, ["routes", *settings_of(Flow), *_VEHICLE_KEYS], where)
        flow = replace(Flow(id=f"flow{index}_" if index else Flow.id), **read_settings(Flow, keys, where))
        ends = {"entry": flow.arm_length, "exit": flow.arm_length}
        routes = [{"arm": arm, "turn": turn} | ends for arm in junction.ARMS for turn in junction.TURNS]
        routes = _list(keys.get("routes", routes), f"{where}routes")
        if not routes:
            raise InputError(f"{where}routes: the list is empty")
        prefix = checked_id(flow.id, f"{where}id")
        models = [self._participant(prefix, route, keys, where, f"routes[{i}]") for i, route in enumerate(routes)]
        chance, time = random.Random(f"{self._settings.get('seed', 0)}/flow/{index}"), 0.0
        for count in itertools.count(1):
            time += chance.expovariate(flow.rate / 3600)
            if time > flow.duration:
                return
            model = chance.choice(models)
            yield replace(model, id=f"{prefix}{count}", start_time=round(model.start_time + time, 2))

    def _with_events(self, participants: list[Participant]) -> list[Participant]:
        by_id, found = {p.id: p for p in participants}, defaultdict(list)
        for i, given in enumerate(_list(self._top.get("events", []), "events")):
            where = f"events[{i}]."
            keys = _present(given, ["vehicle", "route", *settings_of(Event)], where, required=("time", "vehicle"))
            if (name := checked_id(keys["vehicle"], f"{where}vehicle")) not in by_id:
                raise InputError(f"{where}vehicle: no vehicle has the id {name!r}")
            found[name].append((where, self._event(keys, by_id[name], where)))
        for name, events in found.items():
            events.sort(key=lambda entry: entry[1].time)
            check_sequence(name, events)
            by_id[name] = replace(by_id[name], events=tuple(event for _, event in events))
        return list(by_id.values())

    def _event(self, keys: dict[str, Any], participant: Participant, where: str) -> Event:
        if ("route" in keys) == ("action" in keys):
            raise InputError(f"{where[:-1]}: an event has either a route or an action")
        event = Event(**read_settings(Event, keys, where))
        if not participant.cooperative and event.action != LEAVE:
            raise InputError(f"{where}vehicle: {participant.id!r} does not cooperate, so it can only leave")
        if "route" not in keys:
            return event
        if participant.parked:
            raise InputError(f"{where}route: {participant.id!r} has speed 0, so it cannot drive a route")
        route, legs = self._way(keys["route"], participant.parameters, f"{where}route", drawn=True)
        return replace(event, route=route, legs=legs)

    def _participant(
        self, name: str, given_route: Any, keys: dict, where: str, route_key: str = "route"
    ) -> Participant:
        own = read_settings(Participant, keys, where)
        values = self._shared | read_settings(Parameters, keys, where) | self._overrides
        values.setdefault("stop_at_goal", "goals" in keys)
        if not own.get("cooperative", True):
            values |= {"max_reverse_speed": 0.0, "kinematics": Parameters.kinematics}
            values.setdefault(
                "wheelbase", max(min(Parameters.wheelbase, values.get("length", Parameters.length) * 2 / 3), 0.1)
            )
        with located(where, ""):
            parameters = Parameters(**values)
            faults = (
                self._mismatch,
                self._noise,
                self._network,
                self._settings.get("sensor_range", Scenario.sensor_range),
            )
            parameters = replace(parameters, **covering_bounds(parameters, *faults) | values)
            load_phi(parameters)
        cooperative = own.get("cooperative", True)
        if "start" in keys:
            own |= {"start": self._start(keys["start"], own, parameters, f"{where}start"), "initial_speed": 0.0}
        if "goals" in keys:
            own["goals"] = goals = self._goals(keys["goals"], own, parameters, f"{where}goals")
            legs = goals[0].legs or (standing_line(*own["start"]),)
            route = goals[0].route or Route(legs[0].points[legs[0].stations >= 0])
        else:
            drawn = cooperative or parameters.cruise_speed > 0
            route, legs = self._way(given_route, parameters, where + route_key, drawn, own.get("repeat", 1))
        line, distance = legs[0], own.get("start_distance", 0.0)
        if distance and distance >= (length := line.goal - line.start):
            end = "first cusp" if len(legs) > 1 else "end"
            raise InputError(f"{where}start_distance: the route's {end} comes after {length:.1f} m, not {distance:g}")
        limit = min(entry_speed(line, parameters, distance), speed_limit(parameters).speed) if cooperative else math.inf
        if own.get("start_reversed") and (own.setdefault("initial_speed", 0.0) or not parameters.max_reverse_speed):
            raise InputError(f"{where}start_reversed: it needs `max_reverse_speed`, and no `initial_speed`")
        usual = self._shared_start.get("initial_speed", min(parameters.speed, limit))
        own.setdefault("initial_speed", usual if parameters.speed else 0.0)
        return Participant(id=name, route=route, legs=legs, parameters=parameters, **own)

    def _start(self, given: Any, own: dict[str, Any], parameters: Parameters, where: str) -> GoalPose:
        if not own.get("cooperative", True):
            raise InputError(f"{where}: a vehicle that does not cooperate starts where its route does")
        for key in ("initial_speed", "start_distance", "start_reversed"):
            if own.get(key):
                raise InputError(f"{where}: it puts the vehicle at rest at a pose, which does not go with `{key}`")
        start = read_pose(given, f"{where}.", 0.0)
        if self._floor:
            with located(where):
                check_start(start, self._floor, parameters)
        return start

    def _to_pose(self, before: GoalPose, pose: GoalPose, parameters: Parameters) -> Goal:
        """Along the lanes, if the map has any. Otherwise the vehicle finds its own way."""
        if self._reach:
            self._reach.check(before, pose, parameters)
        if not (self._map and (route := route_between(self._map, before, [pose], parameters))):
            return Goal(pose=pose)
        self._routes[before, pose] = route
        return Goal(route=route, legs=drivable_legs(route, parameters), pose=pose)

    def _goal(self, given: Any, before: GoalPose | None, parameters: Parameters, where: str) -> Goal:
        keys = _present(given, ["route", "pose", *settings_of(Goal)], where)
        if ("route" in keys) == ("pose" in keys):
            both = "pose" in keys
            raise InputError(f"{where}route: {'a goal has either a route or a pose' if both else 'missing, or a pose'}")
        if "route" in keys:
            route, legs = self._way(keys["route"], parameters, f"{where}route", drawn=True)
            return Goal(route=route, legs=legs, **read_settings(Goal, keys, where))
        pose = read_pose(keys["pose"], f"{where}pose.", math.nan)
        if before is None:
            raise InputError(f"{where}pose: the vehicle needs a `start` to set out from")
        with located(f"{where}pose"):
            return replace(self._to_pose(before, pose, parameters), **read_settings(Goal, keys, where))

    def _goals(self, given: Any, own: dict[str, Any], parameters: Parameters, where: str) -> tuple[Goal, ...]:
        if not 0 < len(entries := _list(given, where)) <= MAX_GOALS:
            raise InputError(f"{where}: expected 1 to {MAX_GOALS} goals, not {len(entries)}")
        if not (own.get("cooperative", True) and parameters.stop_at_goal and parameters.cruise_speed):
            raise InputError(f"{where}: they need a vehicle that cooperates, has a speed, and keeps `stop_at_goal`")
        goals: list[Goal] = []
        for i, entry in enumerate(entries):
            goals.append(self._goal(entry, goals[-1].end if i else own.get("start"), parameters, f"{where}[{i}]."))
        if own.get("repeat", 1) != 1 and goals[0].pose and self._map:
            with located(f"{where}[0].pose"):
                again = replace(self._to_pose(goals[-1].end, goals[0].pose, parameters), dwell=goals[0].dwell)
            goals[0] = replace(goals[0], again=again)
        for i in range(own.get("repeat", 1) == 1, len(goals)):
            with located(f"{where}[{i}].route"):
                check_follows(goals[i - 1], goals[i], parameters.scale)
        return tuple(goals)

    def _way(
        self, given: Any, parameters: Parameters, where: str, drawn: bool, laps: int = 1
    ) -> tuple[Route, tuple[Line, ...]]:
        route_id = repr(given) if isinstance(given, str | dict) else id(given), parameters.keep_speed_limits
        if route_id not in self._routes:
            route = self._routes[route_id] = read_route(
                given, self._folder, self._map, where, parameters.keep_speed_limits
            )
            if is_on_junction(given):
                self._junction_routes.append(route)
            elif drawn:
                self._lanes[route] = route_lane(route, parameters)
        route = self._routes[route_id]
        with located(where):
            if laps != 1:
                route = lapped(
                    route,
                    laps,
                    self._settings.get("timeout", Scenario.timeout) * parameters.top_speed,
                    parameters.scale,
                )
            if (route, parameters) not in self._legs:
                self._legs[route, parameters] = drivable_legs(route, parameters)
        return route, self._legs[route, parameters]
