"""A scenario's bodies as an SDF world."""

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
from oaadmm_ros.report.scene import MAP_FRAME
from oaadmm_ros.sim.scenario import Participant, Scenario

WORLD = "oaadmm"
PHYSICS_STEPS = 10  # in a control period
QUICKEST_STEERING = 0.05  # s; the plugin's steering lags by 1 / steer_p_gain
DENSITY = 150.0  # kg/m³ of the box round a car
WHEEL_SHARE, WHEEL_MASS = 0.11, 0.02  # its radius over the wheelbase, and its mass over the body's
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


def _parts(vehicle: Parameters) -> dict[str, list]:
    """The model's origin is on the ground, under the rear axle."""
    length, width, wheelbase = vehicle.length, vehicle.width, vehicle.wheelbase
    radius, height, track = WHEEL_SHARE * wheelbase, 0.6 * width, _track(vehicle)
    mass = DENSITY * length * width * height
    inertia = tuple(mass / 12 * (a * a + b * b) for a, b in ((width, height), (length, height), (length, width)))
    body = _link("body", (wheelbase / 2, 0, radius, 0, 0, 0), mass, inertia, {"box": {"size": (length, width, height)}})
    for shape in ("collision", "visual"):
        body[shape]["pose"] = 0, 0, (height - radius) / 2, 0, 0, 0
    links, joints, wheel = [body], [], (WHEEL_MASS * mass, (0.4 * WHEEL_MASS * mass * radius**2,) * 3)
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
    return vehicle.width - 2 * min(WHEEL_SHARE * vehicle.wheelbase, vehicle.width / 4)


def model_name(participant: Participant) -> str:
    return ros_name(participant.id)


def origin_of(state: State, vehicle: Parameters) -> tuple[float, float, float]:
    """Of the model whose centre has this state."""
    half = vehicle.wheelbase / 2
    return state.x - half * math.cos(state.yaw), state.y - half * math.sin(state.yaw), state.yaw


def _car(participant: Participant, state: State, steering_lag: float) -> dict[str, Any]:
    vehicle, name = participant.parameters, model_name(participant)
    x, y, yaw = origin_of(state, vehicle)
    steering = _plugin(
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
    # The steering plugin's own odometry starts at zero and drifts. This one stands in for a localiser.
    odometry = _plugin(
        "odometry-publisher",
        "OdometryPublisher",
        odom_topic=f"/{name}/odom",
        odom_frame=MAP_FRAME,
        robot_base_frame=f"{name}/base_link",
        odom_publish_frequency=round(1 / CONTROL_PERIOD),
    )
    return {"@name": name, "pose": (x, y, 0, 0, 0, yaw), **_parts(vehicle), "plugin": [steering, odometry]}


def _block(name: str, pose: tuple, size: tuple) -> dict[str, Any]:
    link = _link("body", (0,) * 6, 1.0, (1.0,) * 3, {"box": {"size": size}})
    return {"@name": name, "static": "true", "pose": pose, "link": link}


def extent(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    points = np.concatenate(
        [*(lane[:, :2] for lane in scenario.lanes), *(p.route.points for p in scenario.participants)]
    )
    return points.min(axis=0) - VERGE * scenario.scale, points.max(axis=0) + VERGE * scenario.scale


def world_file(scenario: Scenario, states: Mapping[str, State]) -> str:
    """With those of the scenario's vehicles that `states` has. Any that does not cooperate becomes a fixed block."""
    low, high = extent(scenario)
    models = [_block("the ground", (*(low + high) / 2, -0.5, 0, 0, 0), (*(high - low), 1.0))]
    for participant in scenario.participants:
        vehicle, state = participant.parameters, states.get(participant.id)
        if state and participant.cooperative:
            models.append(_car(participant, state, scenario.mismatch.steering_lag))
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
