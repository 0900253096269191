"""A line in a few straight pieces: what a vehicle tells its neighbours of the road beyond its path."""

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.path import RoutePoint

TOLERANCE = 0.15  # m between a line and its outline
MAX_POINTS = 128
MAX_LENGTH = 3000.0  # m


def _corners(points: np.ndarray) -> np.ndarray:
    """The indices of the points that Douglas and Peucker's method keeps."""
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        between, chord = points[first:last] - points[first], points[last] - points[first]
        shares = np.clip((between * chord.conjugate()).real / max(abs(chord) ** 2, 1e-9), 0, 1)
        misses = np.abs(between - shares * chord)
        if misses.max() > TOLERANCE:
            corner = first + int(misses.argmax())
            kept.add(corner)
            spans += (first, corner), (corner, last)
    return np.array(sorted(kept))


class Outline:
    def __init__(self, line: Line, vehicle: Parameters) -> None:
        self.line, corners = line, _corners(line.points @ (1, 1j))
        swing = vehicle.length / 2 * np.abs(np.sin(line.headings - line.yaws))
        reach = np.maximum.reduceat(np.maximum(line.high, -line.low) + swing, corners)
        reach += vehicle.width / 2 + vehicle.tracking_error + TOLERANCE
        self._stations, self._rows = line.stations[corners], np.column_stack((line.points[corners], reach))

    def onward(self, first: int) -> np.ndarray:
        """From the line's sample `first` towards its goal: rows of RoutePoint."""
        start, stations = self.line.stations[first], self._stations
        end = max(min(self.line.goal, start + MAX_LENGTH), start)
        along = np.concatenate(([start], stations[(start < stations) & (stations < end)], [end]))[:MAX_POINTS]
        rows = self._rows[stations.searchsorted(along, "right") - 1]
        for column in RoutePoint.x, RoutePoint.y:
            rows[:, column] = np.interp(along, stations, self._rows[:, column])
        return rows
