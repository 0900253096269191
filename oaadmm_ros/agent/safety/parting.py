"""Passing a body that stands, from within its margins too: by moves that only widen the gap."""

import numpy as np

from oaadmm_ros.native.layouts import POSE, Spans
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.zones import ConflictZone

DRIFT = 0.2  # share of its margin by which a body that moves off may come to differ from its path, in each metre
SLACK = 0.03  # m; bodies that do not touch are taken to be this far apart. A tail swings out by less as it turns away
STEP = 0.1  # m between the poses that are checked


def least_gaps(first_gap: float, driven: np.ndarray, path: Path, enough: float) -> np.ndarray:
    """What a body has to keep, after so many metres along its path, from one that stands `first_gap` from it now."""
    return np.minimum(first_gap - SLACK * path.scale + DRIFT * path.margin * driven / path.scale, enough)


def lets_stand(zone: ConflictZone, own: Path, path: Path, station: float, start: float) -> bool:
    """Whether a neighbour at `start` on its `path` gets through the zone, if this vehicle stays at `station`."""
    reached = zone.spans[zone.spans[:, Spans.own_start] <= station + STEP, Spans.other_end]
    driven = np.arange(0, max(reached.max(initial=start) - start, 0) + 2 * STEP * path.scale, STEP * path.scale)
    passing = boxes_at(interpolate(start + driven, path.stations, path.boxes[:, POSE]), path.length, path.width)
    found = gaps(passing, boxes_at(own.pose_at(station), own.length, own.width))
    return bool((found >= least_gaps(found.item(0), driven, path, own.margin + path.margin)).all())
