"""IPOPT as the yardstick: on one vehicle's x-update, and on all vehicles' plans at once."""

import itertools
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STAGE, STAGES
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.mpc import layout
from oaadmm_ros.native.mpc.solver import hard_limits

try:
    import casadi as ca
except ImportError as error:
    raise InputError("this benchmark needs CasADi: install this project with its [bench] extra") from error

from oaadmm_ros.native.mpc import model

_QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "ipopt.tol": 1e-6}
_WARM = {
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_init": 1e-4,
    "ipopt.warm_start_bound_push": 1e-6,
    "ipopt.warm_start_mult_bound_push": 1e-6,
}
_SOFT = len(model.SOFT_LOWER)


def _bounds(vehicle: Parameters, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.full((STAGES + 1, layout.COLUMNS), -np.inf), np.full((STAGES + 1, layout.COLUMNS), np.inf)
    (
        low[:, layout.STATES :],
        high[:, layout.STATES :],
        low[1:-1, layout.SPEED : layout.STATES],
        high[1:-1, layout.SPEED : layout.STATES],
    ) = hard_limits(vehicle)
    low[0, : layout.STATES] = high[0, : layout.STATES] = start[: layout.STATES]
    low[-1, layout.STATES :] = high[-1, layout.STATES :] = 0
    return low, high


def _defects(plan: Any, p: Any) -> Any:
    steps = (model.next_state(plan[: layout.STATES, k], plan[layout.STATES :, k], p[:, k]) for k in range(STAGES))
    return ca.vec(ca.horzcat(*steps) - plan[: layout.STATES, 1:])


class XUpdate:
    """The problem of native/mpc/problem.py. Successive solves are warm-started with the last one's multipliers."""

    def __init__(self, vehicle: Parameters) -> None:
        plan, p, slack = (
            ca.SX.sym("plan", layout.COLUMNS, STAGES + 1),
            ca.SX.sym("p", layout.PARAMETERS, STAGES + 1),
            ca.SX.sym("s", _SOFT, STAGES),
        )
        residuals = [model.state_residuals(plan[:, k], p[:, k]) for k in range(STAGES + 1)]
        residuals += [model.input_residuals(plan[layout.STATES :, k], p[:, k]) for k in range(STAGES)]
        limits = ca.horzcat(*(model.soft_limits(plan[:, k], p[:, k]) for k in range(STAGES)))
        excess = ca.vertcat(ca.vec(limits - ca.DM(model.SOFT_UPPER)), ca.vec(ca.DM(model.SOFT_LOWER) - limits))

        def cost(slacks: Any) -> Any:
            return ca.sumsqr(ca.vertcat(*residuals)) / 2 + ca.sum1(
                layout.SLACK_LINEAR * slacks + layout.SLACK_QUADRATIC * slacks**2 / 2
            )

        self._vehicle = vehicle
        self._duals: dict[str, Any] = {}
        self._cost = ca.Function("cost", [plan, p], [cost(ca.fmax(excess, 0))])
        constraints = ca.vertcat(_defects(plan, p), excess - ca.repmat(ca.vec(slack), 2))
        problem = {
            "x": ca.vertcat(ca.vec(plan), ca.vec(slack)),
            "p": ca.vec(p),
            "f": cost(ca.vec(slack)),
            "g": constraints,
        }
        self._solver = ca.nlpsol("x_update", "ipopt", problem, _QUIET | _WARM)
        self._lowest = np.repeat([0, -np.inf], [layout.STATES * STAGES, excess.numel()])

    def cost(self, plan: np.ndarray, parameters: np.ndarray) -> float:
        return float(self._cost(plan.T, parameters.T))

    def solve(self, guess: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, float]:
        """The optimal plan, and the seconds that it took."""
        (low, high), slacks = _bounds(self._vehicle, guess[0]), np.zeros(_SOFT * STAGES)
        given = {
            "x0": np.append(guess, slacks),
            "p": parameters.ravel(),
            "lbx": np.append(low, slacks),
            "ubx": np.append(high, slacks + np.inf),
        }
        arguments = {name: ca.DM(value) for name, value in (given | {"lbg": self._lowest, "ubg": 0}).items()}
        started = time.perf_counter()
        found = self._solver(**arguments, **self._duals)
        seconds = time.perf_counter() - started
        if not self._solver.stats()["success"]:
            raise RuntimeError(f"IPOPT failed: {self._solver.stats()['return_status']}")
        self._duals = {"lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        return found["x"].full().ravel()[: guess.size].reshape(guess.shape), seconds


def _time_lost(agent: Agent, stations: Any, speed: Any) -> Any:
    """By the horizon's end, and in regaining the wanted speed after it."""
    wanted, acceleration = agent.vehicle.cruise_speed, agent.vehicle.max_acceleration
    return STAGES * STAGE - (stations[-1] - stations[0]) / wanted + (wanted - speed) ** 2 / (2 * acceleration * wanted)


def _add_vehicle(problem: Any, agent: Agent) -> tuple[Any, Any, float]:
    """Its plan and its cost in the joint problem, and the cost of its own negotiated plan."""
    vehicle, line, own = agent.vehicle, agent.path_manager.reference.line, agent.optimiser.solver.plan
    plan, stations = problem.variable(layout.COLUMNS, STAGES + 1), problem.variable(STAGES + 1)
    index, ahead, _ = line.project(own[:, :2], slice(0, None))
    guess = line.stations[index] + ahead
    problem.set_initial(plan, own.T)
    problem.set_initial(stations, guess)
    low, high = _bounds(vehicle, own[0])
    high[1:, layout.SPEED] = vehicle.top_speed
    problem.subject_to(problem.bounded(np.maximum(low, -1e4).ravel(), ca.vec(plan), np.minimum(high, 1e4).ravel()))
    symbol = ca.SX.sym("plan", layout.COLUMNS, STAGES + 1)
    problem.subject_to(
        ca.Function("defects", [symbol], [_defects(symbol, ca.DM(agent.optimiser.solver.parameters.T))])(plan) == 0
    )
    x, y, heading = (
        ca.interpolant("line", "bspline", [line.stations], values)(stations.T)
        for values in (*line.points.T, line.headings)
    )
    dx, dy = plan[layout.X, :] - x, plan[layout.Y, :] - y
    problem.subject_to(ca.cos(heading) * dx + ca.sin(heading) * dy == 0)
    problem.subject_to(
        problem.bounded(-vehicle.corridor, (ca.cos(heading) * dy - ca.sin(heading) * dx)[1:], vehicle.corridor)
    )
    # Cutting corners would gain time that has nothing to do with the conflict, so the route's own progress is limited.
    problem.subject_to(ca.diff(stations) <= np.maximum(np.diff(guess), vehicle.top_speed * STAGE) + 1e-3)
    return (
        plan,
        _time_lost(agent, stations, plan[layout.SPEED, -1]),
        float(_time_lost(agent, guess, own[-1, layout.SPEED])),
    )


def _keep_apart(problem: Any, agents: tuple[Agent, Agent], plans: tuple[Any, Any]) -> None:
    """Three circles cover each body, at the stages where the negotiated plans are near each other."""
    near = np.flatnonzero(
        np.hypot(*(agents[0].optimiser.solver.plan[:, :2] - agents[1].optimiser.solver.plan[:, :2]).T) < 12
    )
    stages, circles, reach = near[near > 0].tolist(), [], 0.0
    for agent, plan in zip(agents, plans, strict=True):
        third, pose = agent.vehicle.length / 3, plan[:3, stages]
        reach += np.hypot(third, agent.vehicle.width) / 2 + agent.vehicle.tracking_error
        circles.append(
            [pose[:2, :] + shift * ca.vertcat(ca.cos(pose[2, :]), ca.sin(pose[2, :])) for shift in (-third, 0, third)]
        )
    for first, second in itertools.product(*circles) if stages else ():
        problem.subject_to(ca.sum1((first - second) ** 2) >= reach**2)


def centralized(agents: Sequence[Agent]) -> dict[str, Any]:
    """One problem for all, started from the negotiated plans, which hands it the passing order for nothing."""
    problem = ca.Opti()
    plans, costs, own_costs = zip(*(_add_vehicle(problem, agent) for agent in agents), strict=True)
    for i, j in itertools.combinations(range(len(agents)), 2):
        _keep_apart(problem, (agents[i], agents[j]), (plans[i], plans[j]))
    problem.minimize(sum(costs) + 1e-4 * sum(ca.sumsqr(plan[layout.STATES :, :]) for plan in plans))
    problem.solver(
        "ipopt", _QUIET | {"record_time": True, "ipopt.max_iter": 500, "ipopt.tol": 1e-4, "ipopt.mu_init": 1e-3}
    )
    found = problem.solve_limited()
    stats = found.stats()
    return {
        "ms": 1e3 * stats["t_wall_total"],
        "solved": stats["success"],
        "cost": float(found.value(sum(costs))),
        "negotiated_cost": sum(own_costs),
    }
