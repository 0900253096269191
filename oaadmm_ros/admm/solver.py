"""The general algorithm, static and online."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from oaadmm_ros.admm.updates import lambda_update, scaled_target

# (M, target, rho) -> argmin over v of  h(v) + 1/2 sum(rho * (M v - target)^2)
Minimiser = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """min f(x) + g(z)  s.t.  Ax + Bz = c, with f and g given by their minimisers."""

    f: Minimiser
    g: Minimiser
    A: np.ndarray
    B: np.ndarray
    c: np.ndarray

    def __post_init__(self) -> None:
        if self.A.ndim != 2 or self.B.ndim != 2 or not self.A.shape[:1] == self.B.shape[:1] == self.c.shape:
            raise ValueError(f"A {self.A.shape}, B {self.B.shape} and c {self.c.shape} need one row per constraint")


@dataclass(frozen=True)
class Iterate:
    x: np.ndarray
    z: np.ndarray
    multiplier: np.ndarray  # lambda
    rho: np.ndarray
    primal_residual: np.ndarray  # r = Ax + Bz - c
    dual_residual: np.ndarray  # s = A' (rho * B (z+ - z))

    def converged(self, tolerance: float) -> bool:
        return bool(max(np.linalg.norm(self.primal_residual), np.linalg.norm(self.dual_residual)) <= tolerance)


def quadratic(hessian: np.ndarray, gradient: np.ndarray) -> Minimiser:
    """The minimiser for  h(v) = 1/2 v' hessian v + gradient' v."""

    def minimise(matrix: np.ndarray, target: np.ndarray, rho: np.ndarray) -> np.ndarray:
        weighted = matrix.T * rho
        return np.linalg.solve(hessian + weighted @ matrix, weighted @ target - gradient)

    return minimise


def x_update(problem: Problem, old: Iterate) -> np.ndarray:
    """x+ = argmin f(x) + lambda' r + 1/2 |R r|^2, with z held."""
    return problem.f(problem.A, scaled_target(problem.c - problem.B @ old.z, old.multiplier, old.rho), old.rho)


def z_update(problem: Problem, old: Iterate, x: np.ndarray) -> np.ndarray:
    """z+ = argmin g(z) + lambda' r + 1/2 |R r|^2, with x+ held."""
    return problem.g(problem.B, scaled_target(problem.c - problem.A @ x, old.multiplier, old.rho), old.rho)


class OAADMM:
    """Keeps its iterate between calls. Without `phi` and `mu` it is plain ADMM.

    `phi(iterate)` gives the next rho. `mu(before, after)` gives the share of lambda to keep, where
    `after` is the time step's first iterate as it would be with mu = 1.
    """

    def __init__(
        self,
        rho: np.ndarray | float = 1.0,
        phi: Callable[[Iterate], np.ndarray | float] | None = None,
        mu: Callable[[Iterate, Iterate], np.ndarray | float] | None = None,
    ) -> None:
        self.iterate: Iterate | None = None
        self._first_rho, self._phi, self._mu = rho, phi, mu

    def solve(self, problem: Problem, tolerance: float = 1e-6, max_iterations: int = 10_000) -> Iterate:
        """Static: iterate with mu = 1 until both residuals are within `tolerance`, or the iterations are spent."""
        iterate = self._advance(problem, new_time=False)
        for _ in range(max_iterations - 1):
            if iterate.converged(tolerance):
                break
            iterate = self._advance(problem, new_time=False)
        return iterate

    def step(self, problem: Problem, iterations: int = 1) -> Iterate:
        """Online: one time step of a changing problem. mu applies to the first of its iterations."""
        iterate = self._advance(problem, new_time=self.iterate is not None)
        for _ in range(iterations - 1):
            iterate = self._advance(problem, new_time=False)
        return iterate

    def _advance(self, problem: Problem, new_time: bool) -> Iterate:
        old = self.iterate or self._start(problem)
        x = x_update(problem, old)
        z = z_update(problem, old, x)
        residual = problem.A @ x + problem.B @ z - problem.c
        dual = problem.A.T @ (old.rho * (problem.B @ (z - old.z)))
        new = Iterate(x, z, lambda_update(old.multiplier, 1.0, old.rho, residual), old.rho, residual, dual)
        if self._phi:
            new = replace(new, rho=_penalty(self._phi(new), problem))
        if self._mu and new_time:
            new = replace(new, multiplier=lambda_update(old.multiplier, self._mu(old, new), old.rho, residual))
        self.iterate = new
        return new

    def _start(self, problem: Problem) -> Iterate:
        x, z, rows = np.zeros(problem.A.shape[1]), np.zeros(problem.B.shape[1]), np.zeros(len(problem.c))
        return Iterate(x, z, rows, _penalty(self._first_rho, problem), rows, x)


def _penalty(rho: np.ndarray | float, problem: Problem) -> np.ndarray:
    vector = np.broadcast_to(rho, problem.c.shape).astype(float)
    if not np.all(np.isfinite(vector) & (vector > 0)):
        raise ValueError("every element of rho must be positive and finite")
    return vector
