"""No tickets fit a closed ring of vehicles, each ahead of the next. There the nearer to a crossing goes first."""

from collections.abc import Collection, Iterator

from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay

CHASE = 30  # rises of a wish that the ticket never caught up with; it takes a cycle to make so many
INSIDE = 2
JUNCTION = 8.0  # m within which zones count as one crossing, so that vehicles do not each take one and block the next
FAR = 1e6  # m


def _entries(right: RightOfWay) -> tuple[float, float]:
    """Where the zone begins on the own path and on the neighbour's."""
    return right.zone.following.hold_list[0], right.zone.leading.hold_list[0]


def _crossings(pair: PairConflicts, station: float) -> Iterator[float]:
    """How far it is to where the own path crosses or joins the neighbour's. Sharing a lane already does not count."""
    for right in pair.present:
        zone, (own, theirs) = right.zone, _entries(right)
        entered = max(station - own, pair.neighbour.message.station - theirs)
        in_one_lane = zone.same_way and (entered > JUNCTION or zone.at_a_start)
        if station <= zone.ends[0] and not in_one_lane:
            yield own - station


def _rank(to_zone: float, to_next_crossing: float) -> float:
    """A vehicle that has another crossing to pass first may be held up there, so it ranks after those that have not."""
    return to_next_crossing if to_zone < to_next_crossing + JUNCTION else FAR + to_zone


class Ring:
    """`level` and `distance` are the fields `ring` and `distance` of msg/Negotiation.msg."""

    def __init__(self) -> None:
        self.level = self._rises = 0
        self.distance = self._station = self._wish = 0.0

    def update(self, everyone: Collection[PairConflicts], station: float, ticket: float, wish: float) -> None:
        self._rises = 0 if ticket == wish else self._rises + (wish > self._wish)
        self._station, self._wish = station, wish
        self.level = (
            INSIDE if self._rises > CHASE else int(INSIDE in [pair.neighbour.message.ring for pair in everyone])
        )
        self.distance = (
            min([FAR, *(far for pair in everyone for far in _crossings(pair, station))]) if self.level else 0.0
        )

    @property
    def blocking(self) -> bool:
        """The vehicle is inside a crossing of the ring, where waiting for a run-up could stop everyone for good."""
        return self.distance < 0

    def behind(self, pair: PairConflicts, right: RightOfWay) -> bool | None:
        """Whether the neighbour goes first in this zone; None leaves that to the tickets."""
        other = pair.neighbour.message
        if not (self.level and other.ring):
            return None
        own, theirs = _entries(right)
        own, theirs = _rank(own - self._station, self.distance), _rank(theirs - other.station, other.distance)
        return None if own == theirs else theirs < own
