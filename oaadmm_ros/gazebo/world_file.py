"""A scenario's bodies as an SDF world."""

import cmath
import math
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.names import ros_name
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.report.ground import wall_corners
from oaadmm_ros.report.scene import MAP_FRAME
from oaadmm_ros.sim.scenario import Participant, Scenario

WORLD = "oaadmm"
PHYSICS_STEPS = 10  # in a control period
QUICKEST_STEERING = 0.05  # s; the plugin's steering lags by 1 / steer_p_gain
DENSITY = 150.0  # kg/m³ of the box round a car
WHEEL_SHARE, WHEEL_MASS = 0.11, 0.02  # its radius over the wheelbase, and its mass over the body's
ROBOT_WHEEL = 0.2  # its radius over that of the body
WALL_HEIGHT = 2.0  # m, times the vehicles' scale
VERGE = 300.0  # m of ground round the routes, times the vehicles' scale


def _add(parent: Element, /, **children: Any) -> Element:
    """A mapping becomes nested elements, a list repeated ones, and a tuple a row of numbers."""
    for tag, values in children.items():
        for value in values if isinstance(values, list) else [values]:
            child = SubElement(parent, tag)
            if isinstance(value, Mapping):
                child.attrib = {key[1:]: text for key, text in value.items() if key.startswith("@")}
                _add(child, **{key: inner for key, inner in value.items() if not key.startswith("@")})
            else:
                child.text = " ".join(f"{n:.12g}" for n in value) if isinstance(value, tuple) else str(value)
    return parent


def _plugin(library: str, name: str, **settings: Any) -> dict[str, Any]:
    return {"@filename": f"gz-sim-{library}-system", "@name": f"gz::sim::systems::{name}", **settings}


def _link(name: str, pose: tuple, mass: float, inertia: tuple, geometry: dict | None = None) -> dict[str, Any]:
    link: dict[str, Any] = {"@name": name, "pose": pose}
    link["inertial"] = {"mass": mass, "inertia": dict(zip(("ixx", "iyy", "izz"), inertia, strict=True))}
    shapes = {
        "collision": {"@name": "collision", "geometry": geometry},
        "visual": {"@name": "visual", "geometry": geometry},
    }
    return link | shapes if geometry else link


def _joint(name: str, parent: str, child: str, axis: tuple, **limit: float) -> dict[str, Any]:
    turning = {"xyz": axis} | ({"limit": limit} if limit else {})
    return {"@name": name, "@type": "revolute", "parent": parent, "child": child, "axis": turning}


def _body(vehicle: Parameters, radius: float) -> tuple[dict[str, Any], tuple[float, tuple]]:
    """And a wheel's mass and inertia. The model's origin is on the ground, under the rear axle."""
    length, width, height = vehicle.length, vehicle.width, 0.6 * vehicle.width
    mass = DENSITY * length * width * height
    inertia = tuple(mass / 12 * (a * a + b * b) for a, b in ((width, height), (length, height), (length, width)))
    body = _link(
        "body",
        (vehicle.model.axle_distance, 0, radius, 0, 0, 0),
        mass,
        inertia,
        {"box": {"size": (length, width, height)}},
    )
    for shape in ("collision", "visual"):
        body[shape]["pose"] = 0, 0, (height - radius) / 2, 0, 0, 0
    return body, (WHEEL_MASS * mass, (0.4 * WHEEL_MASS * mass * radius**2,) * 3)


def _robot_parts(vehicle: Parameters) -> dict[str, list]:
    """A caster at either end slides without friction. Both are a hair off the ground, so the wheels keep their grip."""
    radius = ROBOT_WHEEL * vehicle.wheelbase
    body, wheel = _body(vehicle, radius)
    links, joints, ball = [body], [], {"sphere": {"radius": radius}}
    for side, y in (("left", _track(vehicle) / 2), ("right", -_track(vehicle) / 2)):
        links.append(_link(f"{side}_wheel", (0, y, radius, 0, 0, 0), *wheel, ball))
        joints.append(_joint(side, "body", f"{side}_wheel", (0, 1, 0)))
    for end, x in (("front", vehicle.length / 2 - radius), ("back", radius - vehicle.length / 2)):
        links.append(_link(f"{end}_caster", (x, 0, 1.005 * radius, 0, 0, 0), *wheel, ball))
        links[-1]["collision"]["surface"] = {"friction": {"ode": {"mu": 0, "mu2": 0}}}
        joints.append({"@name": end, "@type": "fixed", "parent": "body", "child": f"{end}_caster"})
    return {"link": links, "joint": joints}


def _car_parts(vehicle: Parameters) -> dict[str, list]:
    wheelbase, radius, track = vehicle.wheelbase, WHEEL_SHARE * vehicle.wheelbase, _track(vehicle)
    body, wheel = _body(vehicle, radius)
    links, joints = [body], []
    # The inner wheel turns further than the bicycle's one.
    steering = {"lower": -1.5, "upper": 1.5, "velocity": 1.5 * vehicle.max_steering_rate, "effort": 1e9}
    for side, y in (("left", track / 2), ("right", -track / 2)):
        links.append(_link(f"{side}_hub", (wheelbase, y, radius, 0, 0, 0), *wheel))
        joints.append(_joint(f"{side}_steering", "body", f"{side}_hub", (0, 0, 1), **steering))
        for axle, x, parent in (("front", wheelbase, f"{side}_hub"), ("rear", 0, "body")):
            links.append(_link(f"{axle}_{side}_wheel", (x, y, radius, 0, 0, 0), *wheel, {"sphere": {"radius": radius}}))
            joints.append(_joint(f"{axle}_{side}", parent, f"{axle}_{side}_wheel", (0, 1, 0)))
    return {"link": links, "joint": joints}


