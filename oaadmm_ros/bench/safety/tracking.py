"""How far one vehicle truly strays on slow actuators and poor sensors, and whether it settles afterwards."""

import itertools
from typing import Any, NamedTuple

from oaadmm_ros.bench.harness import in_parallel, table
from oaadmm_ros.bench.scenes.common import MISMATCH, NOISE, Document, roundabout_route
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario

SLOW = {"dead_time": 0.3, "lag": 0.5, "odometry_age": 0.15}
PLANTS: dict[str, Document] = {
    "exact": {},
    "dead time 0.3 s": {"mismatch": {"dead_time": 0.3}},
    "lag up to 0.5 s": {"mismatch": {"lag": 0.5}},
    "odometry 0.15 s old": {"mismatch": {"odometry_age": 0.15}},
    "these three at once": {"mismatch": SLOW},
    "0.3 s declared, none there": {"parameters": {"actuator_delay": 0.3}},
    "10 % mismatch, 0.1 s lag, noise": {"mismatch": MISMATCH, "noise": NOISE},
    "everything at once": {"mismatch": MISMATCH | SLOW, "noise": NOISE},
}
SPEEDS = (2, 5, 8, 14)
SETTLED = 5.0  # m before the route's end, which is straight for about 50 m


class Tracking(NamedTuple):
    bound: float
    stray: float
    at_the_end: float


def routes() -> list[Any]:
    return [
        *({"arm": "south", "turn": turn, "entry": 40, "exit": 60} for turn in ("left", "right")),
        [*roundabout_route(0, 3), [-2, -72]],
    ]


def track(plant: Document, speed: float, route: Any, seed: int) -> Tracking:
    scenario = build_scenario({"seed": seed, "vehicles": [{"id": "a", "route": route, "speed": speed}]} | plant)
    simulation, before_the_end = Simulation(scenario), None
    assert simulation.monitor is not None
    strays = simulation.monitor.strays
    while not simulation.over:
        simulation.tick()
        car = simulation.world.bodies.get("a")
        if before_the_end is None and car and car.station > car.line.goal - SETTLED:
            before_the_end = strays.pop("a")
    return Tracking(
        scenario.participants[0].parameters.tracking_error, max(before_the_end or 0, strays["a"]), strays["a"]
    )


def measure(quick: bool) -> tuple[str, dict[str, list[Tracking]]]:
    plants = dict(list(PLANTS.items())[4:5]) if quick else PLANTS
    runs = [(8, routes()[0], 0)] if quick else list(itertools.product(SPEEDS, routes(), range(3)))
    measured = {title: in_parallel(track, [(plant, *run) for run in runs], title) for title, plant in plants.items()}
    rows = []
    for title, results in measured.items():
        bounds, strays, ends = zip(*results, strict=True)
        span = " to ".join(dict.fromkeys(f"{bound:.2f}" for bound in (min(bounds), max(bounds))))
        rows.append([title, span, max(strays), max(r.stray / r.bound for r in results), max(ends)])
    return table(["Plant", "Default bound, m", "Worst stray, m", "Over the bound", "At the end, m"], rows), measured
