"""What a planning step costs beside its acados solve, and what that costs beside IPOPT."""

import time
from typing import Any

import numpy as np

from oaadmm_ros.bench.cost.ipopt import XUpdate
from oaadmm_ros.bench.harness import Result, table
from oaadmm_ros.bench.scenes.common import crowded_junction
from oaadmm_ros.native.mpc import layout
from oaadmm_ros.native.mpc.solver import Solver
from oaadmm_ros.report.terminal import progress_bar
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario_file import build_scenario

Problem = tuple[np.ndarray, np.ndarray]  # guess, parameters


def step_times(seeds: int) -> np.ndarray:
    """Rows of (step, acados) in ms, for every step with seven neighbours."""
    rows = []
    for seed in progress_bar(range(seeds), desc="steps"):
        simulation = Simulation(build_scenario(crowded_junction(8, seed)), monitored=False)
        while not simulation.world.arrivals:
            rows += [(s.step_ms, s.solver_ms) for s in simulation.tick().statuses.values() if s.neighbours == 7]
    return np.array(rows)


def x_update_problems(until: float) -> list[Problem]:
    """Every x-update of the vehicle that has to yield most among four, in order, from 3 s on."""
    scenario = build_scenario(crowded_junction(4, 0) | {"timeout": until})
    simulation = Simulation(scenario)
    problems: dict[str, list[Problem]] = {}
    for participant in scenario.participants:
        agent = simulation.start(participant).agent
        assert agent is not None
        agent.optimiser.solver.log = problems[participant.id] = []
    simulation.run()
    return max(problems.values(), key=lambda log: -min(guess[:, layout.SPEED].min() for guess, _ in log))[60:]


def _solve(solver: Solver, problem: Problem, steps: int) -> float:
    """Returns the seconds that it took, with the copying in."""
    started = time.perf_counter()
    solver.plan[:], solver.parameters[:] = problem
    for _ in range(steps):
        solver.solve()
    return time.perf_counter() - started


def against_ipopt(problems: list[Problem]) -> dict[str, float]:
    solver, yardstick, rows = Solver(), XUpdate(), []
    # In turns of ten, so that neither runs on the other's caches, and both meet the same machine.
    for first in progress_bar(range(0, len(problems), 10), desc="IPOPT"):
        turn = problems[first : first + 10]
        optima = [yardstick.solve(*problem) for problem in turn]
        times = [_solve(solver, problem, 1) for problem in turn]
        for problem, (optimum, ipopt_seconds), seconds in zip(turn, optima, times, strict=True):
            _solve(solver, problem, 30)
            least, reached = (yardstick.cost(plan, problem[1]) for plan in (optimum, solver.plan))
            rows.append((1e3 * seconds, 1e3 * ipopt_seconds, abs(reached - least)))
    ours, ipopt, _ = np.median(rows, axis=0).tolist()
    return {
        "problems": len(rows),
        "acados_ms": ours,
        "ipopt_ms": ipopt,
        "ratio": ipopt / ours,
        "worst_cost_error": max(row[2] for row in rows),
    }


def run(quick: bool) -> Result:
    # One thing at a time: a second busy core would disturb the times.
    times = step_times(1 if quick else 6)
    (step, acados), p99 = np.median(times, axis=0).tolist(), float(np.percentile(times[:, 0], 99))
    in_means = float(times[:, 0].sum() / times[:, 1].sum())
    single = against_ipopt(x_update_problems(4 if quick else 13))

    text = table(
        ["Seven neighbours", "Step, ms", "In acados, ms", "Step / acados", "The same in means", "p99 / median"],
        [[f"{len(times)} steps", step, acados, step / acados, in_means, p99 / step]],
    )
    row = [
        f"{single['problems']} problems",
        single["acados_ms"],
        single["ipopt_ms"],
        single["ratio"],
        1e3 * single["worst_cost_error"],
    ]
    text += "\n" + table(
        ["x-update", "Ours, ms", "IPOPT, ms", "IPOPT / ours", "Worst cost difference, ms of delay"], [row]
    )

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.hist(times[:, ::-1], np.linspace(0, 4 * step, 80), histtype="step", label=["acados", "whole step"])
        axes.set(xlabel="ms, with seven neighbours", ylabel="steps")
        axes.legend()

    return Result(
        {"step_ms": step, "acados_ms": acados, "p99_ms": p99, "in_means": in_means, "x_update": single}, text, draw
    )