def _track(vehicle: Parameters) -> float:
    share = ROBOT_WHEEL if vehicle.is_differential else WHEEL_SHARE
    return vehicle.width - 2 * min(share * vehicle.wheelbase, vehicle.width / 4)


def model_name(participant: Participant) -> str:
    return ros_name(participant.id)


def origin_of(state: State, vehicle: Parameters) -> tuple[float, float, float]:
    """Of the model whose centre has this state."""
    axle = vehicle.model.axle_distance
    return state.x - axle * math.cos(state.yaw), state.y - axle * math.sin(state.yaw), state.yaw


def _differential_drive(vehicle: Parameters, name: str) -> dict[str, Any]:
    wheels = {"wheel_separation": _track(vehicle), "wheel_radius": ROBOT_WHEEL * vehicle.wheelbase}
    return _plugin(
        "diff-drive", "DiffDrive", left_joint="left", right_joint="right", **wheels, topic=f"/{name}/cmd_vel"
    )


def _steering(vehicle: Parameters, name: str, steering_lag: float) -> dict[str, Any]:
    return _plugin(
        "ackermann-steering",
        "AckermannSteering",
        # The plugin works out the rear wheels' speeds. Front wheels that are given those too scrub in every turn.
        **{f"{side}_joint": f"rear_{side}" for side in ("left", "right")},
        **{f"{side}_steering_joint": f"{side}_steering" for side in ("left", "right")},
        wheel_base=vehicle.wheelbase,
        wheel_separation=_track(vehicle),
        kingpin_width=_track(vehicle),
        wheel_radius=WHEEL_SHARE * vehicle.wheelbase,
        # The plugin takes the tightest radius for the wheelbase over this angle's sine, not its tangent.
        steering_limit=math.asin(min(math.tan(vehicle.max_steering_angle), 1.0)),
        steer_p_gain=1 / max(steering_lag, QUICKEST_STEERING),
        topic=f"/{name}/cmd_vel",
    )


def _model(participant: Participant, state: State, steering_lag: float) -> dict[str, Any]:
    vehicle, name = participant.parameters, model_name(participant)
    x, y, yaw = origin_of(state, vehicle)
    if vehicle.is_differential:
        parts, base = _robot_parts(vehicle), _differential_drive(vehicle, name)
    else:
        parts, base = _car_parts(vehicle), _steering(vehicle, name, steering_lag)
    # The base plugin's own odometry starts at zero and drifts. This one stands in for a localiser.
    odometry = _plugin(
        "odometry-publisher",
        "OdometryPublisher",
        odom_topic=f"/{name}/odom",
        odom_frame=MAP_FRAME,
        robot_base_frame=f"{name}/base_link",
        odom_publish_frequency=round(1 / CONTROL_PERIOD),
    )
    return {"@name": name, "pose": (x, y, 0, 0, 0, yaw), **parts, "plugin": [base, odometry]}


def _block(name: str, pose: tuple, size: tuple) -> dict[str, Any]:
    link = _link("body", (0,) * 6, 1.0, (1.0,) * 3, {"box": {"size": size}})
    return {"@name": name, "static": "true", "pose": pose, "link": link}


def _walls(scenario: Scenario) -> list[dict[str, Any]]:
    blocks, height = [], WALL_HEIGHT * scenario.scale
    for number, (first, second, third, _) in enumerate(wall_corners(scenario.floor).tolist()):
        middle, size = (first + third) / 2, (abs(second - first), abs(third - second), height)
        pose = middle.real, middle.imag, height / 2, 0, 0, cmath.phase(second - first)
        blocks.append(_block(f"the wall {number}", pose, size))
    return blocks


def extent(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    parts = [*(lane[:, :2] for lane in scenario.lanes), *(p.route.points for p in scenario.participants)]
    parts += [np.array([goal.end[:2]]) for p in scenario.participants for goal in p.goals]
    points = np.concatenate(parts + ([np.array(scenario.floor.bounds)] if scenario.floor else []))
    return points.min(axis=0) - VERGE * scenario.scale, points.max(axis=0) + VERGE * scenario.scale


def world_file(scenario: Scenario, states: Mapping[str, State]) -> str:
    """With those of the scenario's vehicles that `states` has. Any that does not cooperate becomes a fixed block."""
    low, high = extent(scenario)
    models = [_block("the ground", (*(low + high) / 2, -0.5, 0, 0, 0), (*(high - low), 1.0)), *_walls(scenario)]
    for participant in scenario.participants:
        vehicle, state = participant.parameters, states.get(participant.id)
        if state and participant.cooperative:
            models.append(_model(participant, state, scenario.mismatch.steering_lag))
        elif state:
            pose = state.x, state.y, vehicle.width / 2, 0, 0, state.yaw
            models.append(_block(model_name(participant), pose, (vehicle.length, vehicle.width, vehicle.width)))
    systems = ("physics", "Physics"), ("user-commands", "UserCommands"), ("scene-broadcaster", "SceneBroadcaster")
    world = {
        "@name": WORLD,
        "physics": {"@name": "default", "@type": "ignored", "max_step_size": CONTROL_PERIOD / PHYSICS_STEPS},
        "plugin": [_plugin(*system) for system in systems],
        "light": {"@name": "the sun", "@type": "directional", "direction": (-0.5, 0.1, -0.9)},
        "model": models,
    }
    root = _add(Element("sdf", version="1.9"), world=world)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def unpaced(world: str) -> str:
    """The same world, stepped as fast as it is asked to."""
    return world.replace("</max_step_size>", "</max_step_size><real_time_factor>0</real_time_factor>", 1)
