"""Where somebody could be hidden, about to step out. Lengths in capitals are true metres."""

import math

import numpy as np

from oaadmm_ros.native.layouts import Box
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.road.sight import centres_of, corners_of, free_shares

RADIUS = 0.2  # of the smallest person who is allowed for
SQUEEZE = 0.7  # of that, for which there has to be room
PLACES = 14  # side by side along the edge of a shadow, from the corner on
RAYS = 360
_DIRECTIONS = np.exp(2j * math.pi * np.arange(RAYS) / RAYS)


def _behind_bodies(eye: complex, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners at which the shadows begin, and for each whether the shadow lies to the left (1) or right (-1)."""
    corners = corners_of(boxes)
    bearings = np.angle((corners - eye) * (centres_of(boxes) - eye).conj()[:, None])
    rows = np.arange(len(boxes))
    edges = np.append(corners[rows, bearings.argmin(axis=1)], corners[rows, bearings.argmax(axis=1)])
    return edges, np.repeat([1.0, -1.0], len(boxes))


def _behind_walls(eye: complex, floor: Floor, reach: float, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The same, where one ray goes much further than the next."""
    lengths = reach * free_shares(eye, eye + reach * _DIRECTIONS, np.empty((0, Box.size)), floor)
    edges, sides = list[complex](), list[int]()
    for side in (1, -1):
        shorter = np.roll(lengths, -side)
        rays = np.flatnonzero(lengths > shorter + 2 * radius)
        edges, sides = [*edges, *(eye + shorter[rays] * _DIRECTIONS[rays])], sides + [side] * len(rays)
    return np.array(edges, complex), np.array(sides, float)


def hiding_places(eye: complex, boxes: np.ndarray, floor: Floor | None, reach: float, metre: float) -> np.ndarray:
    """The complex centres of people who stand just out of sight, behind these rows of Box or a wall within `reach`."""
    radius, found = RADIUS * metre, [_behind_bodies(eye, boxes)]
    found += [_behind_walls(eye, floor, reach, radius)] if floor else []
    corners, sides = (np.concatenate(parts)[:, None] for parts in zip(*found, strict=True))
    outwards = np.exp(1j * np.angle(corners - eye))
    on_edges = (corners + outwards * radius * np.arange(1, 2 * PLACES, 2) - 1j * sides * outwards * radius / 20).ravel()
    places = on_edges + np.repeat(1j * sides * outwards * radius, PLACES)
    # The edge has to be in sight, or it is none; and from the place, there has to be a way to it.
    places = places[np.minimum(*(free_shares(start, on_edges, boxes, floor) for start in (eye, places))) == 1]
    discs = np.column_stack((places.real, places.imag, np.zeros((len(places), 3))))
    room = gaps(discs[:, None], boxes).min(axis=1, initial=math.inf)
    return places[np.minimum(room, floor.gaps(discs, radius) if floor else math.inf) >= SQUEEZE * radius]
