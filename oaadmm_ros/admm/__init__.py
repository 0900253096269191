"""Online Adaptive ADMM for  min f(x) + g(z)  s.t.  Ax + Bz = c.  Knows nothing of vehicles."""

from oaadmm_ros.admm.adaptation import distance_phi, own_phi
from oaadmm_ros.admm.similarity import ChangeMu, PenaltyMu
from oaadmm_ros.admm.solver import OAADMM, Iterate, Problem, quadratic

__all__ = ["OAADMM", "ChangeMu", "Iterate", "PenaltyMu", "Problem", "distance_phi", "own_phi", "quadratic"]
