"""The passing order. Each vehicle holds a ticket and the lower goes first, so the order has no cycle.

Tickets only rise: a vehicle moves behind another when that one cannot yield, or asks and has more to gain.
"""

import zlib
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.braking import Motion
from oaadmm_ros.agent.claims import Claim, Dealings
from oaadmm_ros.agent.leads import NEVER, credited_progress, entry_steps
from oaadmm_ros.agent.pace import Pace, lag_of
from oaadmm_ros.agent.ring import Ring
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import FORECAST_TIMES, PERIOD

BEHIND = 1e-5  # the step to just behind another ticket
PATIENCE = 10.0  # s that a vehicle gives away before it refuses; this rules out starvation
LEAST_FAVOUR = 0.2  # s that even a free favour counts for
REFUND = 0.1  # s of patience regained for each metre driven
SETTLING = 1.0  # s after a change of order, in which forecasts still show the old one
ASK_AGAIN = 0.22  # s
STEADY = 0.1  # s
LEAST_SAVING = 0.05  # s


class PassingOrder:
    def __init__(self, name: str, incarnation: int, stamp: float, vehicle: Parameters) -> None:
        # First come, first served. The name spreads equal arrivals out, so that there is room between tickets.
        self.ticket = self.wish = stamp + zlib.crc32(name.encode(errors="replace")) / 2**32 * 0.01
        self._identity, self._vehicle = (name, incarnation), vehicle
        self._given_away = self._next_ask = 0.0
        self._last_ask = 0, 0.0
        self.ring = Ring()

    def behind(self, dealings: Dealings) -> bool:
        other = dealings.neighbour.message
        return (other.ticket, other.vehicle_id, other.incarnation) < (self.ticket, *self._identity)

    def behind_in(self, dealings: Dealings, claim: Claim) -> bool:
        by_distance = self.ring.behind(dealings, claim)
        return self.behind(dealings) if by_distance is None else by_distance

    def update(self, everyone: Collection[Dealings], motion: Motion, pace: Pace) -> None:
        self._given_away = max(self._given_away - REFUND * motion.speed * PERIOD, 0.0)
        for dealings in everyone:
            other = dealings.neighbour.message
            if dealings.contested:
                self.wish = max(self.wish, other.wish + BEHIND)
            elif dealings.neighbour.link.ask > 0 and self.wish <= other.ticket and not dealings.locked:
                self._consider(dealings, everyone, pace)
        # Those that this vehicle can no longer yield to move first, so tickets never contradict the road.
        if self.wish > self.ticket and all(d.neighbour.message.ticket > self.wish for d in everyone if d.locked):
            self.ticket = self.wish
        self.ring.update(everyone, motion.station, self.ticket, self.wish)

    def ask(self, everyone: dict[int, Dealings], pace: Pace, now: float) -> None:
        """Tells the leader that costs the most time how much a swap would save."""
        if not pace.lags or now < self._next_ask:
            return
        self._next_ask = now + ASK_AGAIN
        key = max(pace.lags, key=pace.lags.__getitem__)
        dealings = everyone.get(key)
        if (
            dealings is None
            or dealings.contested
            or now - dealings.changed_at < SETTLING + 2 * dealings.neighbour.latency
        ):
            return
        # No swap gets the vehicle there sooner than its other leaders allow.
        remaining = max([0.0, pace.queue_lag, *(lag for other, lag in pace.lags.items() if other != key)])
        saving = min(pace.lags[key], FORECAST_TIMES[-1]) - remaining
        # After any change, forecasts swing for a few periods; a saving counts once it has held.
        steady, self._last_ask = self._last_ask[0] == key and abs(self._last_ask[1] - saving) < STEADY, (key, saving)
        if steady and saving > LEAST_SAVING and self.behind(dealings):
            dealings.neighbour.reply.ask = saving

    def _consider(self, asker: Dealings, everyone: Collection[Dealings], pace: Pace) -> None:
        """Moving behind the asker means moving behind every ticket in between, and holds up those who follow."""
        other, saving = asker.neighbour.message, min(asker.neighbour.link.ask, FORECAST_TIMES[-1])
        budget, weight = other.weight * saving - LEAST_SAVING, self._vehicle.weight
        cost = self._cost_of_following(asker, pace) - saving
        later = [d for d in everyone if d is not asker and d.present and not self.behind(d)]
        for dealings in later:
            if cost * weight < budget and dealings.neighbour.message.ticket < other.ticket:
                # One that cannot be yielded to would be dragged behind the asker too, at a cost that is not known here.
                dragged = NEVER if cost > -FORECAST_TIMES[-1] / 2 else cost
                cost = max(cost, dragged if dealings.locked else self._cost_of_following(dealings, pace))
        budget -= weight * cost
        for dealings in later:
            if cost > 0 < budget and (dealings.locked or dealings.neighbour.message.ticket > other.ticket):
                budget -= dealings.neighbour.message.weight * max(cost - self._slack_of(dealings, pace), 0)
        if budget > 0 and self._given_away + max(cost, LEAST_FAVOUR) <= PATIENCE:
            self.wish = other.ticket + BEHIND
            self._given_away += max(cost, LEAST_FAVOUR)

    def _slack_of(self, follower: Dealings, pace: Pace) -> float:
        """How much later this vehicle could be before it delays a follower."""
        other, vehicle = follower.neighbour.message, self._vehicle
        reach = credited_progress(follower.neighbour.forecast, other.hardest_braking)
        own = credited_progress(pace.stations, vehicle.hardest_braking)
        slack = NEVER
        for claim in follower.present:
            stairs = claim.zone.leading
            released = np.interp(stairs.releases, own, FORECAST_TIMES, left=-NEVER, right=-NEVER)
            slack = min(slack, -lag_of(stairs.holds, released, reach) - vehicle.reaction_time)
        return max(slack, 0.0)

    def _cost_of_following(self, dealings: Dealings, pace: Pace) -> float:
        """How much later than now this vehicle would be, behind a neighbour that keeps to its forecast."""
        other = dealings.neighbour.message
        credited = credited_progress(dealings.neighbour.forecast, other.hardest_braking, pace.speeds)
        cost = -NEVER
        for claim in dealings.present:
            stairs = claim.zone.following
            if claim.leads and not claim.zone.trailing:
                steps = entry_steps(stairs)
                released = np.interp(stairs.releases[:steps], credited, FORECAST_TIMES, left=-NEVER, right=NEVER)
                cost = max(cost, lag_of(stairs.holds[:steps], released, pace.reach))
        return cost
