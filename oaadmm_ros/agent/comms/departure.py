"""All that remains of an agent once its vehicle has left the road."""

from collections.abc import Sequence
from dataclasses import replace

from oaadmm_ros.agent.comms.regions import regions_within
from oaadmm_ros.agent.messages import COMPLETE_EVERY, FURTHEST, Negotiation

GOODBYES = 20


class Departure:
    def __init__(self, last: Negotiation | None) -> None:
        self._goodbye = None if last is None else replace(last, departed=True, paths=(), links={}, reservations=None)
        self._said = 0

    def say(self, stamp: float, messages: Sequence[Negotiation]) -> Negotiation | None:
        """Goodbye for a second, and after that to anyone who missed it and would otherwise wait for ever."""
        if (goodbye := self._goodbye) is None:
            return None
        askers = [m for m in messages if goodbye.incarnation in m.links and abs(m.x) + abs(m.y) < FURTHEST]
        if self._said >= GOODBYES and not askers:
            return None
        brief, self._said = self._said % COMPLETE_EVERY > 0, self._said + 1
        regions = goodbye.regions.union(*(regions_within(m.x, m.y, 0.0) for m in askers))
        return replace(goodbye, stamp=stamp, sequence=goodbye.sequence + self._said, regions=regions, brief=brief)
