"""The road that a neighbour could be on when it no longer answers. It may be dead, or alive and cut off."""

import math
from collections.abc import Iterable

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.messages import Objects, State
from oaadmm_ros.agent.motion import LeastProgress
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import Box
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.road.smoothing import SPACING

MATCH_DISTANCE = 1.5  # m, beside the margins, within which an object could be the neighbour


def route_entry(path: Path, start: float, neighbour: Neighbour) -> float:
    """The last station from `start` on before `path` enters road that the neighbour could take without a word."""
    first = path.index(start)
    touching = (gaps(path.boxes[first:, None], neighbour.route_boxes) < path.margin).any(axis=1)
    return max(path.stations.item(first + int(touching.argmax())) - SPACING, start) if touching.any() else math.inf


def advance_by_sight(neighbours: Iterable[Neighbour], objects: Objects, state: State, vehicle: Parameters) -> None:
    for neighbour in neighbours if objects.complete and not vehicle.occlusion else ():
        if neighbour.silence > UNANSWERED:
            _advance(neighbour, objects, state.x, state.y, vehicle)


def _advance(neighbour: Neighbour, objects: Objects, x: float, y: float, vehicle: Parameters) -> None:
    """It cannot go back, so it has passed whatever of its path is seen to be empty from its last known place on."""
    path = neighbour.path
    first = path.index(max(neighbour.progress.now, neighbour.seen_beyond))
    places = path.boxes[first:, Box.x] + 1j * path.boxes[first:, Box.y]
    tolerance = MATCH_DISTANCE * max(path.scale, 1) + path.margin + vehicle.tracking_error
    possible = np.abs(places - complex(x, y)) > vehicle.perception_range - tolerance
    possible |= (np.abs(places[:, None] - objects.boxes[:, Box.x] - 1j * objects.boxes[:, Box.y]) < tolerance).any(
        axis=1
    )
    if not possible[0]:
        neighbour.seen_beyond = path.stations.item(first + int(possible.argmax())) if possible.any() else path.end + 1
    if neighbour.seen_beyond > neighbour.progress.stop:
        neighbour.progress = LeastProgress(neighbour.seen_beyond, 0.0, neighbour.progress.braking, neighbour.silence)
