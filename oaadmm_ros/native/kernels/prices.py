"""The updates along the path, from a PriceTask. agent/optimiser/prices.py says what they mean."""

import casadi as ca

from oaadmm_ros.admm.adaptation import distance_phi
from oaadmm_ros.admm.similarity import filtered_mu
from oaadmm_ros.native.layouts import PriceTask


def price_functions() -> list[ca.Function]:
    task = ca.SX.sym("task", PriceTask.size)
    safe, phi, station_bound = task[PriceTask.safe_distance], task[PriceTask.phi], task[PriceTask.stations]
    rho, x = task[PriceTask.rho_scale] * phi, task[PriceTask.reach]
    scaled = task[PriceTask.multipliers] / rho
    shape = task[PriceTask.phi_exponent], task[PriceTask.phi_min], task[PriceTask.phi_max]
    results = {
        # phi is 1 at the station bound.
        "price_phi": distance_phi(ca.fmax(safe + task[PriceTask.slack], 0), safe, *shape),
        # What the x-update is to stay under, rho, and the next period's mu.
        "price_penalty": ca.vertcat(
            station_bound - scaled, rho, filtered_mu(task[PriceTask.mu], phi, 1.0, task[PriceTask.eta])
        ),
        # z+ = min(x + lambda / rho, station bound), and lambda+ = lambda + rho (x - z+), which is rho times the excess.
        # That comes from the solver, so that the error of its linearisation does not get into lambda.
        "price_update": ca.vertcat(
            multipliers := rho * task[PriceTask.excess],
            ca.mmax(multipliers),
            ca.mmax(ca.fabs(x - ca.fmin(x + scaled, station_bound))),
        ),
    }
    return [ca.Function(name, [task], [result]) for name, result in results.items()]
