"""OA-ADMM along the path. A follower's copy keeps behind its leaders', and lambda is the price of that, in s/m."""

from collections.abc import Iterable

import numpy as np

from oaadmm_ros.admm.adaptation import distance_phi
from oaadmm_ros.admm.similarity import filtered_mu
from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.planning.ceilings import STEPS, Ceiling, step_of
from oaadmm_ros.agent.planning.constraints import SILENT
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.timing import FORECAST_TIMES, KNOT_TIMES, KNOTS
from oaadmm_ros.native.layouts import Push, StationCopy

# Times `rho_scale` and phi, in s/m². The leader's copy is the softer by far, since it has the right of way.
FOLLOWER_RHO, LEADER_RHO = 10.0, 0.01
PASSED_ON = 0.8  # share of a price that the leader gets; all of it would build up for ever in a closed ring
# At so many s/m a leader is already as quick as it can be. More would only strain its own ceiling.
FULL_HURRY = 4.0
LEAST_PRICE = 0.01  # s/m worth sending
_PLACES = np.arange(KNOTS)


class Prices:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._phi = vehicle, load_phi(vehicle)
        self.reset()

    def reset(self) -> None:
        self._multipliers: np.ndarray = np.zeros(STEPS)
        self._phis, self._mu, self._rho = np.ones((3, STEPS))
        self._ceiling: Ceiling | None = None
        self.primal_residual = 0.0

    def advance(self, elapsed: float) -> None:
        """Each lambda stays with its time, and so moves from step to step."""
        if self._ceiling is not None:
            steps = step_of(self._ceiling.times - elapsed)
            if self._vehicle.method == "oaadmm":
                self._mu = filtered_mu(self._mu, self._phis, 1.0, self._vehicle.eta)
            self._multipliers = np.bincount(steps, self._mu * self._multipliers, STEPS)

    def rho_update(self, ceiling: Ceiling) -> tuple[np.ndarray, np.ndarray]:
        """Returns what the x-update is to stay under, ceiling - lambda / rho, and rho. phi is 1 at the ceiling."""
        vehicle, self._ceiling = self._vehicle, ceiling
        safe = vehicle.phi_distance * (vehicle.length + vehicle.stopping_distance(vehicle.cruise_speed))
        if vehicle.method == "oaadmm":
            distances = np.maximum(safe + ceiling.slack, 0)
            if self._phi:
                # One value more gives it the shape that it has been tried with.
                self._phis = self._phi(np.append(distances, safe)[None], np.array([[safe]]), vehicle)[0, :-1]
            else:
                self._phis = distance_phi(distances, safe, vehicle.phi_exponent, vehicle.phi_min, vehicle.phi_max)
        self._rho = FOLLOWER_RHO * vehicle.rho_scale * self._phis
        return ceiling.stations - self._multipliers / self._rho, self._rho

    def update(self, x: np.ndarray, excess: np.ndarray) -> None:
        """z+ = min(x + lambda / rho, ceiling)  and  lambda+ = lambda + rho (x - z+),  which is rho times the excess.

        That comes from the solver, so that the error of its linearisation does not get into lambda.
        """
        assert self._ceiling is not None
        z = np.minimum(x + self._multipliers / self._rho, self._ceiling.stations)
        self._multipliers, self.primal_residual = self._rho * excess, float(np.abs(x - z).max())

    def share(self) -> None:
        """Gives each leader the copies of its plan that have a price."""
        ceiling, vehicle = self._ceiling, self._vehicle
        if ceiling is None or not ceiling.leaders:
            return
        priced = np.flatnonzero((self._multipliers > LEAST_PRICE) & (ceiling.causes >= 0))
        causes = ceiling.causes[priced]
        for cause in set(causes.tolist()):
            constraint, steps = ceiling.leaders[cause], priced[causes == cause]
            if (neighbour := constraint.neighbour) is None or constraint.forecast is None:
                continue
            rows, times = np.empty((len(steps), StationCopy.size), np.float32), ceiling.times[steps]
            rows[:, StationCopy.time] = times - (neighbour.latency + neighbour.lapse)
            rows[:, StationCopy.z] = np.interp(times, FORECAST_TIMES, constraint.forecast)
            rows[:, StationCopy.multiplier] = PASSED_ON * vehicle.weight * self._multipliers[steps]
            rows[:, StationCopy.rho] = LEADER_RHO * vehicle.rho_scale * vehicle.weight * self._phis[steps]
            before = neighbour.reply.stations
            neighbour.reply.stations = rows if before is None else np.concatenate((before, rows))

    def push(self, neighbours: Iterable[Neighbour], stations: np.ndarray, lookahead: float, push: np.ndarray) -> None:
        """Folds the followers' copies of the own plan, whose `stations` are at FORECAST_TIMES, into a Push."""
        copies = []
        for n in neighbours:
            if n.link.stations is not None and n.silence < SILENT:
                copies.append(n.link.stations.astype(float))
                copies[-1][:, StationCopy.time] -= n.plan_age(lookahead)
        if not copies:
            push[:] = 0
            return
        times, z, multipliers, rho = np.concatenate(copies).T
        prices = np.maximum(multipliers + rho * (z - np.interp(times, FORECAST_TIMES, stations)), 0)
        places = np.interp(times[:, None], KNOT_TIMES, _PLACES)
        shares = np.maximum(1 - np.abs(places - _PLACES), 0)
        shares /= self._vehicle.weight + (prices.sum() + rho.sum()) / FULL_HURRY
        push[Push.prices], push[Push.weights] = prices.dot(shares), (rho * (prices > 0)).dot(shares)
