"""`make docs`: derives the JSON Schema, the default parameter file and the reference tables from the settings."""

import json
import math
import sys
from pathlib import Path
from typing import Any

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.routes import JunctionRoute
from oaadmm_ros.config.settings import Setting, settings_of
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.nodes.launching.arguments import CarlaArguments, FleetArguments, GazeboArguments, VehicleArguments
from oaadmm_ros.sim.events import Event
from oaadmm_ros.sim.goals import Goal
from oaadmm_ros.sim.poses import PoseKeys
from oaadmm_ros.sim.radio import Network
from oaadmm_ros.sim.scenario import Flow, Mismatch, Noise, Participant, PerceptionFaults, Scenario

_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}
_TABLES = {
    "Vehicle parameters": (
        Parameters,
        "Keys of a scenario's vehicle, flow or `parameters`, and ROS parameters of the vehicle node.",
    ),
    "Vehicle node": (
        NodeSettings,
        "Further ROS parameters of the vehicle node. The `drive` node takes all the same ones.",
    ),
    "Scenario": (
        Scenario,
        "Beside `vehicles`, `flows`, `parameters`, `map`, `map_origin`, `network`, `mismatch`, `noise`, `perception`, "
        "`tracks` and `events`.",
    ),
    "Scenario: vehicle": (Participant, "Beside `id`, `start`, `route` or `goals`, and the vehicle parameters."),
    "Scenario: goal": (Goal, "Beside either its `pose`, or a `route` that leads to it."),
    "Scenario: pose": (PoseKeys, "Of a vehicle's `start`, and of a goal. `x` and `y` are required."),
    "Scenario: route on the built-in junction": (JunctionRoute, "`arm` and `turn` are required."),
    "Scenario: flow": (Flow, "Beside `routes` and the keys of a vehicle."),
    "Scenario: event": (Event, "Beside `vehicle`, its id, and `route`. An event has either a route or an action."),
    "Scenario: network": (Network, "Beside `outages`, a list of `[start, end]` in seconds."),
    "Scenario: mismatch": (Mismatch, Mismatch.__doc__),
    "Scenario: noise": (Noise, Noise.__doc__),
    "Scenario: perception": (PerceptionFaults, PerceptionFaults.__doc__),
    "fleet.launch.py": (FleetArguments, "Launch arguments."),
    "vehicle.launch.py": (VehicleArguments, "Launch arguments."),
    "gazebo.launch.py": (GazeboArguments, "Launch arguments."),
    "carla.launch.py": (CarlaArguments, "Launch arguments."),
}


def _described(s: Setting) -> str:
    return s.description + (f" [{s.unit}]" if s.unit else "")


def _object(*groups: type, **more: Any) -> dict[str, Any]:
    properties, required = {}, more.pop("required", ())
    for s in (s for group in groups for s in settings_of(group).values()):
        limits = (
            {"enum": s.choices} if s.choices else {"minimum": s.low, "maximum": s.high} if s.high < math.inf else {}
        )
        properties[s.name] = {"type": _TYPES[s.kind], "description": _described(s), **limits}
    return {"type": "object", "properties": more | properties, "required": required, "additionalProperties": False}


def scenario_schema() -> str:
    def list_of(item: dict) -> dict:
        return {"type": "array", "items": item}

    pair = list_of({"type": "number"}) | {"minItems": 2, "maxItems": 2}
    point = pair | {"maxItems": 3}
    on_map = _object(required=("from", "to"), **{"from": point, "via": list_of(point), "to": point})
    forms = [
        list_of(point) | {"minItems": 2},
        {"type": "string"},
        _object(JunctionRoute, required=("arm", "turn")),
        on_map,
    ]
    route, parameters = (
        {"$ref": "#/$defs/route"},
        {name: {"$ref": f"#/properties/parameters/properties/{name}"} for name in settings_of(Parameters)},
    )
    pose = _object(PoseKeys, required=("x", "y"))
    goal = _object(Goal, route=route, pose=pose) | {"oneOf": [{"required": [key]} for key in ("route", "pose")]}
    ways = {"route": route, "goals": list_of(goal)}
    sections = {
        "vehicles": list_of(
            _object(Participant, required=("id",), id={"type": ["string", "number"]}, start=pose, **ways, **parameters)
            | {"oneOf": [{"required": [key]} for key in ways]}
        ),
        "flows": list_of(_object(Flow, Participant, routes=list_of(route), **parameters)),
        "events": list_of(
            _object(Event, required=("time", "vehicle"), vehicle={"type": ["string", "number"]}, route=route)
        ),
        "parameters": _object(Parameters, initial_speed=_object(Participant)["properties"]["initial_speed"]),
        "map": {"type": "string", "description": "A file with lanes, a floor plan, or a graph"},
        "map_origin": pair | {"description": "Latitude and longitude of x = y = 0 on a Lanelet2 map"},
        "network": _object(Network, outages=list_of(pair)),
        "mismatch": _object(Mismatch),
        "noise": _object(Noise),
        "perception": _object(PerceptionFaults),
        "tracks": {"type": "string", "description": "A CSV file of recorded bodies, with time, id, x and y"},
    }
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "oaadmm_ros scenario",
        "$defs": {"route": {"oneOf": forms}},
    }
    return json.dumps(head | _object(Scenario, **sections), indent=1, ensure_ascii=False) + "\n"


def default_parameters() -> str:
    lines = [
        "# Every parameter of the vehicle node, at its default. Copy it, and keep the lines that you change.",
        "/**:",
        "  ros__parameters:",
    ]
    for s in [*settings_of(NodeSettings).values(), *settings_of(Parameters).values()]:
        lines.append(f"    {s.name}: {json.dumps(s.default)}  # {_described(s)}")
    return "\n".join(lines) + "\n"


def tables() -> str:
    text = "# Reference of keys and parameters\n\n`make docs` writes this page from the definitions in the source.\n"
    for title, (group, lead) in _TABLES.items():
        text += f"\n## {title}\n\n{lead}\n\n| Name | Default | Allowed | Meaning |\n|---|---|---|---|\n"
        for s in settings_of(group).values():
            default = "" if s.default == "" or s.name == "initial_speed" else json.dumps(s.default).strip('"')
            text += f"| `{s.name}` | {default} | {f'{s.constraint} {s.unit}'.strip()} | {s.description} |\n"
    return text


DERIVED = {
    "config/scenario.schema.json": scenario_schema,
    "config/vehicle.yaml": default_parameters,
    "docs/reference.md": tables,
}

if __name__ == "__main__":
    for name, derive in DERIVED.items():
        Path(sys.argv[1], name).write_text(derive(), encoding="utf-8")
