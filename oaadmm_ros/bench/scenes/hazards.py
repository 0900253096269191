"""Short seeded scenes of two or three vehicles, each built round one way in which they could come to touch."""

import cmath
import copy
import math
import random
from collections.abc import Callable

import numpy as np

from oaadmm_ros.bench.scenes.common import BODIES, Document, as_points, random_scenario
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.junction import ARMS, TURNS
from oaadmm_ros.road.shapes import gaps


def _draw(chance: random.Random, low: float, high: float) -> float:
    return round(chance.uniform(low, high), 3)


def plant_faults(chance: random.Random) -> Document:
    """Each fault by itself or with others, and often at its worst."""

    def some(worst: dict[str, float]) -> dict[str, float]:
        chosen = chance.sample(sorted(worst), chance.choice((1, 1, 2, len(worst))))
        return {name: min(_draw(chance, 0, 1.5 * worst[name]), worst[name]) for name in chosen}

    faults = {
        "mismatch": some({"dead_time": 0.3, "lag": 0.5, "odometry_age": 0.15, "steering": 0.1, "acceleration": 0.1})
    }
    if chance.random() < 0.5:
        faults["noise"] = some({"position": 0.1, "yaw": 0.01, "speed": 0.05, "bias": 0.2})
    return faults


def network_faults(chance: random.Random) -> Document:
    latency = chance.choice((0, 0, 0.1, 0.2, 0.3))
    jitter, loss = _draw(chance, 0, latency / 2), chance.choice((0, 0, 0.1, 0.3, 0.5))
    return {"latency": latency, "jitter": jitter, "loss": loss, "duplication": chance.choice((0, 0.1))}


def _outage(chance: random.Random, around: float, longest: float = 5.0) -> list[list[float]]:
    duration = _draw(chance, 1, longest)
    start = max(round(around - chance.uniform(0, duration), 2), 0.1)
    return [[start, round(start + duration, 2)]]


def _close_start(chance: random.Random) -> Document:
    """From rest, a few centimetres to a few metres apart, on random curves."""
    vehicles: list[Document] = []
    boxes: list[np.ndarray] = []
    for _ in range(chance.choice((2, 2, 3))):
        body = chance.choice(BODIES[:1] * 4 + BODIES[1:3])
        size = Parameters(**body)  # type: ignore[arg-type]
        wanted, bearing = chance.choice((0.3, 1, 4, 4)) * chance.uniform(0.2, 1), chance.uniform(0, math.tau)
        yaw = chance.choice((chance.uniform(0, math.tau), bearing + math.pi + chance.uniform(-0.6, 0.6), 0))
        for distance in np.arange(0, 20, 0.05):
            start = cmath.rect(distance, bearing)
            box = np.array([start.real, start.imag, yaw, size.length / 2, size.width / 2])
            if not boxes or gaps(box, np.array(boxes)).min() > wanted:
                break
        boxes.append(box)
        radius, turn = size.wheelbase * chance.uniform(1.7, 5), chance.uniform(-1.7, 1.7)
        steps = np.append(np.full(8, max(radius * abs(turn), 1) / 8), 12)
        curve = np.cumsum(steps * np.exp(1j * (yaw + turn * np.minimum(np.arange(9) + 0.5, 8) / 8)))
        keys = {"speed": _draw(chance, 2, 6), "corridor": _draw(chance, 1, 3), "initial_speed": 0}
        vehicles.append({"route": as_points(start + np.append(0, curve))} | keys | body)
    return {"vehicles": vehicles}


def _converging(chance: random.Random, apart: float, top_speed: float) -> list[Document]:
    """Straight routes through the origin, on which the two are `apart` after about a second."""
    angle = chance.choice((math.pi, math.pi, math.pi / 2, chance.uniform(0.8, math.pi), 0))
    speeds = [_draw(chance, top_speed / 2, top_speed) for _ in range(2)]
    if angle == 0:
        speeds[1] = _draw(chance, 1, speeds[0] / 4)
    closing = abs(speeds[0] - cmath.rect(speeds[1], angle))
    keys, vehicles = {"corridor": _draw(chance, 1.6, 3)}, []
    for speed, heading in zip(speeds, (0, angle), strict=True):
        before = speed * (apart / closing + 1) + chance.uniform(0, 3)
        vehicles.append({"route": as_points(np.array([-before, 15]) * cmath.rect(1, heading)), "speed": speed} | keys)
    return vehicles


def _into_range(chance: random.Random) -> Document:
    distance = chance.choice((30, 50, 80, 150))
    vehicles = _converging(chance, distance, min(8 + distance / 6, 24))
    if chance.random() < 0.3:
        return {"vehicles": vehicles, "network": {"reach": distance}}
    return {"vehicles": vehicles, "parameters": {"range": distance}}


