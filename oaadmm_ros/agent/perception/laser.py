"""Makes people and standing objects of a laser's hits, but for those that the map or a neighbour explains."""

import itertools
import math
from collections.abc import Collection, Iterator

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.messages import NO_OBJECTS, ObjectRow, Objects, Scan, State
from oaadmm_ros.agent.perception.walkers import Walkers
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.shapes import boxes_at, gaps

FIRST_ID = 1 << 40  # beyond those of `objects`
NOISE = 0.1  # m of a hit, beside what the localiser adds
APART, LONGEST, THICKEST = 0.8, 4.0, 0.3  # m: between two objects, and the most of one
THINNEST, SAME_OBJECT = 0.05, 1.0  # m
MOST = 24  # objects, the nearest
SWEPT_POSES = 4


def _pieces(hits: np.ndarray) -> Iterator[list[float]]:
    """Rows of ObjectRow that cover a run of hits."""
    yaw = float(np.angle(hits[-1] - hits[0]))
    seen = (hits - hits[0]) * np.exp(-1j * yaw)
    low, high = complex(seen.real.min(), seen.imag.min()), complex(seen.real.max(), seen.imag.max())
    if len(hits) > 2 and ((high - low).imag > THICKEST or (high - low).real > LONGEST):
        cut = int(np.abs(seen.imag).argmax()) if (high - low).imag > THICKEST else len(hits) // 2
        yield from _pieces(hits[: cut + 1])
        yield from _pieces(hits[cut:])
    else:
        middle = hits[0] + (low + high) / 2 * np.exp(1j * yaw)
        yield [middle.real, middle.imag, yaw, 0, 0, (high - low).real + THINNEST, (high - low).imag + THINNEST]


def _as_boxes(hits: np.ndarray) -> np.ndarray:
    return boxes_at(np.column_stack((hits.real, hits.imag, 0 * hits.real)), 0.0, 0.0)


class Laser:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._new_ids = vehicle, itertools.count(FIRST_ID)
        self._stamp, self._ids, self._rows = math.nan, list[int](), np.empty((0, ObjectRow.size))
        self._walkers, self._people = Walkers(1 / vehicle.unit, self._new_ids), NO_OBJECTS

    def look(self, scan: Scan, state: State, floor: Floor | None, neighbours: Collection[Neighbour]) -> None:
        if scan.stamp != self._stamp:
            self._stamp, eye, left = scan.stamp, complex(state.x, state.y), self._unexplained(scan, floor, neighbours)
            if self._vehicle.person_speed:
                self._people, left = self._walkers.among(scan, left, eye)
            self._group(scan.hits[left], eye)

    def with_people(self, objects: Objects, age: float) -> Objects:
        """`age` is the scan's."""
        if not (ids := self._people.ids):
            return objects
        objects = objects.with_more(ids, self._people.aged(age).boxes)
        return objects._replace(people=[*objects.people, *ids], age=max(objects.age * objects.complete, age))

    def with_things(self, objects: Objects) -> Objects:
        return objects.with_more(self._ids, self._rows)

    def _unexplained(self, scan: Scan, floor: Floor | None, neighbours: Collection[Neighbour]) -> np.ndarray:
        """Their places in the scan. A neighbour that does not answer may be anywhere, so its hits count."""
        hits, error, left = scan.hits, self._vehicle.tracking_error + NOISE, np.ones(len(scan.hits), bool)
        if floor:
            left = floor.gaps(_as_boxes(hits), error + floor.resolution) >= error + floor.resolution
        for neighbour in (n for n in neighbours if n.silence < UNANSWERED):
            m, path = neighbour.message, neighbour.path
            back, on = m.speed * scan.age, m.speed * (neighbour.latency + neighbour.silence)
            poses = np.array([path.pose_at(station) for station in m.station + np.linspace(-back, on, SWEPT_POSES)])
            if len(near := np.flatnonzero(np.abs(hits - complex(m.x, m.y)) < path.length + back + on + 2 * error)):
                found = gaps(_as_boxes(hits[near])[:, None], boxes_at(poses, path.length, path.width))
                left[near[found.min(axis=1) < error + path.margin]] = False
        return np.flatnonzero(left)

    def _group(self, hits: np.ndarray, place: complex) -> None:
        """An object keeps the id of the one that stood there, since a new one is at first only braked for."""
        runs = np.split(hits, np.flatnonzero(np.abs(np.diff(hits)) > APART) + 1) if len(hits) else []
        nearest = sorted(runs, key=lambda run: np.abs(run - place).min())[:MOST]
        rows = np.reshape([row for run in nearest for row in _pieces(run)], (-1, ObjectRow.size))
        rows = rows[np.argsort(np.abs(rows[:, XY] @ (1, 1j) - place) - rows[:, ObjectRow.length] / 2)[:MOST]]
        before, ids = dict(zip(self._ids, (self._rows[:, XY] @ (1, 1j)).tolist(), strict=True)), []
        for middle in (rows[:, XY] @ (1, 1j)).tolist():
            miss, key = min(((abs(middle - there), key) for key, there in before.items()), default=(math.inf, 0))
            ids.append(key if miss < SAME_OBJECT else next(self._new_ids))
            before.pop(ids[-1], None)
        self._ids, self._rows = ids, rows
