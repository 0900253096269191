"""What every map format is read into."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.native.packing import Layout, number

MAX_SAMPLES = 4_000_000  # of all lanes together
LEFT, RIGHT = 0, 1


class MissingParser(InputError):
    """The optional package that reads a format is not installed."""


class MapTooLarge(InputError):
    def __init__(self) -> None:
        super().__init__(f"the map's lanes are longer than the limit of {MAX_SAMPLES} samples")


class LanePoint(Layout):
    x, y, z = number(), number(), number()
    width = number()
    speed_limit = number()  # NO_LIMIT where the map gives none


NO_LIMIT = 1000.0  # m/s; finite, so that it can be interpolated


class Beside(NamedTuple):
    """A lane that runs the same way."""

    lane: "Lane"
    side: int
    allowed: np.ndarray | bool = True  # to change into it, at each point


@dataclass(eq=False)
class Lane:
    name: str  # as the map calls it
    points: np.ndarray  # rows of LanePoint along its centre, in driving order
    in_junction: bool = False
    two_way: bool = False  # another Lane runs over the same ground the other way
    successors: list["Lane"] = field(default_factory=list)
    beside: list[Beside] = field(default_factory=list)


def lane_points(centre: np.ndarray, widths: np.ndarray, speed_limit: np.ndarray | float | None) -> np.ndarray:
    """`centre` has x and y, and may have z."""
    points = np.zeros((len(centre), LanePoint.size))
    points[:, : centre.shape[1]], points[:, LanePoint.width] = centre, widths
    points[:, LanePoint.speed_limit] = NO_LIMIT if speed_limit is None else speed_limit
    return points