def _meeting_in_outage(chance: random.Random) -> Document:
    sight, distance = chance.choice((0, 40, 80, 80)), chance.choice((80, 150))
    vehicles = _converging(chance, distance, 20)
    start = _draw(chance, 0.1, 1)
    outages = [[start, round(start + chance.uniform(2, 12 if sight else 5), 2)]]
    network = {"outages": outages}
    return {"vehicles": vehicles, "parameters": {"range": distance}, "sensor_range": sight, "network": network}


def _junction(chance: random.Random, speed: float) -> tuple[list[Document], float]:
    """And about when they reach it."""
    entry = round(14 + speed * (1 + speed / 8), 1)
    arms = chance.sample(ARMS, 2) + chance.choices(ARMS, k=chance.randrange(2))
    vehicles = [
        {
            "route": {"arm": arm, "turn": chance.choice(TURNS), "entry": entry, "exit": 16},
            "speed": _draw(chance, 0.85 * speed, speed),
            "start_time": chance.choice((0, _draw(chance, 0, 1))),
        }
        | chance.choices(BODIES, (12, 3, 3, 1))[0]
        for arm in arms
    ]
    return vehicles, (entry - 8) / speed


def _restart(chance: random.Random) -> Document:
    vehicles, arrival = _junction(chance, chance.uniform(4, 12))
    off = _draw(chance, 2, arrival + 2.5)
    events: list[Document] = [{"time": off, "vehicle": "v0", "action": "power_off"}]
    events += [{"time": round(off + chance.uniform(0.05, 4), 2), "vehicle": "v0", "action": "power_on"}]
    network = {"outages": _outage(chance, events[1]["time"])} if chance.random() < 0.3 else {}
    # One that has to wait for room may appear after the power has gone. Then only perception can show it the other.
    waits = len({vehicle["route"]["arm"] for vehicle in vehicles}) < len(vehicles)
    return {"vehicles": vehicles, "events": events, "network": network} | ({"sensor_range": 80} if waits else {})


def _gone_for_good(chance: random.Random) -> Document:
    """The others' routes go on well beyond the paths that they had agreed on."""
    vehicles, arrival = _junction(chance, chance.uniform(7, 12))
    for vehicle in vehicles:
        vehicle["route"]["exit"] = chance.choice((16, 150))
    event = {"time": _draw(chance, 2, arrival + 4), "vehicle": "v0", "action": chance.choice(("power_off", "leave"))}
    return {"vehicles": vehicles, "events": [event], "sensor_range": 80}


def _new_route(chance: random.Random) -> Document:
    vehicles, arrival = _junction(chance, chance.uniform(4, 10))
    events = []
    for number, vehicle in enumerate(vehicles[: chance.choice((1, 2))]):
        vehicle["route"]["entry"] += 10
        route = vehicle["route"] | {"turn": chance.choice([t for t in TURNS if t != vehicle["route"]["turn"]])}
        events.append({"time": _draw(chance, 0.2, arrival + 1), "vehicle": f"v{number}", "route": route})
    network = {"outages": _outage(chance, arrival)} if chance.random() < 0.2 else {}
    return {"vehicles": vehicles, "events": events, "network": network}


def _real_actuators(chance: random.Random) -> Document:
    return {"vehicles": _junction(chance, chance.uniform(2.5, 14))[0]} | plant_faults(chance)


def mishap(chance: random.Random, latest: float) -> Document:
    """Nothing, an outage, or a restart of one of the first two vehicles."""
    time, vehicle = _draw(chance, 2.5, latest), chance.choice(("v0", "v1"))
    restart = [
        {"time": time, "vehicle": vehicle, "action": "power_off"},
        {"time": round(time + chance.uniform(0.05, 3), 2), "vehicle": vehicle, "action": "power_on"},
    ]
    mishaps: list[Document] = [{}, {"network": {"outages": _outage(chance, time + 2)}}, {"events": restart}]
    return chance.choice(mishaps)


def _reversing(chance: random.Random) -> Document:
    """Out of a single lane, with or without one behind; or into a bay, beside a road that others use."""
    keys = {"speed": _draw(chance, 3, 6), "max_reverse_speed": _draw(chance, 1, 3)}
    if chance.random() < 0.5:
        way, nose = np.array([-35 - 2.2j, -12 - 2.2j, 0, 16, 28 - 2.2j, 36 - 2.2j]), _draw(chance, 36, 42)
        places = [(way, nose), (16 - way, 86 - nose - _draw(chance, 6, 10)), (way, nose - _draw(chance, 6, 12))]
        keys |= {"initial_speed": 0}
        vehicles = [{"route": as_points(way), "start_distance": round(at, 2)} for way, at in places]
    else:
        bay = 6j - 6j * np.exp(-1j * np.linspace(0, math.pi / 2, 12))
        into_bay = np.concatenate(([-12, 1], bay.conj(), [-6 - 12j]))
        behind, oncoming = [[-12 - _draw(chance, 9, 20), 0], [15, 0]], [[_draw(chance, 15, 45), 3.4], [-15, 3.4]]
        across = [[-8, _draw(chance, 20, 45)], [-8, 8], [-9, 3], [-14, 0], [-25, 0]]
        vehicles = [{"route": as_points(into_bay), "stop_at_goal": True}]
        vehicles += [{"route": route, "corridor": 1} for route in chance.sample([behind, oncoming, across], 2)]
    return {"vehicles": [vehicle | keys for vehicle in vehicles[: chance.choice((2, 3))]]} | mishap(chance, 12)


