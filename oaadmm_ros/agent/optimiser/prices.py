"""OA-ADMM along the path. A follower's copy keeps behind its leaders', and lambda is the price of that, in s/m."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.planning.constraints import SILENT
from oaadmm_ros.agent.planning.station_bounds import StationBound
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.phi import load_phi
from oaadmm_ros.config.timing import FORECAST_STAGES, KNOT_TIMES, KNOTS, STAGE
from oaadmm_ros.native.layouts import STEPS, NewPrices, Outcome, Penalty, PriceTask, Push, StationBoundSteps
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.packing import span

# Times `rho_scale` and phi, in s/m². The leader's copy is the softer by far, since it has the right of way.
FOLLOWER_RHO, LEADER_RHO = 10.0, 0.01
PASSED_ON = 0.8  # share of a price that the leader gets; all of it would build up for ever in a closed ring
# At so many s/m a leader is already as quick as it can be. More would only strain its own station bound.
FULL_HURRY = 4.0
LEAST_PRICE = 0.01  # s/m worth sending
_STEP_BORDERS, _KNOT_TIMES = KNOT_TIMES[1:-1] + 1e-9, KNOT_TIMES.tolist()
_STATION_BOUND, _FROM_STATION_BOUND = (
    span(PriceTask.stations, PriceTask.slack),
    span(StationBoundSteps.stations, StationBoundSteps.slack),
)
_OUTCOME, _FROM_OUTCOME = span(PriceTask.reach, PriceTask.excess), span(Outcome.reach, Outcome.excess)
_RULES = span(PriceTask.safe_distance, PriceTask.phi_max)


def _at(time: float, on_stages: np.ndarray) -> float:
    place = min(max(time / STAGE, 0.0), FORECAST_STAGES)
    before = on_stages.item(stage := min(int(place), FORECAST_STAGES - 1))
    return before + (place - stage) * (on_stages.item(stage + 1) - before)


class Prices:
    """native/kernels/prices.py has the formulas."""

    def __init__(self, vehicle: Parameters, station_bound: StationBound) -> None:
        self._vehicle, self._station_bound, self._adaptive = vehicle, station_bound, vehicle.method == "oaadmm"
        self._own_phi = load_phi(vehicle) if self._adaptive else None
        self._task, self._penalty, self._new = (np.zeros(kind.size) for kind in (PriceTask, Penalty, NewPrices))
        task = self._task
        self._multipliers, self._phis, self._mu = task[PriceTask.multipliers], task[PriceTask.phi], task[PriceTask.mu]
        self._find_phi = kernel("price_phi").tied(task, self._phis)
        self._find_penalty = kernel("price_penalty").tied(task, self._penalty)
        self._find_prices = kernel("price_update").tied(task, self._new)
        self.retune()
        self.reset()

    def retune(self) -> None:
        self.weigh(self._vehicle.rho_scale)

    def weigh(self, rho_scale: float) -> None:
        vehicle, self._rho_scale = self._vehicle, rho_scale
        self._safe = vehicle.phi_distance * (vehicle.length + vehicle.stopping_distance(vehicle.cruise_speed))
        bounds = (vehicle.phi_min, vehicle.phi_max) if self._adaptive else (1.0, 1.0)
        self._task[_RULES] = self._safe, FOLLOWER_RHO * rho_scale, vehicle.eta, vehicle.phi_exponent, *bounds

    def reset(self) -> None:
        self._multipliers[:], self._penalty[Penalty.next_mu] = 0.0, 1.0
        self._highest = self.primal_residual = 0.0

    def advance(self, elapsed: float) -> None:
        """Before the station bound does. Each lambda stays with its time, and so moves from step to step."""
        self._mu[:] = self._penalty[Penalty.next_mu]
        if self._highest:
            steps = _STEP_BORDERS.searchsorted(self._station_bound.times - elapsed)
            self._multipliers[:] = np.bincount(steps, self._mu * self._multipliers, STEPS)

    def rho_update(self) -> np.ndarray:
        """Returns what the x-update is to stay under, and then rho."""
        self._task[_STATION_BOUND] = self._station_bound.steps[_FROM_STATION_BOUND]
        if self._own_phi:
            # One value more gives it the shape that it has been tried with.
            distances = np.append(np.maximum(self._safe + self._task[PriceTask.slack], 0), self._safe)
            self._phis[:] = self._own_phi(distances[None], np.array([[self._safe]]), self._vehicle)[0, :-1]
        else:
            self._find_phi()
        self._find_penalty()
        return self._penalty[: Penalty.rho.stop]

    def update(self, outcome: np.ndarray) -> None:
        """The z- and lambda-updates, from an Outcome."""
        self._task[_OUTCOME] = outcome[_FROM_OUTCOME]
        self._find_prices()
        self._multipliers[:] = self._new[NewPrices.multipliers]
        self._highest, self.primal_residual = self._new[NewPrices.highest :].tolist()

    def share(self) -> None:
        """Gives each leader the copies of its plan that have a price."""
        station_bound, weight = self._station_bound, self._vehicle.weight
        if self._highest <= LEAST_PRICE:
            return
        copies: dict[Neighbour, list[tuple[float, ...]]] = {}
        for step, price in enumerate(self._multipliers.tolist()):
            if price > LEAST_PRICE and (cause := int(station_bound.causes.item(step))) >= 0:
                leader, time = station_bound.leaders[cause], station_bound.times.item(step)
                if (n := leader.neighbour) and leader.forecast is not None:
                    rho = LEADER_RHO * self._rho_scale * weight * self._phis.item(step)
                    row = (
                        time - (n.latency + n.planned_lapse),
                        _at(time, leader.forecast),
                        PASSED_ON * weight * price,
                        rho,
                    )
                    copies.setdefault(n, []).append(row)
        for neighbour, rows in copies.items():
            neighbour.reply.stations = np.array(rows, np.float32)

    def push(self, neighbours: Iterable[Neighbour], stations: np.ndarray, lookahead: float, push: np.ndarray) -> None:
        """Folds the followers' copies of the own plan, whose `stations` are at FORECAST_TIMES, into a Push."""
        push.fill(0.0)
        total = 0.0
        for n in neighbours:
            if n.link.stations is None or n.silence >= SILENT:
                continue
            age = n.forecast_age(lookahead)
            for time, z, multiplier, rho in n.link.stations.tolist():
                time = min(max(time - age, 0.0), _KNOT_TIMES[-1])
                price = max(multiplier + rho * (z - _at(time, stations)), 0.0)
                total += price + rho
                after = bisect_right(_KNOT_TIMES, time, 1, KNOTS - 1)
                later = (time - _KNOT_TIMES[after - 1]) / (_KNOT_TIMES[after] - _KNOT_TIMES[after - 1])
                for knot, share in ((after - 1, 1 - later), (after, later)) if price else ():
                    push[Push.prices.start + knot] += share * price
                    push[Push.weights.start + knot] += share * rho
        if total:
            push /= self._vehicle.weight + total / FULL_HURRY
