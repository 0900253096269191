"""Zones: the stretches where two paths come too close for both bodies at once."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oaadmm_ros.native.layouts import Cell, CellPair, Spans
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.packing import span
from oaadmm_ros.road.cells import are_touching
from oaadmm_ros.road.levels import cells_apart
from oaadmm_ros.road.path import MAX_POSES, OVERHANG, Path

HEAD_ON, SAME_WAY = -0.85, 0.7  # cosines between two headings
_OWN, _OTHER = span(Spans.own_start, Spans.own_end), span(Spans.other_start, Spans.other_end)
_GROUP = 8  # cells that the first, coarse look takes together
_ROWS, _COLUMNS = np.indices((_GROUP, _GROUP)).reshape(2, -1)
_MIDDLES = np.arange(_GROUP // 2, MAX_POSES, _GROUP)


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
        order = holds.argsort()
        holds, releases = holds[order], np.maximum.accumulate(releases[order])
        rising = np.ones(len(holds), dtype=bool)
        rising[1:] = releases[1:] > releases[:-1]
        return cls(holds[rising], releases[rising])

    @classmethod
    def wall(cls, station: float) -> "YieldBoundary":
        """A hold that is never released."""
        return cls(np.array([station]), np.array([1e12]))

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
    spans: np.ndarray  # the Spans, in stations, of each pair of touching cells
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
        return float(self.spans[:, Spans.own_end].max()), float(self.spans[:, Spans.other_end].max())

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

    @property
    def head_on(self) -> bool:
        return self.alignment < HEAD_ON

    @property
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


def _near_cells(own: Path, other: Path) -> tuple[np.ndarray, np.ndarray]:
    (centres, radius), (other_centres, other_radius) = own.discs, other.discs
    reach = radius + other_radius
    spread = _GROUP / 2 * (own.longest_step + other.longest_step)
    middles, other_middles = (
        c.take(_MIDDLES[: (len(c) - 1) // _GROUP + 1], mode="clip") for c in (centres, other_centres)
    )
    rows, columns = np.nonzero(np.abs(middles[:, None] - other_middles) < reach + spread)
    if not len(rows):
        return rows, columns
    rows, columns = (rows[:, None] * _GROUP + _ROWS).ravel(), (columns[:, None] * _GROUP + _COLUMNS).ravel()
    near = np.abs(centres.take(rows, mode="clip") - other_centres.take(columns, mode="clip")) < reach
    near &= (rows < len(centres)) & (columns < len(other_centres))
    return rows[near], columns[near]


def _clusters(rows: np.ndarray, columns: np.ndarray, members: np.ndarray) -> Iterator[np.ndarray]:
    """Splits touching cells wherever a cell of either path touches nothing, and between the laps of a loop."""
    i, j = rows[members], columns[members]
    for indices in (i, j, i - j, i + j):
        lowest = indices.min()
        used = np.bincount(indices - lowest)
        if not used.all():
            before = indices < lowest + used.argmin()
            yield from _clusters(rows, columns, members[before])
            yield from _clusters(rows, columns, members[~before])
            return
    yield members


def find_zones(own: Path, other: Path) -> list[ConflictZone]:
    """Swapping the arguments gives the same zones, seen from the other side."""
    rows, columns = _near_cells(own, other)
    if len(own.heights) and len(other.heights):
        level = ~cells_apart(own, other, rows, columns)
        rows, columns = rows[level], columns[level]
    if not len(rows):
        return []
    pairs = np.concatenate((own.cells.take(rows, axis=0), other.cells.take(columns, axis=0)), axis=1)
    parts = kernel("swept_overlap")(pairs)
    touching = np.flatnonzero(are_touching(parts))
    if not len(touching):
        return []
    rows, columns, spans, pairs = rows[touching], columns[touching], parts[touching], pairs[touching]
    for path, cells, part in ((own, rows, spans[:, _OWN]), (other, columns, spans[:, _OTHER])):
        from_first_pose = (cells == 0) & (part[:, 0] <= 0)
        part *= path.steps[cells, None]
        part += path.stations[cells, None]
        # No path says where its vehicle came from. Were the zone to begin at the first pose, one standing there
        # would seem to be holding just short of it.
        part[from_first_pose, 0] -= OVERHANG * path.scale
    (cos, sin), (other_cos, other_sin) = (pairs[:, cell][:, Cell.heading].T for cell in (CellPair.own, CellPair.other))
    alignment = cos * other_cos + sin * other_sin
    zones = []
    for members in _clusters(rows, columns, np.arange(len(rows))):
        i, j = rows[members], columns[members]
        extents = (int(i.min()), int(i.max())), (int(j.min()), int(j.max()))
        mean_alignment = float(alignment[members].sum()) / len(members)
        zones.append(ConflictZone(*extents, spans[members], mean_alignment, own.length + other.length))
    return zones
