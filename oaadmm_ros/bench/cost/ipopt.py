"""IPOPT as the yardstick for one vehicle's x-update."""

import time
from typing import Any

import numpy as np

from oaadmm_ros.config.timing import KNOTS
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import SECOND
from oaadmm_ros.native.mpc import layout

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
_SOFT, _STEPS = len(model.SOFT_LOWER), KNOTS - 1


def _bounds(start: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.full((KNOTS, layout.COLUMNS), -np.inf), np.full((KNOTS, layout.COLUMNS), np.inf)
    low[:, layout.BOUNDED], high[:, layout.BOUNDED] = parameters[:, layout.LOWEST], parameters[:, layout.HIGHEST]
    low[0, : layout.STATES] = high[0, : layout.STATES] = start[: layout.STATES]
    low[-1, layout.STATES :] = high[-1, layout.STATES :] = 0
    return low, high


def _defects(plan: Any, p: Any) -> Any:
    steps = (model.next_state(plan[: layout.STATES, k], plan[layout.STATES :, k], p[:, k]) for k in range(_STEPS))
    return ca.vec(ca.horzcat(*steps) - plan[: layout.STATES, 1:])


class XUpdate:
    """The problem of native/mpc/problem.py. Successive solves are warm-started with the last one's multipliers."""

    def __init__(self) -> None:
        plan, p, slack = (
            ca.SX.sym("plan", layout.COLUMNS, KNOTS),
            ca.SX.sym("p", layout.PARAMETERS, KNOTS),
            ca.SX.sym("s", _SOFT, KNOTS),
        )
        residuals = [model.state_residuals(plan[:, k], p[:, k]) for k in range(KNOTS)]
        residuals += [model.input_residuals(plan[layout.STATES :, k], p[:, k]) for k in range(_STEPS)]
        limits = ca.horzcat(*(model.soft_limits(plan[:, k], plan[layout.STATES :, k], p[:, k]) for k in range(KNOTS)))
        excess = ca.vertcat(ca.vec(limits - ca.DM(model.SOFT_UPPER)), ca.vec(ca.DM(model.SOFT_LOWER) - limits))

        def cost(slacks: Any) -> Any:
            rows = ca.reshape(slacks, _SOFT, -1)
            paid = (
                ca.DM(model.SLACK_LINEAR).T @ rows
                + ca.sum1(ca.repmat(p[layout.SLACK_WEIGHTS, :], 1, rows.shape[1] // KNOTS) * rows**2) / 2
            )
            return ca.sumsqr(ca.vertcat(*residuals)) / 2 + ca.sum2(paid)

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
        self._lowest = np.repeat([0, -np.inf], [layout.STATES * _STEPS, excess.numel()])

    def cost(self, plan: np.ndarray, parameters: np.ndarray) -> float:
        """In seconds of delay, plus a constant."""
        return float(self._cost(plan.T, parameters.T)) / SECOND

    def solve(self, guess: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, float]:
        """The optimal plan, and the seconds that it took."""
        (low, high), slacks = _bounds(guess[0], parameters), np.zeros(_SOFT * KNOTS)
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
