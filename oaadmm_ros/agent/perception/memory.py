"""Keeps each object, and its id, while the tracker loses it or gives it a new one."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.messages import NO_OBJECTS, ObjectRow, Objects
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import LONGEST_GAP
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.sight import free_shares

SAME_PLACE, WANDERING = 0.5, 1.0  # true metres beside half its width, and m/s while it is not seen
SAME_SIZE = 2.0  # the largest ratio of two lengths
MOST_LOST = 256


@dataclass(slots=True)
class _Lost:
    row: np.ndarray  # an ObjectRow, moved on to the present
    height: float
    unseen: float = 0.0  # s
    missed: float = 0.0  # s for which its place has been seen to be empty


class Memory:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._last, self._now = vehicle, NO_OBJECTS, -math.inf
        self._first_ids: dict[int, int] = {}  # by the tracker's present ones, where they differ
        self._lost: dict[int, _Lost] = {}

    @property
    def unseen(self) -> dict[int, float]:
        """For how long each of the remembered ones has been."""
        return {key: lost.unseen for key, lost in self._lost.items()}

    def completed(self, objects: Objects, situation: Situation, floor: Floor | None) -> Objects:
        """Each with the id that it had first, and with those that are only remembered."""
        elapsed, self._now, given = min(situation.now - self._now, LONGEST_GAP), situation.now, objects.ids
        ids = [self._first_ids.get(key, key) for key in given] if self._first_ids else list(given)
        if self._first_ids and len(set(ids)) < len(ids):
            ids = list(given)  # one that was taken for another has come back
        if self._lost or self._first_ids or ids != self._last.ids:
            known = {*self._last.ids, *self._lost}
            self._note_losses(ids, elapsed)
            ids = self._recognised(ids, known, objects)
            kept = {key: first for key, first in self._first_ids.items() if first in self._lost}
            self._first_ids = kept | {key: first for key, first in zip(given, ids, strict=True) if key != first}
        people = [self._first_ids.get(key, key) for key in objects.people]
        self._last = objects = objects._replace(ids=ids, people=people)
        if self._lost:
            self._forget(objects, complex(situation.state.x, situation.state.y), floor, elapsed)
        if not (lost := self._lost):
            return objects
        return objects.with_more(
            list(lost), np.array([o.row for o in lost.values()]), [o.height for o in lost.values()]
        )

    def _note_losses(self, ids: list[int], elapsed: float) -> None:
        last, present = self._last, set(ids)
        for place, key in enumerate(last.ids):
            if key not in present and len(self._lost) < MOST_LOST and np.isfinite(row := last.boxes[place]).all():
                self._lost[key] = _Lost(row.copy(), math.nan if last.heights is None else last.heights.item(place))
        self._lost = {key: lost for key, lost in self._lost.items() if key not in present}
        for lost in self._lost.values():
            lost.row[XY] += elapsed * lost.row[ObjectRow.velocity]
            lost.unseen += elapsed

    def _recognised(self, ids: list[int], known: set[int], objects: Objects) -> list[int]:
        """Pairs new ids with lost ones, the nearest first."""
        pairs, metre = [], 1 / self._vehicle.unit
        for place in (place for place, key in enumerate(ids) if key not in known) if self._lost else ():
            x, y, *_, length, width = objects.boxes[place].tolist()
            for key, lost in self._lost.items():
                miss, its_length = math.dist((x, y), lost.row[XY]), lost.row.item(ObjectRow.length)
                near = miss < width / 2 + min(metre, length) * SAME_PLACE + metre * WANDERING * lost.unseen
                if near and length <= SAME_SIZE * its_length and its_length <= SAME_SIZE * length:
                    pairs.append((miss, place, key))
        taken = set()
        for _, place, key in sorted(pairs):
            if key in self._lost and place not in taken:
                ids[place] = key
                taken.add(place)
                del self._lost[key]
        return ids

    def _forget(self, objects: Objects, eye: complex, floor: Floor | None, elapsed: float) -> None:
        vehicle, in_sight = self._vehicle, [True] * len(self._lost)
        if vehicle.occlusion:
            places = np.array([complex(*lost.row[XY]) for lost in self._lost.values()])
            in_sight = (free_shares(eye, places, objects.bodies, floor) == 1).tolist()
        for (key, lost), is_in_sight in zip(list(self._lost.items()), in_sight, strict=True):
            lost.missed += elapsed * is_in_sight
            if lost.missed > vehicle.max_dropout or lost.unseen > max(vehicle.object_memory, vehicle.max_dropout):
                del self._lost[key]
