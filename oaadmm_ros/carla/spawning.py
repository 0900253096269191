"""A scenario as CARLA needs it: role names, the objects file of carla_spawn_objects, and wider safety bounds."""

import itertools
import math
from typing import Any

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.scenario import Scenario

# CARLA's cars slip, and their pedals lag; these are the least that the safety check then assumes.
LEAST_BOUNDS = {"tracking_error": 0.35, "actuator_delay": 0.3, "braking_error": 1.0}
DROP = 0.6  # m above the map's road


def roles(scenario: Scenario) -> dict[str, str]:
    """The bridge looks for a role inside a string of names, so no name that it should pass over contains "hero"."""
    return {p.id: f"{'hero' if p.cooperative else 'parked'}{number}" for number, p in enumerate(scenario.participants)}


def safety_bounds(vehicle: Parameters) -> dict[str, float]:
    bounds = {name: max(getattr(vehicle, name), least) for name, least in LEAST_BOUNDS.items()}
    return bounds | {"braking_error": min(bounds["braking_error"], vehicle.max_braking / 2)}


def objects_file(scenario: Scenario, blueprint: str, height: float) -> dict[str, Any]:
    """Poses are in ROS axes and degrees, as floats. There are no cameras: they would slow every tick."""
    bodies = [Body(participant) for participant in scenario.participants]
    _check(bodies)
    on_map = scenario.map_file is not None
    objects: list[dict[str, Any]] = [{"type": "sensor.pseudo.objects", "id": "objects"}]
    for body, role in zip(bodies, roles(scenario).values(), strict=True):
        z = max(height, body.height + DROP) if on_map and math.isfinite(body.height) else height
        pose = {"x": body.x, "y": body.y, "z": float(z), "roll": 0.0, "pitch": 0.0, "yaw": math.degrees(body.yaw)}
        sensors: list[dict] = [{"type": "sensor.pseudo.odom", "id": "odometry"}]
        sensors.append({"type": "sensor.other.collision", "id": "collision", "spawn_point": dict.fromkeys(pose, 0.0)})
        sensors.append({"type": "actor.pseudo.control", "id": "control"})
        objects.append(
            {"type": blueprint, "id": role, "spawn_point": pose, "sensors": sensors * body.participant.cooperative}
        )
    return {"objects": objects}


def _check(bodies: list[Body]) -> None:
    boxes, heights = {}, {body.participant.id: body.height for body in bodies}
    for body in bodies:
        p = body.participant
        if p.events:
            raise InputError(f"events: {p.id!r} has some, but only `oaadmm sim` and `oaadmm run` play them")
        if p.goals:
            raise InputError(f"goals: {p.id!r} has some, but only `oaadmm sim` and `oaadmm run` hand them out")
        if p.parameters.is_differential:
            raise InputError(f"kinematics: {p.id!r} is differential, but CARLA's vehicles steer like cars")
        if not (p.cooperative or p.parked):
            raise InputError(
                f"{p.id!r} moves but does not cooperate; in CARLA, add such traffic with CARLA's own tools"
            )
        boxes[p.id] = boxes_at(np.array([body.x, body.y, body.yaw]), p.parameters.length, p.parameters.width)
    for (name, box), (other, other_box) in itertools.combinations(boxes.items(), 2):
        if gaps(box, other_box) <= 0 and not abs(heights[name] - heights[other]) > Parameters.headroom:
            raise InputError(f"{name!r} and {other!r} start in the same place; CARLA spawns all vehicles at once")
