"""From poses alone: do cars among obstacles get there, do robots keep working, and how quickly is a route found?"""

import math
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from oaadmm_ros.agent.planning.route_search import Request, find_route
from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.progress.stops import LongestStop
from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.bench.scenes.floors import ROBOT, clcbs, hall, jobs, like_clcbs
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.share import config_folder
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario import Participant
from oaadmm_ros.sim.scenario_file import build_scenario

FINISHING = 0.95  # the share of generated scenes
ALONE = 400.0  # s for which each robot of a fleet also works by itself
FLEETS = {"nav2/depot.yaml": (20, 3600), "nav2/depot_graph.geojson": (6, 600), "rmf/office_nav.yaml": (3, 600)}


class Run(NamedTuple):
    finished: bool
    unsafe: bool  # contact with a vehicle or a wall, or a report from the monitor
    min_gap: float
    wall_gap: float
    duration: float
    bound: float  # of that, for one goal each
    misses: list[tuple[float, float]]  # m and rad, as each vehicle left a goal, or at the end
    longest_stop: float
    blocked: dict[str, Any]
    last_job_at: float = 0.0


def _least_time(participant: Participant) -> float:
    """In a straight line, from rest to rest, as hard as it can."""
    assert participant.start is not None
    vehicle, distance = participant.parameters, math.dist(participant.start[:2], participant.goals[0].end[:2])
    slowness = (1 / vehicle.max_acceleration + 1 / vehicle.max_braking) / 2
    speed = min(vehicle.top_speed, math.sqrt(distance / slowness))
    return distance / speed + speed * slowness if distance else 0.0


def drive(document: Document) -> Run:
    simulation, longest_stop = Simulation(build_scenario(document)), LongestStop()
    world, metrics = simulation.world, simulation.metrics
    misses, last_job_at = dict[tuple[str, int], tuple[float, float]](), 0.0
    while not simulation.over:
        simulation.tick()
        at_goals = [name for name in world.bodies if world.goals_reached[name] > world.goals_left[name]]
        longest_stop.observe(world, at_goals)
        for name in at_goals:
            if goal := (body := world.bodies[name]).goal_pose:
                miss = math.hypot(body.x - goal.x, body.y - goal.y), abs(wrap(body.yaw - goal.yaw))
                misses[name, world.goals_left[name]], last_job_at = miss, world.time
    summary = simulation.summary()
    return Run(
        succeeded(summary) and not longest_stop.is_gridlock,
        bool(summary["collisions"] or summary["violations"]),
        metrics.min_gap,
        metrics.min_wall_gap,
        world.time,
        max(map(_least_time, simulation.scenario.participants)),
        list(misses.values()),
        longest_stop.seconds,
        summary["blocked"],
        last_job_at,
    )


def _worst(runs: list[Run]) -> list[Any]:
    gaps = min(run.min_gap for run in runs), min(run.wall_gap for run in runs)
    misses = np.max([miss for run in runs for miss in run.misses] or [(math.nan,) * 2], axis=0).tolist()
    return [sum(run.unsafe for run in runs), *(gap if gap < math.inf else None for gap in gaps), *misses]


def _cars_row(title: str, runs: list[Run]) -> list[Any]:
    done = [run for run in runs if run.finished]
    times = spread([run.duration for run in done] or [math.nan], 0), spread([run.bound for run in runs], 0)
    return [title, len(runs), len(done), *_worst(runs), *times]


def _fleet_row(path: Path, robots: int, seconds: float) -> tuple[list[Any], Run]:
    fleet = jobs(read_map(path), robots, seconds)
    sample = min(seconds, ALONE)
    documents = [fleet, *(fleet | {"vehicles": [vehicle], "timeout": sample} for vehicle in fleet["vehicles"])]
    work, *alone = in_parallel(drive, [(document,) for document in documents], path.name)
    # Up to each robot's last job, since the one that the sample's end cuts off would count against driving alone.
    possible = sum(len(run.misses) * seconds / run.last_job_at for run in alone if run.misses)
    counts = len(work.misses), f"{possible:.0f}", f"{work.longest_stop:.0f}"
    return [path.name, robots, f"{seconds:.0f}", *_worst([work]), *counts], work


def _route_times(count: int) -> list[list[float]]:
    """For each hall: the processor time of a route from corner to corner, that of its worst period, and its periods."""
    vehicle, found = Parameters(**ROBOT), []
    for seed in range(count):
        floor, (start, goal) = hall(seed).scaled(1 / vehicle.scale), np.array([[1, 1], [49, 29]]) / vehicle.scale
        search = find_route(
            Request(np.append(start, 0), [GoalPose(goal[0], goal[1], 0.0)]), floor, vehicle.in_unit(vehicle.scale)
        )
        marks = [time.thread_time(), *(time.thread_time() for _ in search), time.thread_time()]
        found.append([marks[-1] - marks[0], float(np.diff(marks).max() / PERIOD), (len(marks) - 1) * PERIOD])
    return found


def run(quick: bool, maps: Path | None = None) -> Result:
    """`maps` has the public floors. Without it, only the project's own scenes are run."""
    routes = _route_times(1 if quick else 10)
    scenes = {"generated": [like_clcbs(0, 3)] if quick else [like_clcbs(seed) for seed in range(100)]}
    fleets = {config_folder() / "maps" / "rooms.yaml": (2, 30) if quick else (4, 600)}
    if maps and not quick:
        scenes["CL-CBS"] = [clcbs(maps / "clcbs" / f"ex{number}.yaml") for number in range(10)]
        fleets |= {maps / name: size for name, size in FLEETS.items()}
    cars = {title: in_parallel(drive, [(d,) for d in documents], title) for title, documents in scenes.items()}
    rows, works = zip(*(_fleet_row(path, *size) for path, size in fleets.items()), strict=True)

    worst = "Unsafe", "Closest, m", "To a wall, m", "Miss, m", "Miss, rad"
    text = table(("", "Scenes", "Solved", *worst, "Makespan, s", "Bound, s"), [_cars_row(*e) for e in cars.items()])
    text += "\n" + table(("", "Robots", "Time, s", *worst, "Jobs", "Alone", "Longest stop, s"), rows)
    headings = "Routes", "Processor time, s", "Worst period's share", "Until it has the route, s"
    text += "\n" + table(headings, [[len(routes), *map(spread, np.transpose(routes).tolist())]])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for title, runs in cars.items():
            axes.plot([run.bound for run in runs], [run.duration for run in runs], "o", label=title)
        axes.set(xlabel="lower bound, s", ylabel="makespan, s", xlim=0, ylim=0)
        axes.legend()

    solved = all(np.mean([run.finished for run in runs]) >= FINISHING for runs in cars.values())
    unsafe = any(run.unsafe for runs in (*cars.values(), works) for run in runs)
    data = {title: [run._asdict() for run in runs] for title, runs in (cars | {"fleets": works}).items()}
    return Result(data | {"routes": routes}, text, draw, solved and all(work.finished for work in works) and not unsafe)
