"""The passing order. Each vehicle holds a ticket and the lower goes first, so the order has no cycle.

Tickets only rise: a vehicle moves behind another when that one cannot yield, or asks and has more to gain.
"""

import zlib
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.coordination.ring import Ring
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.ceilings import credited_progress
from oaadmm_ros.agent.planning.constraints import NEVER, entry_steps
from oaadmm_ros.agent.planning.speed_profile import lag_of
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.values import SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, PERIOD

BEHIND = 1e-5  # the step to just behind another ticket
BY_TRIP, BY_NAME = 0.9, 0.01  # shares of a period over which first tickets are spread
TYPICAL_TRIP = 100  # m
PATIENCE = 10.0  # s that a vehicle gives away before it refuses; this rules out starvation
LEAST_FAVOUR = 0.2  # s that even a free favour counts for
REFUND = 0.1  # s of patience regained for each metre driven
SETTLING = 1.0  # s after a change of order, in which forecasts still show the old one
ASK_AGAIN = 0.22  # s
STEADY = 0.1  # s
LEAST_SAVING = 0.05  # s


class PassingOrder:
    def __init__(self, name: str, incarnation: int, stamp: float, trip: float, vehicle: Parameters) -> None:
        # First come, first served. Of those that start in one period the shorter `trip`, in m, goes first, so that
        # names decide only between equals. They spread those out, so that there is room between tickets.
        by_name = zlib.crc32(name.encode(errors="replace")) / 2**32
        self.ticket = self.wish = stamp + PERIOD * (BY_TRIP * trip / (trip + TYPICAL_TRIP) + BY_NAME * by_name)
        self._identity, self._vehicle = (name, incarnation), vehicle
        self._given_away = self._next_ask = 0.0
        self._last_ask = 0, 0.0
        self.ring = Ring()

    def behind(self, pair: PairConflicts) -> bool:
        other = pair.neighbour.message
        return (other.ticket, other.vehicle_id, other.incarnation) < (self.ticket, *self._identity)

    def behind_in(self, pair: PairConflicts, right: RightOfWay) -> bool:
        by_distance = self.ring.behind(pair, right)
        return self.behind(pair) if by_distance is None else by_distance

    def update(self, everyone: Collection[PairConflicts], motion: Motion, speeds: SpeedPlan) -> None:
        self._given_away = max(self._given_away - REFUND * motion.speed * PERIOD, 0.0)
        for pair in everyone:
            other = pair.neighbour.message
            if pair.peer_cannot_yield:
                self.wish = max(self.wish, other.wish + BEHIND)
            elif pair.neighbour.link.ask > 0 and self.wish <= other.ticket and not pair.cannot_yield:
                self._consider(pair, everyone, speeds)
        # Those that this vehicle can no longer yield to move first, so tickets never contradict the road.
        if self.wish > self.ticket and all(
            pair.neighbour.message.ticket > self.wish for pair in everyone if pair.cannot_yield
        ):
            self.ticket = self.wish
        self.ring.update(everyone, motion.station, self.ticket, self.wish)

    def ask(self, everyone: dict[int, PairConflicts], speeds: SpeedPlan, now: float) -> None:
        """Tells the leader that costs the most time how much a swap would save."""
        if not speeds.lags or now < self._next_ask:
            return
        self._next_ask = now + ASK_AGAIN
        key = max(speeds.lags, key=speeds.lags.__getitem__)
        pair = everyone.get(key)
        if pair is None or pair.peer_cannot_yield or now - pair.changed_at < SETTLING + 2 * pair.neighbour.latency:
            return
        # No swap gets the vehicle there sooner than its other leaders allow.
        remaining = max([0.0, speeds.queue_lag, *(lag for other, lag in speeds.lags.items() if other != key)])
        saving = min(speeds.lags[key], FORECAST_TIMES[-1]) - remaining
        # After any change, forecasts swing for a few periods; a saving counts once it has held.
        steady, self._last_ask = self._last_ask[0] == key and abs(self._last_ask[1] - saving) < STEADY, (key, saving)
        if steady and saving > LEAST_SAVING and self.behind(pair):
            pair.neighbour.reply.ask = saving

    def _consider(self, asker: PairConflicts, everyone: Collection[PairConflicts], speeds: SpeedPlan) -> None:
        """Moving behind the asker means moving behind every ticket in between, and holds up those who follow."""
        other, saving = asker.neighbour.message, min(asker.neighbour.link.ask, FORECAST_TIMES[-1])
        budget, weight = other.weight * saving - LEAST_SAVING, self._vehicle.weight
        cost = self._cost_of_following(asker, speeds) - saving
        later = [pair for pair in everyone if pair is not asker and pair.present and not self.behind(pair)]
        for pair in later:
            if cost * weight < budget and pair.neighbour.message.ticket < other.ticket:
                # One that cannot be yielded to would be dragged behind the asker too, at a cost that is not known here.
                dragged = NEVER if cost > -FORECAST_TIMES[-1] / 2 else cost
                cost = max(cost, dragged if pair.cannot_yield else self._cost_of_following(pair, speeds))
        budget -= weight * cost
        for pair in later:
            if cost > 0 < budget and (pair.cannot_yield or pair.neighbour.message.ticket > other.ticket):
                budget -= pair.neighbour.message.weight * max(cost - self._slack_of(pair, speeds), 0)
        if budget > 0 and self._given_away + max(cost, LEAST_FAVOUR) <= PATIENCE:
            self.wish = other.ticket + BEHIND
            self._given_away += max(cost, LEAST_FAVOUR)

    def _slack_of(self, follower: PairConflicts, speeds: SpeedPlan) -> float:
        """How much later this vehicle could be before it delays a follower."""
        other, vehicle = follower.neighbour.message, self._vehicle
        reach = credited_progress(follower.neighbour.forecast, other.hardest_braking)
        own = credited_progress(speeds.stations, vehicle.hardest_braking)
        slack = NEVER
        for right in follower.present:
            boundary = right.zone.leading
            released = np.interp(boundary.releases, own, FORECAST_TIMES, left=-NEVER, right=-NEVER)
            slack = min(slack, -lag_of(boundary.holds, released, reach) - vehicle.reaction_time)
        return max(slack, 0.0)

    def _cost_of_following(self, pair: PairConflicts, speeds: SpeedPlan) -> float:
        """How much later than now this vehicle would be, behind a neighbour that keeps to its forecast."""
        other = pair.neighbour.message
        credited = credited_progress(pair.neighbour.forecast, other.hardest_braking, speeds.speeds)
        cost = -NEVER
        for right in pair.present:
            boundary = right.zone.following
            if right.goes_first and not right.zone.trailing:
                steps = entry_steps(boundary)
                released = np.interp(boundary.releases[:steps], credited, FORECAST_TIMES, left=-NEVER, right=NEVER)
                cost = max(cost, lag_of(boundary.holds[:steps], released, speeds.reach))
        return cost
