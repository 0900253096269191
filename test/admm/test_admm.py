"""The general algorithm, against an independent solver."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oaadmm_ros.admm import OAADMM, ChangeMu, Iterate, PenaltyMu, Problem, distance_phi, own_phi, quadratic

seeds = st.integers(0, 10**6)


class BoxedProblem:
    """A random quadratic f, and a g that confines z to a box."""

    def __init__(self, seed):
        chance = np.random.default_rng(seed)
        columns, rows = chance.integers(2, 6, 2)
        root = chance.normal(size=(columns, columns))
        self.hessian, self.gradient = root @ root.T + 0.5 * np.eye(columns), 5 * chance.normal(size=columns)
        matrix, offset = chance.normal(size=(rows, columns)), chance.uniform(-0.5, 0.5, rows)
        self.problem = Problem(
            quadratic(self.hessian, self.gradient), lambda _, t, __: np.clip(-t, -1, 1), matrix, -np.eye(rows), offset
        )
        self.rho = chance.uniform(0.3, 3, rows)

    def cost(self, x):
        return x @ self.hessian @ x / 2 + self.gradient @ x

    def saddle_point(self):
        p, x = self.problem, ca.SX.sym("x", len(self.gradient))
        program = {"x": x, "f": ca.bilin(self.hessian, x, x) / 2 + ca.dot(self.gradient, x), "g": p.A @ x - p.c}
        found = ca.qpsol("oracle", "qpoases", program, {"printLevel": "none"})(lbg=-1, ubg=1)
        return [found[name].full().ravel() for name in ("x", "g", "lam_g")]


@settings(max_examples=25)
@given(seeds)
def test_theorem_1_residuals_and_objective_converge_when_rho_does(seed):
    case = BoxedProblem(seed)
    result = OAADMM(20.0, phi=lambda it: (it.rho + case.rho) / 2).solve(case.problem, 1e-8, 100_000)
    x, _, _ = case.saddle_point()
    assert result.converged(1e-8)
    assert case.cost(result.x) == pytest.approx(case.cost(x), abs=1e-5)
    assert result.x == pytest.approx(x, abs=1e-4)


@settings(max_examples=25)
@given(seeds)
def test_lyapunov_function_falls_by_at_least_the_weighted_residuals(seed):
    case = BoxedProblem(seed)
    _, z, multiplier = case.saddle_point()
    solver = OAADMM(case.rho)

    def lyapunov(it):
        return np.sum((it.multiplier - multiplier) ** 2 / case.rho + case.rho * (it.z - z) ** 2)

    before = solver.step(case.problem)
    for _ in range(40):
        after = solver.step(case.problem)
        assert (
            lyapunov(after)
            <= lyapunov(before) - np.sum(case.rho * (after.primal_residual**2 + (after.z - before.z) ** 2)) + 1e-7
        )
        before = after


def _tracking(goal):
    """min (x - goal)^2 / 2 with x = z <= 1."""
    return Problem(
        quadratic(np.eye(1), np.array([-goal])), lambda _, t, __: np.minimum(-t, 1), np.eye(1), -np.eye(1), np.zeros(1)
    )


@pytest.mark.parametrize("mu", [None, ChangeMu(), ChangeMu((0.25,) * 4), PenaltyMu()])
def test_online_iterates_track_a_moving_optimum(mu):
    solver, goals = OAADMM(1.0, mu=mu), 0.8 + 0.5 * np.sin(np.arange(400) / 50)
    errors = [solver.step(_tracking(goal), 3).x[0] - min(goal, 1) for goal in goals]
    assert np.abs(errors[10:]).max() < 0.02


def test_mu_applies_once_a_time_step_and_scales_lambda():
    calls = []
    solver = OAADMM(2.0, mu=lambda before, after: calls.append((before, after)) or 0.5)
    first = solver.step(_tracking(3), 4)
    second = solver.step(_tracking(3))
    assert second.multiplier == pytest.approx(0.5 * first.multiplier + 2 * second.primal_residual)
    solver.step(_tracking(3), 5)
    assert len(calls) == 2


def test_the_papers_functions_by_hand():
    assert distance_phi(np.array([0, 2, 4, 1e3]), 2, 2, 0.01, 3) == pytest.approx([3, 1, 0.25, 0.01])
    assert own_phi(np.array([[1.0], [3.0]]), 2) == pytest.approx([5])
    before, after = (Iterate(*[np.array([value])] * 6) for value in (2.0, 2.5))
    assert ChangeMu()(before, after) == pytest.approx(0.75)
    assert PenaltyMu(weight=8, eta=0.5)(before, after) == pytest.approx([0.625])


def test_misuse_is_named():
    with pytest.raises(ValueError, match="rho must be positive"):
        OAADMM(phi=lambda _: 0.0).solve(_tracking(1))
    with pytest.raises(ValueError, match="one row per constraint"):
        Problem(None, None, np.eye(2), np.eye(3), np.zeros(2))
    with pytest.raises(ValueError, match="add up to 1"):
        ChangeMu((1, 1, 0, 0))
