"""Poisson traffic at the built-in junction, against the grid methods and SUMO."""

import itertools
from typing import Any

import numpy as np

from oaadmm_ros.bench import sumo
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.scenes import Document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.junction import ARMS, TURNS, junction_route
from oaadmm_ros.sim.loop import Simulation, simulate
from oaadmm_ros.sim.scenario_file import build_scenario

ARM, SPEED, RANGE = 100.0, 8.0, 80.0
DRAIN = 120.0  # s after the last arrival
JAMMED = 60  # vehicles on the road or waiting; a run that gets there is only going to get worse
METHODS = {"OA-ADMM": "oaadmm", "TDCR 8x8": "tdcr", "AMP-IP 8x8": "ampip"}
WAYS = list(itertools.product(ARMS, TURNS))


def _scenario(rate: int, duration: float) -> Document:
    return {
        "timeout": duration + DRAIN,
        "flows": [{"rate": rate, "duration": duration, "arm_length": ARM, "speed": SPEED, "range": RANGE}],
    }


def _arrivals(rate: int, duration: float) -> list[sumo.Arrival]:
    ways = {junction_route(*way, ARM, ARM).points.tobytes(): way for way in WAYS}
    return [
        (p.start_time, *ways[p.route.points.tobytes()]) for p in build_scenario(_scenario(rate, duration)).participants
    ]


def _delay(
    arrivals: list[sumo.Arrival], finishes: list[float | None], alone: dict[str, float], end: float
) -> dict[str, Any]:
    """Whoever has not finished counts with the delay it had by the end, so the mean is then a lower bound."""
    due = [(time, turn, finish) for (time, _, turn), finish in zip(arrivals, finishes, strict=True) if time < end]
    delays = [
        max(end - time - alone[turn], 0) if finish is None else finish - time - alone[turn]
        for time, turn, finish in due
    ]
    return {"mean_delay": float(np.mean(delays)), "worst_delay": max(delays), "unfinished": finishes.count(None)}


def _ours(title: str, rate: int, duration: float) -> dict[str, Any]:
    alone = {}
    for turn in TURNS:
        vehicle = {"id": "a", "route": {"arm": "south", "turn": turn, "entry": ARM, "exit": ARM}, "speed": SPEED}
        alone[turn] = simulate(build_scenario({"vehicles": [vehicle]}))["vehicles"]["a"]["travel_time"]
    simulation, arrivals = (
        Simulation(build_scenario(_scenario(rate, duration), method=METHODS[title])),
        _arrivals(rate, duration),
    )
    world, times = simulation.world, np.array([time for time, _, _ in arrivals])
    while not world.over and times.searchsorted(world.time) - len(world.arrivals) < JAMMED:
        simulation.tick()
    finishes = [world.arrivals.get(participant.id) for participant in simulation.scenario.participants]
    return _delay(arrivals, finishes, alone, world.time) | {
        "contacts": len(simulation.metrics.contacts),
        "min_gap": simulation.metrics.min_gap,
    }


def _sumo(control: str, rate: int, duration: float) -> dict[str, Any]:
    vehicle, arrivals = Parameters(speed=SPEED), _arrivals(rate, duration)
    lonely = [(100.0 * place, "south", turn) for place, turn in enumerate(TURNS)]
    finishes = sumo.arrival_times("priority road", lonely, ARM, vehicle, 400)
    alone = {turn: (finish or np.nan) - time for (time, _, turn), finish in zip(lonely, finishes, strict=True)}
    return _delay(
        arrivals, sumo.arrival_times(control, arrivals, ARM, vehicle, duration + DRAIN), alone, duration + DRAIN
    )


def _measure(title: str, rate: int, duration: float) -> dict[str, Any]:
    return _ours(title, rate, duration) if title in METHODS else _sumo(title.removeprefix("SUMO, "), rate, duration)


def _cell(result: dict[str, Any]) -> str:
    contacts = f", {result['contacts']} contacts" if result.get("contacts") else ""
    return f"{'≥ ' * bool(result['unfinished'])}{result['mean_delay']:.1f}{contacts}"


def run(quick: bool) -> Result:
    sumo.sumo_home()
    rates, duration = ((1200,), 12.0) if quick else ((600, 1200, 2400, 3600), 300.0)
    titles = [*METHODS, *(f"SUMO, {control}" for control in sumo.CONTROLS)]
    # The long runs first, so that no core is left idle at the end.
    jobs = [(title, rate, duration) for rate in reversed(rates) for title in titles]
    results = dict(zip((job[:2] for job in jobs), in_parallel(_measure, jobs, "traffic"), strict=True))
    ours = [results["OA-ADMM", rate] for rate in rates]
    best = [min(results[title, rate]["mean_delay"] for title in titles if title not in METHODS) for rate in rates]
    rows: list[list] = [[title, *(_cell(results[title, rate]) for rate in rates)] for title in titles]
    rows.append(
        ["OA-ADMM over SUMO's best", *(own["mean_delay"] / rival for own, rival in zip(ours, best, strict=True))]
    )
    rows.append(["OA-ADMM's worst vehicle, s", *(f"{own['worst_delay']:.1f}" for own in ours)])
    rows.append(["OA-ADMM's closest gap, m", *(own["min_gap"] for own in ours)])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for title in titles:
            axes.semilogy(
                rates,
                [results[title, rate]["mean_delay"] for rate in rates],
                "o-" if title in METHODS else "s--",
                label=title,
            )
        axes.set(xlabel="vehicles an hour", ylabel="mean delay a vehicle, s")
        axes.legend()

    data = {"runs": [{"method": title, "rate": rate, **result} for (title, rate), result in results.items()]}
    text = table(["Mean delay a vehicle, s", *(f"{rate} an hour" for rate in rates)], rows)
    return Result(data, text, draw, safe=not any(own["contacts"] or own["unfinished"] for own in ours))