def _overtaking(chance: random.Random) -> Document:
    """The slow one may not cooperate, and may have one coming towards it."""
    speed, slow = _draw(chance, 7, 14), _draw(chance, 1, 3)
    ahead, end = round(12 + speed * chance.uniform(1.5, 3), 1), round(13 * speed)
    vehicles: list[Document] = [
        {"route": [[0, 0], [end, 0]], "speed": speed, "corridor": _draw(chance, 3, 4.5)},
        {"route": [[ahead, 0], [ahead + 16 * slow, 0]], "speed": slow} | chance.choice(BODIES[:3]),
        {"route": [[_draw(chance, end / 2, 2 * end), 3.4], [end / 4, 3.4]], "speed": _draw(chance, 7, 14)},
    ][: chance.choice((2, 3, 3))]
    if chance.random() < 0.25:
        vehicles[1]["cooperative"] = False
        return {"vehicles": vehicles, "sensor_range": 80}
    return {"vehicles": vehicles} | mishap(chance, 7)


SHORT_SCENES: dict[str, Callable[[random.Random], Document]] = {
    "close start": _close_start,
    "into range": _into_range,
    "meeting in an outage": _meeting_in_outage,
    "restart": _restart,
    "gone for good": _gone_for_good,
    "new route": _new_route,
    "real actuators": _real_actuators,
    "reversing": _reversing,
    "overtaking": _overtaking,
}
CROWD = "crowd"
STOCK_SEEDS = 100_000


def scene(kind: str, seed: int) -> Document:
    """Half of the scenes have no perception, half a faulty plant, and most a faulty network."""
    if kind == CROWD:
        return random_scenario(seed, rough=seed % 2 == 1)
    chance = random.Random(f"{kind}/{seed}")
    document: Document = {"title": kind, "seed": seed, "timeout": 90, "sensor_range": chance.choice((0, 80))}
    document |= (plant_faults(chance) if chance.random() < 0.5 else {}) | SHORT_SCENES[kind](chance)
    vehicles = [{"id": f"v{number}"} | vehicle for number, vehicle in enumerate(document["vehicles"])]
    return document | {"vehicles": vehicles, "network": network_faults(chance) | document.get("network", {})}


def on_stock_bases(kind: str, seed: int) -> Document:
    """Another scene of that kind, on bases that take only twists. Every third has a steering that lags by up to 1 s."""
    document, chance = scene(kind, STOCK_SEEDS + seed), random.Random(f"stock/{kind}/{seed}")
    lag = {"steering_lag": min(_draw(chance, 0.1, 1.3), 1.0) if seed % 3 == 0 else _draw(chance, 0, 0.1)}
    parameters = document.get("parameters", {}) | {"drive": "twist"}
    return document | {"parameters": parameters, "mismatch": document.get("mismatch", {}) | lag}


def mutated(document: Document, chance: random.Random) -> Document:
    """The same scene with a few of its times, speeds and places nudged, and perhaps other luck."""
    changed = copy.deepcopy(document)

    def nudged(value: float, spread: float, least: float) -> float:
        return max(round(value + chance.gauss(0, spread), 3), least) if chance.random() < 0.5 else value

    for vehicle in changed["vehicles"]:
        vehicle["speed"] = min(nudged(vehicle["speed"], 0.05 * vehicle["speed"], 1), 24)
        if isinstance(vehicle["route"], dict):
            vehicle["start_time"] = min(nudged(vehicle["start_time"], 0.15, 0), max(vehicle["start_time"], 1))
        else:
            shift = complex(nudged(0, 0.15, -1), nudged(0, 0.15, -1))
            vehicle["route"] = as_points(np.array(vehicle["route"]) @ (1, 1j) + shift)
    later = nudged(0, 0.3, -0.2)
    for event in changed.get("events", []):
        event["time"] = max(round(event["time"] + later, 3), 0)
    for outage in changed["network"].get("outages", []):
        start = nudged(outage[0], 0.3, 0.1)
        outage[:] = start, round(outage[1] + start - outage[0], 3)
    changed["seed"] = chance.choice((changed["seed"], chance.randrange(10**6)))
    return changed
