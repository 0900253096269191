"""The path that this vehicle has promised to keep to, and the one that it offers instead."""

from dataclasses import dataclass, field

from oaadmm_ros.road.path import Path

MOST_PROMISES = 256


@dataclass(frozen=True, eq=False)
class Offer:
    """A path that the planner asks to take up. It is the present one up to the station `fork`."""

    path: Path
    fork: float
    made_at: float
    needed: bool  # it is worth taking without the word of a neighbour that does not answer
    off_route: bool  # it leaves the road that the neighbours have been told of


@dataclass(eq=False, slots=True)
class Commitment:
    path: Path
    offer: Offer | None = None
    # By zone: the count that it had given to a neighbour from which it has parted. That may still be on its way.
    promised: dict[int, int] = field(default_factory=dict)

    def remember(self, promises: dict[int, int]) -> None:
        self.promised = dict(list((self.promised | promises).items())[-MOST_PROMISES:])

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path, self.offer.path) if self.offer else (self.path,)
