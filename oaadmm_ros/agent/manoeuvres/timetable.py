"""Where the neighbours are expected to be, and when, as the route search takes it."""

import math
from collections.abc import Iterable

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.planning.reference_path import OVERRUN
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import Box
from oaadmm_ros.native.route.layout import Passing

EVERY = 2  # of a path's poses, those that are taken
CHANGING_GEAR = 5.0  # s for which one is expected at the end of a leg; the next may be its last, and short


def _passing(neighbour: Neighbour) -> np.ndarray:
    """On the path that it proposes, if any. Its forecast and its goal are for the one that it follows."""
    m, path = neighbour.message, neighbour.paths[neighbour.message.path_versions[-1]]
    is_followed, speed = path is neighbour.path, max(m.top_speed, STANDSTILL)
    end = min(m.goal if is_followed else math.inf, path.end - OVERRUN * path.scale)
    taken = slice(path.index(min(m.station, end)), path.index(end) + 1, EVERY)
    stations, spacing = np.append(path.stations[taken], end), EVERY * path.longest_step
    rows = np.empty((len(stations), Passing.size))
    rows[:, : Box.size] = np.vstack((path.boxes[taken], (*path.pose_at(end), path.length / 2, path.width / 2)))
    rows[:, Box.half_length : Box.half_width + 1] += path.margin
    rows[:, Passing.cos], rows[:, Passing.sin] = np.cos(rows[:, Box.yaw]), np.sin(rows[:, Box.yaw])
    reached = stations + np.array([[-spacing], [spacing]]) / 2
    times = neighbour.times_to(reached) if is_followed or m.speed >= STANDSTILL else (reached - m.station) / speed
    rows[:, Passing.first], rows[:, Passing.last] = times
    rows[:, Passing.spacing], rows[:, Passing.rows_after] = spacing, np.arange(len(rows))[::-1]
    if is_followed and (m.goal < math.inf or m.turns_back):
        # If it is late for its goal, that may be because it waits for this vehicle to pass there.
        arrival = min(rows[-1, Passing.first], (end - m.station) / speed)
        leaving = rows[-1, Passing.first] + CHANGING_GEAR if m.turns_back else math.inf
        rows[-1, Passing.first], rows[-1, Passing.last] = arrival, leaving
    return rows


def timetable(neighbours: Iterable[Neighbour]) -> np.ndarray:
    """Rows of Passing."""
    return np.vstack([np.empty((0, Passing.size)), *map(_passing, neighbours)])
