"""A faulty network, as one receiver meets it. The in-process loop and the vehicle node both use it."""

import heapq
import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.config.settings import check_settings, setting
from oaadmm_ros.config.timing import PERIOD


@dataclass(frozen=True)
class Network:
    latency: float = setting(0.0, "One-way delay on each link", "s", 0, 10)
    jitter: float = setting(0.0, "The delay varies evenly by this much either way, which reorders messages", "s", 0, 10)
    loss: float = setting(0.0, "Share of messages lost", "", 0, 1)
    duplication: float = setting(0.0, "Share of messages that arrive twice", "", 0, 1)
    reach: float = setting(10_000.0, "Distance beyond which no message arrives", "m", 0, 10_000)
    outages: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        check_settings(self)

    def is_down(self, time: float) -> bool:
        return any(start <= time < end for start, end in self.outages)

    def fails_within(self, time: float, duration: float) -> bool:
        return any(start < time + duration and time < end for start, end in self.outages)

    @property
    def longest_outage(self) -> float:
        longest, since, until = 0.0, -math.inf, -math.inf
        for start, end in sorted(self.outages):
            # A break that is too short for making contact does not end an outage.
            since, until = start if start > until + self.contact_time else since, max(end, until)
            longest = max(longest, until - since)
        return math.inf if self.loss == 1 else longest

    @property
    def contact_time(self) -> float:
        """Within this time, 999 in 1000 strangers are known. A first message may lack the path, so it takes two."""
        tries = math.log(1e-3) / math.log(self.loss) if 0 < self.loss < 1 else 1
        return min(2 * (self.latency + self.jitter) + PERIOD * (1.5 * tries + 0.5), 10.0)


class Radio:
    def __init__(self, network: Network, seed: int, receiver: str, odometry_age: float = 0.0) -> None:
        """Times are odometry stamps, which trail those of the outages by `odometry_age`."""
        self._network, self._seed, self._age = network, f"{seed}/{receiver}/", odometry_age
        self._perfect = network == Network()
        self._links: dict[str, random.Random] = {}
        self._queue: list[tuple[float, int, Negotiation]] = []
        self._order = itertools.count()

    def carry(self, sent: Sequence[Negotiation], now: float, x: float, y: float) -> Sequence[Negotiation]:
        """Takes the messages sent since the last call, and returns those that have arrived at (x, y) by `now`."""
        if self._perfect:
            return sent
        network = self._network
        for message in sent:
            if message.vehicle_id not in self._links:
                self._links[message.vehicle_id] = random.Random(self._seed + message.vehicle_id)
            chance = self._links[message.vehicle_id]
            too_far = math.hypot(message.x - x, message.y - y) > network.reach
            if chance.random() < network.loss or too_far or network.is_down(round(message.stamp + self._age, 6)):
                continue
            for _ in range(1 + (chance.random() < network.duplication)):
                delay = max(network.latency + chance.uniform(-network.jitter, network.jitter), 0.0)
                heapq.heappush(self._queue, (min(message.stamp, now) + delay, next(self._order), message))
        arrived = []
        while self._queue and self._queue[0][0] <= now + 1e-9:
            arrived.append(heapq.heappop(self._queue)[2])
        return arrived
