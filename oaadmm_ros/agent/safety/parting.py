"""Passing a body that stands, from within its margins too: by moves that only widen the gap."""

import math

import numpy as np

from oaadmm_ros.native.layouts import POSE, RIM_POINTS, XY, Spans
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.zones import ConflictZone

DRIFT = 0.2  # share of its margin by which a body that moves off may come to differ from its path, in each metre
SLACK = 0.03  # m; bodies that do not touch are taken to be this far apart. A tail swings out by less as it turns away
STEP = 0.1  # m between the poses that are checked
_RIM = np.exp(2j * np.pi * np.arange(RIM_POINTS) / RIM_POINTS).view(float).reshape(-1, 2)


def least_gaps(first_gap: float | np.ndarray, driven: np.ndarray, path: Path, enough: float) -> np.ndarray:
    """What a body has to keep, after so many metres along its path, from one that stands `first_gap` from it now."""
    return np.minimum(first_gap - SLACK * path.scale + DRIFT * path.margin * driven / path.scale, enough)


def too_near(standing: np.ndarray, path: Path, start: float, length: float, margins: float) -> np.ndarray:
    """The ways from `start`, up to that length, after which a body on the path has not kept its gap from this box."""
    driven = np.arange(0, max(length, 0) + 2 * STEP * path.scale, STEP * path.scale)
    passing = boxes_at(interpolate(start + driven, path.stations, path.boxes[:, POSE]), path.length, path.width)
    found = gaps(passing, standing)
    fails = found < least_gaps(found.item(0), driven, path, margins)
    if (near := (found < margins) & (fails.cumsum() == 0)).any():
        # Either may be off by its margin. A gap that narrows with some error does so with the largest too.
        shifted = np.tile(standing, (RIM_POINTS, 1))
        shifted[:, XY] += margins * _RIM
        first = gaps(passing[0], shifted)
        least = least_gaps(first, driven[near, None], path, math.inf)
        fails[near] = ((gaps(passing[near, None], shifted) < least) & (first >= 0)).any(axis=1)
    return driven[fails]


def lets_stand(zone: ConflictZone, own: Path, path: Path, station: float, start: float) -> bool:
    """Whether a neighbour at `start` on its `path` gets through the zone, if this vehicle stays at `station`."""
    reached = zone.spans[zone.spans[:, Spans.own_start] <= station + STEP, Spans.other_end]
    standing = boxes_at(own.pose_at(station), own.length, own.width)
    return not len(too_near(standing, path, start, reached.max(initial=start) - start, own.margin + path.margin))
