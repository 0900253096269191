"""The paper's two similarity functions: how much of lambda survives from one time step to the next."""

from dataclasses import dataclass, field

import numpy as np

from oaadmm_ros.admm.solver import Iterate


def filtered_mu(previous: np.ndarray | float, rho: np.ndarray, weight: float, eta: float) -> np.ndarray:
    """mu = eta * previous + (1 - eta) * min(rho / w, 1), in the shape of `rho`."""
    return eta * previous + (1 - eta) * np.fmin(rho / weight, 1.0)


@dataclass
class PenaltyMu:
    """Remembers lambda where rho is high. It has memory, so give each solver its own."""

    weight: float = 1.0
    eta: float = 0.5
    _mu: np.ndarray | float = field(default=1.0, init=False, repr=False)

    def __call__(self, before: Iterate, after: Iterate) -> np.ndarray:
        self._mu = filtered_mu(self._mu, before.rho, self.weight, self.eta)
        return self._mu


@dataclass(frozen=True)
class ChangeMu:
    """mu = sum of w_v (1 - |v+ - v| / |v|) over v = x, z, lambda, rho, with no term below 0."""

    weights: tuple[float, float, float, float] = (1.0, 0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if len(self.weights) != 4 or min(self.weights) < 0 or abs(sum(self.weights) - 1) > 1e-9:
            raise ValueError("the four weights, for x, z, lambda and rho, must be non-negative and add up to 1")

    def __call__(self, before: Iterate, after: Iterate) -> float:
        mu = 0.0
        for weight, name in zip(self.weights, ("x", "z", "multiplier", "rho"), strict=True):
            old, new = getattr(before, name), getattr(after, name)
            mu += weight * max(0.0, 1 - float(np.linalg.norm(new - old)) / max(float(np.linalg.norm(old)), 1e-12))
        return mu
