"""The right of way in one zone, as one of its two vehicles knows it. Each transition is a rule of docs/safety.md."""

from dataclasses import dataclass
from enum import Enum

from oaadmm_ros.road.zones import ConflictZone


class Role(Enum):
    OFFERED = "offered"  # the zone lies on a path that is only proposed
    OPEN = "open"  # nobody has given way, so this vehicle keeps out
    AHEAD = "ahead"  # nobody has given way, but the neighbour is certain to be keeping out
    YIELDS = "yields"
    LEADS = "leads"


# Looking a member up in its class takes several times as long, and the roles are read for every zone in every period.
OFFERED, OPEN, AHEAD, YIELDS, LEADS = Role


@dataclass(eq=False, slots=True)
class RightOfWay:
    """`given` and `received` only rise, and each side's `received` is a count that the other side has reached.

    So both cannot exceed each other, whatever happens to the messages.
    """

    zone: ConflictZone
    key: int
    role: Role = OFFERED
    given: int = 0
    received: int = 0
    # These two steer the passing order. Safety does not depend on them.
    cannot_yield: bool = False
    peer_cannot_yield: bool = False

    @property
    def leads(self) -> bool:
        return self.role is LEADS

    @property
    def yields(self) -> bool:
        return self.role is YIELDS

    @property
    def goes_first(self) -> bool:
        return self.role is LEADS or self.role is AHEAD

    @property
    def keeps_out(self) -> bool:
        return self.role is YIELDS or self.role is OPEN

    def come_into_force(self) -> None:
        """Rule 1: both vehicles may be on the zone's paths."""
        if self.role is OFFERED:
            self.role = OPEN

    def stay_ahead(self) -> None:
        """Rule 2: the neighbour is already held behind this vehicle."""
        if self.role is OPEN and self.given == 0:
            self.role = AHEAD

    def fall_back(self) -> None:
        """Rule 8: it is no longer held, and may take up the path that it has proposed."""
        if self.role is AHEAD:
            self.role = OPEN

    def give_way(self) -> None:
        """Rule 3: only while this vehicle can follow."""
        self.role, self.given, self.cannot_yield = YIELDS, self.received + 1, False

    def hear(self, their_given: int, their_received: int) -> None:
        if their_given <= self.received and their_received <= self.given:
            return
        self.received = max(self.received, their_given)
        if their_received > self.given:
            # Rule 6: it counts on a promise that this vehicle has forgotten. Level counts withdraw that.
            self.given, self.received = their_received, max(self.received, their_received)
        # Rule 4: it has given way. Rule 5: both did at once.
        self.role = LEADS if self.received > self.given else OPEN
