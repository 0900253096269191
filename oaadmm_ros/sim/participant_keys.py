"""Reads one vehicle of a scenario: its parameters, where it starts, and its route or goals."""

import math
from dataclasses import replace
from typing import Any

from oaadmm_ros.agent.safety.first_contact import speed_limit
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.settings import as_list, present_keys, read_settings, settings_of
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.line import entry_speed, standing_line
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.bounds import covering_bounds
from oaadmm_ros.sim.goals import MAX_GOALS, Goal, check_follows
from oaadmm_ros.sim.poses import check_start, read_pose
from oaadmm_ros.sim.radio import Network
from oaadmm_ros.sim.scenario import Mismatch, Noise, Participant, PerceptionFaults
from oaadmm_ros.sim.ways import Ways

Faults = tuple[Mismatch, Noise, Network, float, PerceptionFaults]  # the number is the range of the sensors


class ParticipantReader:
    def __init__(self, shared: dict[str, Any], overrides: dict[str, Any], faults: Faults, ways: Ways) -> None:
        """`shared` are the keys under `parameters`."""
        self._shared = read_settings(Parameters, shared, "parameters.")
        self._shared_start = read_settings(Participant, shared, "parameters.")
        self._overrides, self._faults, self._ways = overrides, faults, ways

    def read(self, name: str, given_route: Any, keys: dict, where: str, route_key: str = "route") -> Participant:
        own = read_settings(Participant, keys, where)
        parameters = self._parameters(keys, cooperative := own.get("cooperative", True), where)
        if "start" in keys:
            own |= {"start": self._start(keys["start"], own, parameters, f"{where}start"), "initial_speed": 0.0}
        if "goals" in keys:
            own["goals"] = goals = self._goals(keys["goals"], own, parameters, f"{where}goals")
            legs = goals[0].legs or (standing_line(*own["start"]),)
            route = goals[0].route or Route(legs[0].points[legs[0].stations >= 0])
        else:
            drawn = cooperative or parameters.cruise_speed > 0
            route, legs = self._ways.read(given_route, parameters, where + route_key, drawn, own.get("repeat", 1))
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

    def _parameters(self, keys: dict, cooperative: bool, where: str) -> Parameters:
        values = self._shared | read_settings(Parameters, keys, where) | self._overrides
        values.setdefault("stop_at_goal", "goals" in keys)
        if not cooperative:
            values |= {"max_reverse_speed": 0.0, "kinematics": Parameters.kinematics}
            length = values.get("length", Parameters.length)
            values.setdefault("wheelbase", max(min(Parameters.wheelbase, length * 2 / 3), 0.1))
        with located(where, ""):
            parameters = Parameters(**values)
            parameters = replace(parameters, **covering_bounds(parameters, *self._faults) | values)
            load_phi(parameters)
        return parameters

    def _start(self, given: Any, own: dict[str, Any], parameters: Parameters, where: str) -> GoalPose:
        if not own.get("cooperative", True):
            raise InputError(f"{where}: a vehicle that does not cooperate starts where its route does")
        for key in ("initial_speed", "start_distance", "start_reversed"):
            if own.get(key):
                raise InputError(f"{where}: it puts the vehicle at rest at a pose, which does not go with `{key}`")
        start = read_pose(given, f"{where}.", 0.0)
        if self._ways.floor:
            with located(where):
                check_start(start, self._ways.floor, parameters)
        return start

    def _goal(self, given: Any, before: GoalPose | None, parameters: Parameters, where: str) -> Goal:
        keys = present_keys(given, ["route", "pose", *settings_of(Goal)], where)
        if ("route" in keys) == ("pose" in keys):
            both = "pose" in keys
            raise InputError(f"{where}route: {'a goal has either a route or a pose' if both else 'missing, or a pose'}")
        if "route" in keys:
            route, legs = self._ways.read(keys["route"], parameters, f"{where}route", drawn=True)
            return Goal(route=route, legs=legs, **read_settings(Goal, keys, where))
        pose = read_pose(keys["pose"], f"{where}pose.", math.nan)
        if before is None:
            raise InputError(f"{where}pose: the vehicle needs a `start` to set out from")
        with located(f"{where}pose"):
            return replace(self._ways.to_pose(before, pose, parameters), **read_settings(Goal, keys, where))

    def _goals(self, given: Any, own: dict[str, Any], parameters: Parameters, where: str) -> tuple[Goal, ...]:
        if not 0 < len(entries := as_list(given, where)) <= MAX_GOALS:
            raise InputError(f"{where}: expected 1 to {MAX_GOALS} goals, not {len(entries)}")
        if not (own.get("cooperative", True) and parameters.stop_at_goal and parameters.cruise_speed):
            raise InputError(f"{where}: they need a vehicle that cooperates, has a speed, and keeps `stop_at_goal`")
        goals: list[Goal] = []
        for i, entry in enumerate(entries):
            goals.append(self._goal(entry, goals[-1].end if i else own.get("start"), parameters, f"{where}[{i}]."))
        if own.get("repeat", 1) != 1 and goals[0].pose and self._ways.map:
            with located(f"{where}[0].pose"):
                again = replace(self._ways.to_pose(goals[-1].end, goals[0].pose, parameters), dwell=goals[0].dwell)
            goals[0] = replace(goals[0], again=again)
        for i in range(own.get("repeat", 1) == 1, len(goals)):
            with located(f"{where}[{i}].route"):
                check_follows(goals[i - 1], goals[i], parameters.scale)
        return tuple(goals)
