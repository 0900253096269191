"""The passing order. Each vehicle holds a ticket and the lower goes first, so the order has no cycle.

Tickets only rise: a vehicle moves behind another when that one cannot yield, or asks and has more to gain.
"""

import zlib
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.braking import Motion
from oaadmm_ros.agent.claims import Dealings
from oaadmm_ros.agent.pace import NEVER, Pace, entry_steps
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import FORECAST_TIMES, PERIOD, STAGE

BEHIND = 1e-5  # the step to just behind another ticket
PATIENCE = 10.0  # s that a vehicle gives away before it refuses; this rules out starvation
LEAST_FAVOUR = 0.2  # s that even a free favour counts for
REFUND = 0.1  # s of patience regained for each metre driven
SETTLING = 1.0  # s after a change of order, in which forecasts still show the old one
ASK_AGAIN = 0.12  # s
LOOKAHEAD = 8.0  # s; forecasts end too soon after that to compare orders


class PassingOrder:
    def __init__(self, name: str, incarnation: int, stamp: float, vehicle: Parameters) -> None:
        # First come, first served. The name spreads equal arrivals out, so that there is room between tickets.
        self.ticket = self.wish = stamp + zlib.crc32(name.encode(errors="replace")) / 2**32 * 0.01
        self._identity, self._vehicle = (name, incarnation), vehicle
        self._given_away = self._next_ask = 0.0

    def behind(self, dealings: Dealings) -> bool:
        other = dealings.neighbour.message
        return (other.ticket, other.vehicle_id, other.incarnation) < (self.ticket, *self._identity)

    def update(self, everyone: Collection[Dealings], motion: Motion) -> None:
        self._given_away = max(self._given_away - REFUND * motion.speed * PERIOD, 0.0)
        for dealings in everyone:
            other, ask = dealings.neighbour.message, dealings.neighbour.link.ask
            if dealings.contested:
                self.wish = max(self.wish, other.wish + BEHIND)
            elif ask >= 0 and self.wish <= other.ticket and not dealings.locked and self._given_away + ask <= PATIENCE:
                self.wish = other.ticket + BEHIND
                self._given_away += max(ask, LEAST_FAVOUR)
        # Those that this vehicle can no longer yield to move first, so tickets never contradict the road.
        if self.wish > self.ticket and all(d.neighbour.message.ticket > self.wish for d in everyone if d.locked):
            self.ticket = self.wish

    def ask(self, everyone: dict[int, Dealings], pace: Pace, now: float) -> None:
        """Asks the leader that costs the most time to swap, if that saves more than it costs."""
        if not pace.lags or now < self._next_ask:
            return
        self._next_ask = now + ASK_AGAIN
        key = max(pace.lags, key=pace.lags.__getitem__)
        dealings = everyone.get(key)
        if dealings is None or dealings.contested or now - dealings.changed_at < SETTLING + 2 * dealings.neighbour.latency:
            return
        remaining = max([0.0, *(lag for other, lag in pace.lags.items() if other != key)])
        saving = min(pace.lags[key], FORECAST_TIMES[-1]) - remaining
        if saving < 0.05 or not self.behind(dealings):
            return
        cost = self._cost_of_going_first(dealings, pace, remaining)
        if self._vehicle.weight * saving > dealings.neighbour.message.weight * cost * 1.05 + 0.03:
            dealings.neighbour.reply.ask = cost

    def _cost_of_going_first(self, dealings: Dealings, pace: Pace, own_lag: float) -> float:
        other, vehicle = dealings.neighbour.message, self._vehicle
        stations = other.station + other.forecast.astype(float)
        speeds = np.diff(stations, append=2 * stations[-1] - stations[-2]) / STAGE
        reach = np.maximum.accumulate(stations + speeds * (vehicle.reaction_time + speeds / (2 * other.hardest_braking)))
        own = pace.free_stations + pace.free_speeds**2 / (2 * vehicle.hardest_braking)
        cost = 0.0
        for claim in dealings.present:
            stairs = claim.zone.leading
            if claim.zone.trailing or np.interp(stairs.releases[0], own, FORECAST_TIMES) > LOOKAHEAD:
                return NEVER
            steps = entry_steps(stairs)
            released = np.interp(stairs.releases[:steps], np.maximum.accumulate(own), FORECAST_TIMES, right=NEVER)
            arrives = np.interp(stairs.holds[:steps], reach, FORECAST_TIMES, right=NEVER / 2)
            cost = max(cost, float((released - arrives).max()) + own_lag + dealings.neighbour.latency)
        return cost
