"""Finds those who walk among a laser's hits, and follows them. Lengths in capitals are true metres."""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.messages import ObjectRow, Objects, Scan

SAME_BODY, STRIDE = 0.25, 0.55  # between two hits on it, and between the middles of two legs
THINNEST, WIDEST = 0.35, 1.8  # the latter is for two or three side by side
FEWEST_HITS, MOST = 3, 32  # on a body, and the nearest bodies that are followed
JITTER, FASTEST = 0.25, 2.5  # and m/s, within which a body is recognised in the next scan
WINDOW, SHORTEST, FORGOTTEN = 0.45, 0.25, 0.5  # s: over which a velocity is taken, and out of sight
WALKS, STANDS = 0.4, 0.2  # m/s
ELSEWHERE, MOVED_SHARE = 0.1, 0.3  # so far from every hit of the other time, for this share of the hits
NEXT_BEAM = 0.06  # rad


@dataclass(eq=False, slots=True)
class _Body:
    key: int
    sightings: deque[tuple[float, complex, np.ndarray]]  # the stamp, the middle and the hits
    velocity: complex = 0j
    walks: bool = False

    def expected(self, stamp: float) -> complex:
        seen_at, middle, _ = self.sightings[-1]
        return middle + self.velocity * (stamp - seen_at)


def _outline(hits: np.ndarray) -> tuple[complex, float, float]:
    """The middle, the extent and the direction of the line between the two hits that are furthest apart."""
    first = hits.item(np.abs(hits - hits.mean()).argmax())
    last = hits.item(np.abs(hits - first).argmax())
    return (first + last) / 2, abs(last - first), cmath.phase(last - first)


def _is_whole(hits: np.ndarray, own: np.ndarray, eye: complex, metre: float) -> bool:
    """Nothing nearer hides an end of it. What shows through a gap seems to move as the vehicle does."""
    ends, beside = hits[own[[0, -1]]] - eye, hits.take(own[[0, -1]] + (-1, 1), mode="wrap") - eye
    adjacent = np.abs(np.angle(beside * ends.conj())) < NEXT_BEAM
    return not (adjacent & (np.abs(beside) < np.abs(ends) - ELSEWHERE * metre)).any()


def _has_moved(before: np.ndarray, now: np.ndarray, metre: float) -> bool:
    """It has left one place and come to another. A thing that turns another side to the laser does only the second."""
    far = np.abs(before[:, None] - now) > ELSEWHERE * metre
    return bool(min(far.all(axis=0).mean(), far.all(axis=1).mean()) >= MOVED_SHARE)


class Walkers:
    def __init__(self, metre: float, ids: Iterator[int]) -> None:
        self._metre, self._new_ids, self._bodies = metre, ids, list[_Body]()

    def among(self, scan: Scan, unexplained: np.ndarray, eye: complex) -> tuple[Objects, np.ndarray]:
        """Those who have been seen to walk, and the places in the scan of the `unexplained` hits that are left."""
        groups = self._groups(scan.hits, unexplained, eye)
        middles = [_outline(scan.hits[own])[0] for own in groups]
        self._bodies = [body for body in self._bodies if 0 < scan.stamp - body.sightings[-1][0] < FORGOTTEN]
        ids, rows = [], []
        for own, middle, body in zip(groups, middles, self._recognised(middles, scan.stamp), strict=True):
            self._follow(body, scan, own, middle, eye)
            if body.walks:
                ids.append(body.key)
                rows.append(self._row(body, scan.hits[own], eye))
                unexplained = np.setdiff1d(unexplained, own, assume_unique=True)
        return Objects(ids, np.reshape(rows, (-1, ObjectRow.size)), people=ids), unexplained

    def _groups(self, hits: np.ndarray, places: np.ndarray, eye: complex) -> list[np.ndarray]:
        """The places of the hits on each body that is small enough."""
        metre, groups = self._metre, list[np.ndarray]()
        runs = np.split(places, np.flatnonzero(np.abs(np.diff(hits[places])) > SAME_BODY * metre) + 1)
        runs = [run for run in runs if len(run) and abs(hits.item(run[0]) - hits.item(run[-1])) < WIDEST * metre]
        runs = sorted(runs, key=lambda run: abs(hits.item(run[0]) - eye))[: 2 * MOST]
        middles = np.array([(hits.item(run[0]) + hits.item(run[-1])) / 2 for run in runs])
        free = np.ones(len(runs), bool)
        for number in (number for number in range(len(runs)) if free[number]):
            legs = np.flatnonzero(free & (np.abs(middles - middles[number]) < STRIDE * metre))
            free[legs] = False
            groups.append(np.sort(np.concatenate([runs[leg] for leg in legs])))
        return [own for own in groups[:MOST] if len(own) >= FEWEST_HITS and _outline(hits[own])[1] < WIDEST * metre]

    def _recognised(self, middles: list[complex], stamp: float) -> list[_Body]:
        """The nearest pairs first. What is left over is new."""
        known, found = self._bodies[:], dict[int, _Body]()
        misses = np.abs(np.array(middles)[:, None] - [body.expected(stamp) for body in known])
        gates = [self._metre * (JITTER + FASTEST * (stamp - body.sightings[-1][0])) for body in known]
        for number, other in sorted(np.argwhere(misses < gates).tolist(), key=lambda pair: misses.item(*pair)):
            if number not in found and known[other] not in found.values():
                found[number] = known[other]
        for number in range(len(middles)):
            if number not in found:
                found[number] = _Body(next(self._new_ids), deque())
                self._bodies.append(found[number])
        return [found[number] for number in range(len(middles))]

    def _follow(self, body: _Body, scan: Scan, own: np.ndarray, middle: complex, eye: complex) -> None:
        metre, sightings = self._metre, body.sightings
        sightings.append((scan.stamp, middle, scan.hits[own]))
        while len(sightings) > 2 and scan.stamp - sightings[1][0] >= WINDOW:
            sightings.popleft()
        since, then, before = sightings[0]
        if scan.stamp - since < SHORTEST:
            return
        body.velocity = (middle - then) / (scan.stamp - since)
        body.velocity *= min(FASTEST * metre / (abs(body.velocity) + 1e-9), 1.0)
        if not body.walks and abs(body.velocity) > WALKS * metre:
            body.walks = _is_whole(scan.hits, own, eye, metre) and _has_moved(before, scan.hits[own], metre)

    def _row(self, body: _Body, hits: np.ndarray, eye: complex) -> list[float]:
        """The laser shows only the near side."""
        (middle, extent, yaw), thinnest = _outline(hits), THINNEST * self._metre
        centre = middle + cmath.rect(thinnest / 4, cmath.phase(middle - eye))
        velocity = body.velocity * (abs(body.velocity) > STANDS * self._metre)
        length = max(extent, thinnest)
        return [centre.real, centre.imag, math.remainder(yaw, math.pi), velocity.real, velocity.imag, length, thinnest]
