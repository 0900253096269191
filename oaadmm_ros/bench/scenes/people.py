"""Scenes with people: crossings of a recorded or generated crowd, and someone who steps out from behind a van."""

import math
import random

import numpy as np

from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.sim.tracks import Recording

ROBOT: Document = {"kinematics": "differential", "length": 0.8, "width": 0.55, "speed": 1.2, "corridor": 1.5}
LONGEST, BEYOND = 60.0, 1.5  # s for a crossing; m from the crowd's edge to where it starts and ends
ROW = 0.4  # s between the rows of a generated recording

Tracks = dict[str, Recording]


def _from(tracks: Tracks, start: float) -> Tracks:
    shifted = {name: r._replace(times=r.times - start) for name, r in tracks.items()}
    return {name: r for name, r in shifted.items() if r.times[0] < LONGEST and r.times[-1] >= 0}


def crossings(tracks: Tracks, count: int, along: bool = False) -> list[Document]:
    """Through the crowd's middle, to and fro in turn, at even moments. `along` its main direction, or across that."""
    points = np.vstack([recording.poses[:, :2] for recording in tracks.values()])
    middle = np.median(points, axis=0)
    axis = np.linalg.eigh(np.cov(points.T))[1][:, int(along)]
    low, high = np.quantile((points - middle) @ axis, (0.02, 0.98))
    ends = [(middle + axis * (low - BEYOND)).tolist(), (middle + axis * (high + BEYOND)).tolist()]
    first, last = min(r.times[0] for r in tracks.values()), max(r.times[-1] for r in tracks.values())
    moments = np.linspace(first, max(last - LONGEST / 3, first), count + 2)[1:-1].tolist()
    return [
        {
            "tracks": _from(tracks, moment),
            "vehicles": [{"id": "robot", "route": ends[:: (-1) ** number], "initial_speed": 0} | ROBOT],
            "timeout": LONGEST,
            "sensor_range": 15,
            "seed": number,
        }
        for number, moment in enumerate(moments)
    ]


def walker(chance: random.Random, start: complex, heading: float, begins: float, seconds: float) -> Recording:
    """One who wanders, and now and then stops, starts or turns."""
    speed = pace = chance.uniform(0.8, 1.5)
    points, turning = [start], 0.0
    for _ in range(round(seconds / ROW)):
        if chance.random() < 0.05:
            pace = 0.0 if pace and chance.random() < 0.4 else chance.uniform(0.8, 1.5)
        turning = chance.uniform(-1.5, 1.5) if chance.random() < 0.04 else 0.5 * turning
        heading += (turning + chance.gauss(0, 0.12)) * ROW
        speed += np.clip(pace - speed, -1.5 * ROW, 1.5 * ROW).item()
        points.append(points[-1] + speed * ROW * complex(math.cos(heading), math.sin(heading)))
    return Recording.of(begins + ROW * np.arange(len(points)), np.array(points).view(float).reshape(-1, 2))


def generated_crowd(seed: int, seconds: float, rate: float = 0.4) -> Tracks:
    """So many people a second come from either end of a street that is 16 m long and 6 m wide."""
    chance, tracks, time = random.Random(f"crowd/{seed}"), Tracks(), 0.0
    while (time := time + chance.expovariate(rate)) < seconds:
        side = chance.choice((-1, 1))
        start = complex(-8 * side, chance.uniform(-3, 3))
        tracks[f"p{len(tracks)}"] = walker(chance, start, math.pi * (side < 0), time, 14)
    return tracks


def behind_a_van(steps_out: float, gap: float = 0.6) -> Document:
    """A car passes a van at this `gap`. A person has waited just beyond the van, and crosses at 1.5 m/s."""
    side = -0.9 - gap
    points = np.array([(63.0, side - 0.7), (63.0, side - 0.7), (63.0, side + 8.3)])
    person = Recording.of(np.array([0, steps_out, steps_out + 6]), points)
    van = {"id": "van", "cooperative": False, "speed": 0, "length": 5, "width": 2}
    return {
        "perception": {"occlusion": True},
        "tracks": {"person": person},
        "vehicles": [
            {"id": "car", "speed": 11, "route": [[0, 0], [100, 0]]},
            van | {"route": [[60, side - 1], [61, side - 1]]},
        ],
        "timeout": 40,
    }


def with_faulty_perception(seed: int) -> Document:
    """A robot or a car passes up to three standing bodies, while up to six people cross or wander."""
    chance = random.Random(f"faulty perception/{seed}")
    is_car = chance.random() < 0.5
    own = {"speed": round(chance.uniform(4, 12), 1), "corridor": chance.choice((0.65, 2))} if is_car else ROBOT
    length, half_width = (4 * own["speed"] + 20, 0.9) if is_car else (8.0, 0.28)
    vehicles: list[Document] = [{"id": "own", "route": [[0, 0], [length, 0]]} | own]
    people = Tracks()
    for number in range(chance.randint(1, 6)):
        x, side = chance.uniform(0.55, 0.9) * length, chance.choice((-1, 1))
        arrival, gap = x / own["speed"], chance.uniform(0.4, 1.5)
        if number < 3 and chance.random() < 0.6:
            body, y = chance.uniform(2, 6) if is_car else chance.uniform(1.3, 2), side * (half_width + gap + 0.9)
            if all(abs(x - v["route"][0][0]) > 8 or v["route"][0][1] * side < 0 for v in vehicles[1:]):
                middle = x - body / 2 - 0.5
                size = {"length": body, "width": 1.8, "speed": 0, "cooperative": False}
                vehicles.append({"id": f"body{number}", "route": [[middle, y], [middle + 1, y]]} | size)
                steps_out, pace = max(arrival + chance.uniform(-1, 4), 0.1), chance.uniform(0.8, 1.5)
                points = np.array([(x, y), (x, y), (x, y - 6 * side * pace)])
                people[f"p{number}"] = Recording.of(np.array([0, steps_out, steps_out + 6]), points)
        else:
            lead, heading = chance.uniform(2, 4), -side * math.pi / 2 + chance.uniform(-1, 1)
            start = x - 1.2 * lead * complex(math.cos(heading), math.sin(heading)) + 1j * side * (half_width + 2)
            people[f"p{number}"] = walker(chance, start, heading, max(arrival - lead - 2 + chance.uniform(0, 2), 0), 12)
    perception = {"occlusion": True, "dropout": 0.1, "id_switches": 0.2}
    return {"seed": seed, "vehicles": vehicles, "tracks": people, "perception": perception, "timeout": LONGEST}
