"""The files with which a scenario runs in Gazebo: its world, the bridge's topics, and each vehicle's own."""

import atexit
import csv
import shutil
import tempfile
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from oaadmm_ros.config.parameters import TWIST, Parameters
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.gazebo.world_file import model_name, world_file
from oaadmm_ros.nodes.launching.fleet import MAX_VEHICLE_NODES, NodeSpec, single_vehicle, with_its_drive
from oaadmm_ros.sim.radio import Network
from oaadmm_ros.sim.scenario import Mismatch, Noise, Participant, PerceptionFaults, Scenario
from oaadmm_ros.sim.scenario_file import load_scenario
from oaadmm_ros.sim.world import World

WORLD_FILE, BRIDGE_FILE = "world.sdf", "bridge.yaml"
MAX_CARS = MAX_VEHICLE_NODES["localhost"] // 2


def load_for_gazebo(path: Path, **overrides: Any) -> Scenario:
    """Its cars take twists and start at rest. What Gazebo cannot play is refused, not left out."""
    scenario = load_scenario(path, drive=TWIST, **overrides)
    with located(path):
        plain = Mismatch(steering_lag=scenario.mismatch.steering_lag)
        for key, usual in (
            ("network", Network()),
            ("noise", Noise()),
            ("mismatch", plain),
            ("perception", PerceptionFaults()),
        ):
            for field in fields(usual):
                if getattr(getattr(scenario, key), field.name) != getattr(usual, field.name):
                    raise InputError(f"{key}.{field.name}: only the project's own simulator has this fault")
        if any(participant.recording for participant in scenario.participants):
            raise InputError("tracks: only the project's own simulator replays them")
        if scenario.has_heights:
            raise InputError("its routes have heights, but the world in Gazebo is flat")
        if not 0 < len(scenario.cooperative) <= MAX_CARS:
            raise InputError(f"Gazebo takes 1 to {MAX_CARS} cooperating vehicles, not {len(scenario.cooperative)}")
    at_rest = [replace(p, initial_speed=0.0) if p.cooperative else p for p in scenario.participants]
    return replace(scenario, participants=tuple(at_rest))


def write_vehicle(participant: Participant, scenario: Scenario, folder: Path) -> list[NodeSpec]:
    """Its route and its parameter file, and the nodes that start from those."""
    name, route, usual = model_name(participant), participant.route, asdict(Parameters())
    limits = {} if route.speed_limits is None else {"speed": np.minimum(route.speed_limits, 100)}
    with (folder / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("x", "y", *limits), *np.column_stack((route.points, *limits.values())).tolist()])
    values = {"vehicle_id": participant.id, "use_sim_time": True}
    values["odometry_offset"] = round(participant.parameters.model.axle_distance, 5)
    if not ((first := participant.goal(0)) and first.pose):
        values["route"] = f"{name}.csv"
    if scenario.map_file and (scenario.floor or any(goal.pose for goal in participant.goals)):
        values["map"] = str(scenario.map_file)
    values |= {key: value for key, value in asdict(participant.parameters).items() if value != usual[key]}
    path = folder / f"{name}.params.yaml"
    path.write_text(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return with_its_drive(single_vehicle(path))


def _bridge(scenario: Scenario) -> list[dict[str, str]]:
    topics = [("/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for name in map(model_name, scenario.cooperative):
        topics.append((f"/{name}/odom", "nav_msgs/msg/Odometry", "Odometry", "GZ_TO_ROS"))
        topics.append((f"/{name}/cmd_vel", "geometry_msgs/msg/Twist", "Twist", "ROS_TO_GZ"))
    return [
        {
            "ros_topic_name": topic if topic == "/clock" else topic[1:],  # below a pushed namespace, like the nodes
            "gz_topic_name": topic,
            "ros_type_name": ros,
            "gz_type_name": f"gz.msgs.{gz}",
            "direction": way,
        }
        for topic, ros, gz, way in topics
    ]


def new_folder(wanted: Path | None) -> Path:
    """An empty one. Without a wish, it lasts as long as this process."""
    if wanted is None:
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="oaadmm-gazebo-"), ignore_errors=True)
        return Path(folder)
    try:
        wanted.mkdir(parents=True, exist_ok=True)
        if any(wanted.iterdir()):
            raise InputError(f"files: {wanted} is not empty")
    except OSError as error:
        raise InputError(f"files: {wanted} cannot be used: {error.strerror}") from error
    return wanted.absolute()


def write_for_bridge(path: Path, folder: Path) -> list[NodeSpec]:
    """For a Gazebo that runs by itself: nothing there adds or removes a vehicle, or tells one what it sees."""
    scenario = load_for_gazebo(path, stop_at_goal=True, perception_range=0, dead_after=0)
    world = World(scenario)
    world.admit()
    for p in scenario.participants:
        if p.id not in world.bodies or not p.cooperative or p.events or p.goals:
            raise InputError(
                f"{path}: with ros_gz_bridge, each vehicle has to cooperate, be there from the start and have no "
                f"goals or events, which {p.id!r} does not; `oaadmm gazebo` can play that"
            )
    (folder / WORLD_FILE).write_text(world_file(scenario, {name: body.state for name, body in world.bodies.items()}))
    (folder / BRIDGE_FILE).write_text(yaml.safe_dump(_bridge(scenario), sort_keys=False))
    return [node for participant in scenario.cooperative for node in write_vehicle(participant, scenario, folder)]
