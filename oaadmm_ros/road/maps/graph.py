"""A map's lanes as evenly spaced samples, and the moves between them. Lengths are in usual lane widths."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.lane import LEFT, MAX_SAMPLES, RIGHT, Lane, LanePoint, MapTooLarge
from oaadmm_ros.road.route import LaneRoom, Point, arc_lengths, interpolate

STEP = 1 / 7
CHANGES = {8.5: 14.0, 5.0: 20.0}  # the length of a change of lane, and the detour that it must save
CHANGE_EVERY = 4  # samples between the places at which one can begin
TIME_TO_LOOK, HASTE_COST = 5.0, 2.0  # a change so near the start would begin before the vehicle has seen any traffic
NARROW, NARROW_COST = 0.55, 10.0  # a lane that opens or closes is left if there is a way
CLOSED = 0.7  # round a place that is closed: less than to the next lane, but room for a car to pass
MOST_LANES = 3  # to each side, that a vehicle may use to get past something
NONE = -1


class Way(NamedTuple):
    points: np.ndarray  # rows of LanePoint
    samples: np.ndarray  # of which each was made


def _usual_width(lanes: Sequence[Lane]) -> float:
    widths = [np.median(lane.points[:, LanePoint.width]) for lane in lanes]
    if not (open_lanes := [width for width in widths if width > 0.01]):
        raise InputError("the map has no lane that a vehicle may drive")
    return float(np.median(open_lanes))


class LaneGraph:
    def __init__(self, lanes: Sequence[Lane]) -> None:
        self.lanes, self.width = lanes, _usual_width(lanes)
        stations = [arc_lengths(lane.points) for lane in lanes]
        counts = [math.ceil(along[-1] / (STEP * self.width)) + 1 for along in stations]
        if sum(counts) > MAX_SAMPLES:
            raise MapTooLarge
        even = [np.linspace(0, along[-1], max(count, 2)) for along, count in zip(stations, counts, strict=True)]
        rows = list(zip(lanes, even, stations, strict=True))
        self.points = np.concatenate([interpolate(places, along, lane.points) for lane, places, along in rows])
        self.lane_of = np.repeat(np.arange(len(lanes)), list(map(len, even)))
        firsts = np.append(0, np.cumsum(list(map(len, even)))).tolist()
        self.parts = {lane: slice(firsts[number], firsts[number + 1]) for number, lane in enumerate(lanes)}
        self.places = self.points[:, :2] @ (1, 1j)
        self._next = np.arange(len(self.points)) + 1  # NONE where the lane forks or ends
        self._beside = np.full((2, len(self.points)), NONE)
        for lane, places, along in rows:
            part = self.parts[lane]
            self._next[part.stop - 1] = self.parts[lane.successors[0]].start if len(lane.successors) == 1 else NONE
            for other, side, allowed in lane.beside:
                may = np.interp(places, along, np.broadcast_to(allowed, along.shape)) > 0.5
                _, nearest = cKDTree(self.points[self.parts[other], :2]).query(self.points[part, :2])
                self._beside[side, part] = np.where(may, self.parts[other].start + nearest, NONE)
        self._changes: dict[tuple[int, int], tuple[int, int, float]] = {}  # by its ends: side, steps and cost
        self._find_changes()
        self._moves = self._all_moves()

    def way(self, starts: Sequence[int], goals: Sequence[int], closed: Sequence[Point] = ()) -> Way | None:
        """The cheapest from any of these samples to any of those."""
        costs, before = self.reach(starts, closed)
        if not len(goals) or costs[last := goals[int(costs[list(goals)].argmin())]] == np.inf:
            return None
        nodes = [last]
        while (earlier := before.item(nodes[-1])) >= 0:
            nodes.append(earlier)
        nodes.reverse()
        samples, blends = nodes[:1], []
        for ends in itertools.pairwise(nodes):
            if ends in self._changes:
                points, passed = self._change(*ends)
                blends.append((len(samples), points))
                samples += passed
            else:
                samples.append(ends[1])
        way = Way(self.points[samples], np.array(samples))
        for first, points in blends:
            way.points[first : first + len(points)] = points
        return way

    def lane_room(self, way: Way) -> np.ndarray | None:
        """A LaneRoom for each of its points; None if it could change lanes nowhere."""
        samples, room = way.samples, np.zeros((len(way.samples), LaneRoom.size))
        if (self._beside[:, samples] == NONE).all():
            return None
        same = self.lane_of[np.minimum(samples + 1, len(self.points) - 1)] == self.lane_of[samples]
        same &= samples + 1 < len(self.points)
        headings = np.exp(1j * np.angle(self.places[samples + same] - self.places[samples + same - 1]))

        def left_of_way(others: np.ndarray) -> np.ndarray:
            return ((self.places[others] - way.points[:, :2] @ (1, 1j)) / headings).imag

        for side, column in (LEFT, LaneRoom.left), (RIGHT, LaneRoom.right):
            outermost = samples
            for _ in range(MOST_LANES):
                beside = self._beside[side, outermost]
                is_open = (beside != NONE) & (self.points[beside, LanePoint.width] > NARROW * self.width)
                outermost = np.where(is_open, beside, outermost)
            room[:, column] = left_of_way(outermost)
        # A change of lane counts to the old lane up to its last point.
        room[:, LaneRoom.middle], room[:, LaneRoom.width] = left_of_way(samples), way.points[:, LanePoint.width]
        steps = -np.diff(room[:, LaneRoom.middle], prepend=0)
        room[:, LaneRoom.shift] = np.cumsum(np.where(np.abs(steps) < NARROW * self.width / 2, steps, 0))
        return room

    def straight_on(self, start: int, distance: float) -> int:
        """Where keeping to the lane leads, by the first way at each fork. `distance` is in metres."""
        for _ in range(min(math.ceil(distance / (STEP * self.width)), len(self.points))):
            lane = self.lanes[self.lane_of[start]]
            if start + 1 < self.parts[lane].stop:
                start += 1
            elif lane.successors:
                start = self.parts[lane.successors[0]].start + 1
        return start

    def reach(self, starts: Sequence[int], closed: Sequence[Point] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The cost of getting to each sample, and the sample before it."""
        sources, targets, costs = self._moves
        changes, costs = slice(len(costs) - len(self._changes), None), costs.copy()
        at_once = np.abs(self.places[sources[changes]] - self.places[starts[0]]) < TIME_TO_LOOK * self.width
        costs[changes] += HASTE_COST * at_once
        kept = self._open_moves(closed) if closed else slice(None)
        matrix = csr_matrix((costs[kept], (sources[kept], targets[kept])), shape=(len(self.points),) * 2)
        return dijkstra(matrix, indices=list(starts), min_only=True, return_predecessors=True)[:2]

    def _all_moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        inside = np.flatnonzero(self.lane_of[1:] == self.lane_of[:-1])
        joints = {(self.parts[a].stop - 1, self.parts[b].start) for a in self.lanes for b in a.successors}
        pairs = np.concatenate((np.column_stack((inside, inside + 1)), np.reshape(sorted(joints), (-1, 2))))
        sources, targets = pairs.astype(int).T
        costs = np.abs(self.places[targets] - self.places[sources]) / self.width + 1e-9
        costs[self.points[sources, LanePoint.width] < NARROW * self.width] *= NARROW_COST
        changes = np.reshape([(*ends, cost) for ends, (*_, cost) in self._changes.items()], (-1, 3))
        (first, last), prices = changes[:, :2].astype(int).T, changes[:, 2]
        return np.append(sources, first), np.append(targets, last), np.append(costs, prices)

    def _find_changes(self) -> None:
        """All starts are walked at once. Both lanes have to run on side by side, with the marking open."""
        for side in LEFT, RIGHT:
            starts = here = np.flatnonzero(self._beside[side] != NONE)[::CHANGE_EVERY]
            driven, steps = np.zeros(len(starts)), 0
            while len(starts) and steps < 3 * max(CHANGES) / STEP:
                onward = self._next[here]
                going = (onward != NONE) & (self._beside[side, onward] != NONE) & (driven < max(CHANGES))
                starts, before, here, steps = starts[going], driven[going], here[going], steps + 1
                driven = before + np.abs(self.places[onward[going]] - self.places[here]) / self.width
                here = onward[going]
                for length, saving in CHANGES.items():
                    done = (before < length) & (length <= driven)
                    for ends in zip(starts[done].tolist(), self._beside[side, here[done]].tolist(), strict=True):
                        self._changes[ends] = side, steps, length + saving

    def _change(self, start: int, end: int) -> tuple[np.ndarray, list[int]]:
        """One lane blended into the other, after the first sample."""
        side, steps, _ = self._changes[start, end]
        old = [start]
        for _ in range(steps):
            old.append(self._next.item(old[-1]))
        new, along = self._beside[side, old], arc_lengths(self.points[old])
        # Only sideways: the nearest sample of the other lane may lie a little ahead or behind.
        shift, onward = self.points[new] - self.points[old], np.minimum(new + 1, len(self.points) - 1)
        same = self.lane_of[onward] == self.lane_of[new]
        heading = np.exp(1j * np.angle(self.places[new + same] - self.places[new + same - 1]))
        across = 1j * heading * ((shift[:, :2] @ (1, 1j)) / heading).imag
        shift[:, LanePoint.x], shift[:, LanePoint.y] = across.real, across.imag
        points = self.points[old] + shift * (1 - np.cos(math.pi * along / along[-1]))[:, None] / 2
        points[:, LanePoint.width] = np.maximum(self.points[old, LanePoint.width], self.points[new, LanePoint.width])
        points[:, LanePoint.speed_limit] = self.points[np.array([old, new]), LanePoint.speed_limit].min(axis=0)
        return points[1:], [*old[1:-1], end]

    def _open_moves(self, closed: Sequence[Point]) -> np.ndarray:
        sources, targets, _ = self._moves
        kept = np.ones(len(sources), bool)
        for x, y, *height in closed:
            distances = np.abs(self.places - complex(x, y)) / self.width
            if height:
                distances[np.abs(self.points[:, LanePoint.z] - height[0]) > self.width] = np.inf
            kept &= distances[targets] >= CLOSED
            for move in np.flatnonzero(kept & (distances[sources] < max(CHANGES) + 2)).tolist():
                if (ends := (sources.item(move), targets.item(move))) in self._changes:
                    kept[move] = np.hypot(*(self._change(*ends)[0][:, :2] - (x, y)).T).min() >= CLOSED * self.width
        return kept
