"""Short seeded scenes of differential robots with cars: on a road, and among the walls of the example floor."""

import math
import random

from oaadmm_ros.bench.scenes.common import BODIES, Document
from oaadmm_ros.bench.scenes.hazards import mishap, network_faults, plant_faults
from oaadmm_ros.config.share import config_folder

ROOM_PLACES = [(side + x, y) for side in (0, 6) for x in (1.6, 3.0, 4.4) for y in (1.6, 3.2, 4.8, 6.4)]
INDOOR_FAULTS = 0.4  # of a car's errors of position


def _robot(chance: random.Random, size: float) -> Document:
    length = round(size * chance.uniform(0.7, 1.2), 2)
    body = {"kinematics": "differential", "length": length, "width": round(length * chance.uniform(0.6, 1), 2)}
    limits = {"max_acceleration": 1, "max_braking": 1.5, "max_yaw_rate": chance.choice((0.8, 1.5, 2.5))}
    return body | limits | {"speed": round(chance.uniform(0.7, 1.4), 2), "max_reverse_speed": chance.choice((0, 0.3))}


def _on_a_road(chance: random.Random) -> Document:
    """The robots turn on the spot on the car's way or just beside it, and near each other."""
    speed, vehicles = round(chance.uniform(3, 8), 2), list[Document]()
    for side in (1, -1)[: chance.choice((1, 2, 2))]:
        x, y, onward = round(chance.uniform(-1, 1), 2), round(chance.uniform(-1.5, 1.5), 2), chance.choice((-2, 2))
        route = [[x, 4 * side], [x, y], [x + onward, y], [x + onward, -4 * side]]
        vehicles.append({"route": route, "corridor": 0.1} | _robot(chance, 0.9))
    car = {"route": [[-round(speed * chance.uniform(3, 7), 1), 0], [12, 0]], "speed": speed, "corridor": 1.5}
    return {"vehicles": [*vehicles, car | chance.choice(BODIES[:3])]} | mishap(chance, 6)


def _in_rooms(chance: random.Random) -> Document:
    """From pose to pose through a door, from both sides. One may be a model car."""
    car = {"length": 0.58, "width": 0.31, "wheelbase": 0.33, "speed": 1.2, "max_reverse_speed": 0.5}
    bodies = [_robot(chance, 0.5), chance.choice((car, _robot(chance, 0.5))), _robot(chance, 0.5)]
    west, east = (chance.sample(places, 4) for places in (ROOM_PLACES[:12], ROOM_PLACES[12:]))
    trips = (west[0], east[0]), (east[1], west[1]), chance.sample((west[2], east[2]), 2)

    def pose(x: float, y: float) -> Document:
        return {"x": x, "y": y, "yaw": round(chance.uniform(-math.pi, math.pi), 2)}

    vehicles = [
        {"start": pose(*start), "goals": [{"pose": pose(*goal)}], "corridor": 0.5} | body
        for (start, goal), body in zip(trips, bodies, strict=True)
    ]
    floor = str(config_folder() / "maps" / "rooms.yaml")
    return {"map": floor, "vehicles": vehicles[: chance.choice((2, 3))]} | mishap(chance, 7)


MIXED_SCENES = {"robots on a road": _on_a_road, "robots in rooms": _in_rooms}


def mixed_scene(kind: str, seed: int) -> Document:
    chance = random.Random(f"{kind}/{seed}")
    document: Document = {"title": kind, "seed": seed, "timeout": 90, "sensor_range": chance.choice((0, 80))}
    document |= (plant_faults(chance) if chance.random() < 0.5 else {}) | MIXED_SCENES[kind](chance)
    noise = {name: round(INDOOR_FAULTS * size, 3) for name, size in document.get("noise", {}).items()}
    vehicles = [{"id": f"v{number}"} | vehicle for number, vehicle in enumerate(document["vehicles"])]
    network = network_faults(chance) | document.get("network", {})
    return document | {"vehicles": vehicles, "network": network, "noise": noise}
