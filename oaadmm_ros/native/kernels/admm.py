"""The z-, lambda- and rho-updates of one stage. In each matrix, column 0 is the vehicle and the rest its neighbours."""

import casadi as ca

from oaadmm_ros.admm.adaptation import own_phi
from oaadmm_ros.admm.similarity import filtered_mu
from oaadmm_ros.admm.updates import lambda_update, scaled_target
from oaadmm_ros.native.layouts import AdmmNeighbour, AdmmOwn, AdmmRules, Copy, Encounter, KeptCopy

NEWTON_STEPS = 7
STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05)


class Stage:
    def __init__(self, count: int) -> None:
        self.symbol = ca.SX.sym("stage", AdmmNeighbour.size * (count + 1))
        table = ca.reshape(self.symbol, AdmmNeighbour.size, count + 1)
        kept, met, rules = table[AdmmOwn.kept, :], table[AdmmNeighbour.encounter, 1:], table[AdmmOwn.rules, 0]
        self.z, self.multiplier = kept[KeptCopy.z, :], kept[KeptCopy.multiplier, :]
        self.rho, self.mu = kept[KeptCopy.rho, :], kept[KeptCopy.mu, :]
        self.x = ca.horzcat(table[AdmmOwn.x, 0], met[Encounter.x, :])
        self.phi, self.normals, self.theirs = (
            met[Encounter.phi, :],
            met[Encounter.normal, :],
            met[Encounter.their_copy, :],
        )
        self.forgets, self.count = rules[AdmmRules.forgets], rules[AdmmRules.neighbours]
        self.weight, self.eta, self.exponent = rules[AdmmRules.weight], rules[AdmmRules.eta], rules[AdmmRules.exponent]
        self.max_miss, firmness = rules[AdmmRules.max_miss], rules[AdmmRules.firmness]
        # The share of a shortfall that a neighbour's copy makes up; the clearance gives way by the rest.
        self.shares = ca.if_else(firmness < 1, firmness * ca.fmin(self.rho[0] / self.rho[1:], 1), 1)
        self.mu = ca.if_else(self.forgets, filtered_mu(self.mu, self.rho, self.weight, self.eta), self.mu)
        # The paper forgets after the z-update. A lambda that is no longer needed then swings instead of vanishing.
        kept_share, first = ca.repmat(ca.if_else(self.forgets, self.mu, 1), 2, 1), rules[AdmmRules.forgets_first]
        self.multiplier *= ca.if_else(first, kept_share, 1)
        self.kept_share = ca.if_else(first, 1, kept_share)
        self.rho2 = ca.repmat(self.rho, 2, 1)
        self.free = scaled_target(0.0, -self.multiplier, self.rho2)  # z - x, were there no constraints
        self.needs = ca.sum1(self.normals * (self.free[:, 1:] - self.free[:, 0])) - met[Encounter.slack, :]

    def shortfall(self, move: ca.SX) -> ca.SX:
        """What each neighbour's copy has to make up if the own copy moves this far from its free place."""
        return ca.fmax(self.needs - move.T @ self.normals, 0)


def _newton_step(s: Stage, move: ca.SX) -> ca.SX:
    """On  rho_0 |move|^2 + sum_j rho_j shortfall_j^2,  which is convex and piecewise quadratic in the plane."""
    own, others = s.rho[0], s.rho[1:]
    # Planes that are just met count as active, so that a step never jams on a kink.
    stiffness = others * (s.needs - move.T @ s.normals > -1e-9)
    hessian = own * ca.SX.eye(2) + s.normals @ ca.diag(stiffness) @ s.normals.T
    step = -ca.solve(hessian, own * move - s.normals @ (others * s.shortfall(move)).T)
    best, least = move, 1e300
    for trial in (move + length * step for length in STEP_LENGTHS):
        cost = own * ca.sumsqr(trial) + ca.dot(others, s.shortfall(trial) ** 2)
        best, least = ca.if_else(cost < least, trial, best), ca.fmin(cost, least)
    return best


def z_update(s: Stage, move: ca.SX) -> ca.SX:
    """z+ = argmin sum_j lambda_j'(x_j - z_j) + rho_j/2 |x_j - z_j|^2, (2, 1 + m), given the own copy's best `move`.

    Subject to the clearance, linearised at x:  slack_j + e_j + n_j . ((z_0 - x_0) - (z_j - x_j)) >= 0.
    With a firmness under 1 it gives way by e_j, at the cost  rho_j share_j / (1 - share_j) e_j^2 / 2.
    """
    return s.x + s.free + ca.horzcat(move, -s.normals @ ca.diag(s.shares * s.shortfall(move)))


def rho_update(s: Stage) -> ca.SX:
    """rho_ij = w phi_ij and rho_ii = w mean_j(phi_ij^a), (1, 1 + m). Rows without a neighbour have phi = 0."""
    own = own_phi(ca.horzsplit(s.phi), ca.fmax(s.exponent, 1e-9)) * s.phi.numel() / s.count
    return s.weight * ca.horzcat(own, s.phi)


def _fold(s: Stage, z: ca.SX, multiplier: ca.SX, rho: ca.SX) -> ca.SX:
    """sum_j lambda_j'(x - z_j) + rho_j/2 |x - z_j|^2 over every copy of the own plan, as one target and weight."""
    their_z, their_multiplier = s.theirs[Copy.z, :], s.theirs[Copy.multiplier, :]
    counted = ca.sum1(ca.fabs(their_z - s.x[:, 0])) < s.max_miss
    their_rho = ca.fmax(s.theirs[Copy.rho, :], 0) * counted
    weight = rho[0] + ca.sum2(their_rho)
    moment = rho[0] * z[:, 0] - multiplier[:, 0] + their_z @ their_rho.T - their_multiplier @ counted.T
    return ca.vertcat(moment / weight, weight)


def _results(s: Stage, move: ca.SX) -> ca.SX:
    z, rho = z_update(s, move), rho_update(s)
    residual = s.x - z
    multiplier = lambda_update(s.multiplier, s.kept_share, s.rho2, residual)
    norms = ca.mmax(ca.sum1(residual**2)), ca.sumsqr(s.rho2 * (z - s.z)), ca.mmax(rho)
    return ca.vertcat(ca.vec(ca.vertcat(z, multiplier, rho, s.mu)), _fold(s, z, multiplier, rho), *norms)


def admm_stage(count: int) -> ca.Function:
    """An AdmmOwn and `count` of AdmmNeighbour -> a KeptCopy for each, and an AdmmSummary."""
    s, move = Stage(count), ca.SX.sym("move", 2)
    planes = ca.vertcat(s.rho[0], (s.shares * s.rho[1:]).T, ca.vec(s.normals), s.needs.T)
    prepare = ca.Function("planes", [s.symbol], [planes], {"cse": True})
    finish = ca.Function("results", [s.symbol, move], [_results(s, move)], {"cse": True})
    # The Newton steps share one small function of the prepared planes.
    s.rho, s.normals, s.needs = ca.SX.sym("rho", 1, count + 1), ca.SX.sym("n", 2, count), ca.SX.sym("need", 1, count)
    symbols = ca.vertcat(s.rho.T, ca.vec(s.normals), s.needs.T)
    newton = ca.Function("newton", [symbols, move], [_newton_step(s, move)], {"cse": True})

    given, point = ca.MX.sym("stage", s.symbol.numel()), ca.MX(ca.DM.zeros(2))
    prepared = prepare(given)
    for _ in range(min(2 * count - 1, NEWTON_STEPS)):
        point = newton(prepared, point)
    return ca.Function(f"admm_stage_{count}", [given], [finish(given, point)])
