"""Zones: the stretches where two paths come too close for both bodies at once."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oaadmm_ros.native.layouts import Spans, Touch
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.road.levels import cells_apart
from oaadmm_ros.road.path import MAX_POSES, OVERHANG, Path

HEAD_ON, SAME_WAY = -0.85, 0.7  # cosines between two headings
USUAL_TOUCHES = 4096  # pairs of cells; with more, the search runs twice


class YieldBoundary:
    """What following means in a zone: do not pass `holds[k]` until the leader has passed `releases[k]`.

    Both rise. Holds are stations of the follower's path, releases of the leader's.
    """

    def __init__(self, holds: np.ndarray, releases: np.ndarray) -> None:
        self.holds, self.releases = holds, releases
        # Lists, because the safety check reads single values.
        self.hold_list: list[float] = holds.tolist()
        self.release_list: list[float] = releases.tolist()

    @classmethod
    def covering(cls, holds: np.ndarray, releases: np.ndarray) -> "YieldBoundary":
        """Keeps only the pairs that no other pair implies."""
        pairs = np.array((holds, releases), float)
        kept = loop("cover")(address(pairs), len(holds))
        return cls(*pairs[:, :kept].copy())

    @classmethod
    def wall(cls, station: float) -> "YieldBoundary":
        """A hold that is never released."""
        return cls(np.array([station]), np.array([1e12]))

    @cached_property
    def table(self) -> tuple[int, int]:
        """For native/loops: the address of the holds, which the releases follow, and how many there are of each."""
        self._pairs = np.array((self.holds, self.releases), float)
        return address(self._pairs), len(self.holds)

    def hold(self, leader_station: float) -> float:
        """How far the follower may go while the leader stands at this station."""
        step = bisect_right(self.release_list, leader_station)
        return self.hold_list[step] if step < len(self.hold_list) else np.inf

    def release(self, station: float) -> float:
        """Where the leader has to be for the follower to get to about this station."""
        return self.release_list[max(bisect_left(self.hold_list, station) - 1, 0)]

    def between(self, first: float, last: float) -> slice:
        """The steps whose holds lie between two stations."""
        return slice(bisect_left(self.hold_list, first), bisect_left(self.hold_list, last))


@dataclass(eq=False)
class ConflictZone:
    own_cells: tuple[int, int]  # the first and the last
    other_cells: tuple[int, int]
    spans: np.ndarray  # rows of Touch
    alignment: float  # 1 where both drive the same way, -1 where they meet head-on
    lengths: float  # of the two bodies together

    @cached_property
    def following(self) -> YieldBoundary:
        return YieldBoundary.covering(self.spans[:, Spans.own_start], self.spans[:, Spans.other_end])

    @cached_property
    def leading(self) -> YieldBoundary:
        """The other vehicle's boundary when it follows."""
        return YieldBoundary.covering(self.spans[:, Spans.other_start], self.spans[:, Spans.own_end])

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Once either vehicle has passed its end, the zone no longer matters."""
        return self.leading.release_list[-1], self.following.release_list[-1]

    @cached_property
    def entries(self) -> tuple[float, float]:
        return self.following.hold_list[0], self.leading.hold_list[0]

    @cached_property
    def clears(self) -> tuple[float, float]:
        """Where each vehicle has got across the other's way, or into the lane that they share."""
        (own, other), merging = self.entries, self.lengths if self.same_way else np.inf
        return min(own + merging, self.ends[0]), min(other + merging, self.ends[1])

    @cached_property
    def in_one_lane(self) -> bool:
        """The paths neither cross nor merge here, but run together from the start of one."""
        return self.same_way and self.at_a_start

    def contains(self, own: float, other: float) -> bool:
        spans = self.spans
        inside = (spans[:, Spans.own_start] <= own) & (own <= spans[:, Spans.own_end])
        return bool((inside & (spans[:, Spans.other_start] <= other) & (other <= spans[:, Spans.other_end])).any())

    @cached_property
    def head_on(self) -> bool:
        return self.alignment < HEAD_ON

    @cached_property
    def same_way(self) -> bool:
        return self.alignment > SAME_WAY

    @property
    def at_a_start(self) -> bool:
        """One of the two paths starts inside it."""
        return 0 in (self.own_cells[0], self.other_cells[0])

    @property
    def trailing(self) -> bool:
        """The other path starts on the own one, so the two are already in one lane."""
        return self.same_way and self.other_cells[0] == 0


def _touches(own: Path, other: Path) -> np.ndarray:
    """A Touch for each pair of cells that touch.

    No path says where its vehicle came from. Were a zone to begin at the first pose, one standing there would seem
    to be holding just short of it. So it begins OVERHANG before.
    """
    paths = [(address(p.cells), address(p.stations), len(p.cells), OVERHANG * p.scale) for p in (own, other)]
    room, count = 0, USUAL_TOUCHES
    while count > room:
        touches = np.empty((room := count, Touch.size))
        reach = own.cell_radius + other.cell_radius
        count = loop("touching_cells")(address(touches), room, *paths[0], *paths[1], reach, other.longest_step)
    return touches[:count].copy()


def _clusters(touches: np.ndarray) -> Iterator[tuple[tuple[int, int], tuple[int, int], np.ndarray]]:
    """Splits them wherever a cell of either path touches nothing, and between the laps of a loop.

    Each part comes after its first and last cell on each path.
    """
    i, j, extents = touches[:, Touch.own_cell].astype(int), touches[:, Touch.other_cell].astype(int), []
    for indices in (i, j, i - j + MAX_POSES, i + j):
        used = np.bincount(indices).nonzero()[0]
        extents.append((first := used.item(0), used.item(-1)))
        if used.item(-1) - first >= len(used):
            before = indices <= used[(np.diff(used) > 1).argmax()]
            yield from _clusters(touches[before])
            yield from _clusters(touches[~before])
            return
    yield extents[0], extents[1], touches


def find_zones(own: Path, other: Path) -> list[ConflictZone]:
    """Swapping the arguments gives the same zones, seen from the other side."""
    touches = _touches(own, other)
    if len(own.heights) and len(other.heights):
        touches = touches[~cells_apart(own, other, *touches[:, [Touch.own_cell, Touch.other_cell]].astype(int).T)]
    return [
        ConflictZone(cells, others, part, float(part[:, Touch.alignment].sum()) / len(part), own.length + other.length)
        for cells, others, part in (_clusters(touches) if len(touches) else ())
    ]
