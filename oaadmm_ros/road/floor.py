"""A floor plan: which cells are free, and how far bodies are from the rest. Beyond its rim, all is wall."""

import cmath
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt

from oaadmm_ros.errors import InputError
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.native.route.layout import FloorGrid
from oaadmm_ros.road.route import MAX_COORDINATE

MAX_CELLS = 16_000_000
FINEST, COARSEST = 0.001, 10.0  # m


def check_size(columns: int, rows: int) -> None:
    if not 0 < columns * rows <= MAX_CELLS:
        raise InputError(f"the map has {columns} by {rows} cells; it may have 1 to {MAX_CELLS}")


@dataclass(frozen=True, eq=False)
class Floor:
    distances: np.ndarray  # of each cell from the nearest wall cell, in cells; float32, with rows along the y axis
    resolution: float
    corner: complex  # the outer one of the first cell
    yaw: float

    @classmethod
    def of(cls, free: np.ndarray, resolution: float, x: float = 0.0, y: float = 0.0, yaw: float = 0.0) -> "Floor":
        """The pose is that of the first cell's outer corner, as in nav_msgs/OccupancyGrid."""
        check_size(*free.shape[::-1])
        if not FINEST <= resolution <= COARSEST:
            raise InputError(f"resolution: must be from {FINEST:g} to {COARSEST:g} m, not {resolution:g}")
        if not abs(x) + abs(y) + abs(yaw) < MAX_COORDINATE:
            raise InputError(f"origin: must be finite and within {MAX_COORDINATE:g} m")
        if not free.any():
            raise InputError("the map has no free cell")
        distances = distance_transform_edt(np.pad(free, 1)).astype(np.float32)
        return cls(distances, resolution, complex(x, y) - cmath.rect(resolution, yaw) * (1 + 1j), yaw)

    def scaled(self, factor: float) -> "Floor":
        return replace(self, resolution=self.resolution * factor, corner=self.corner * factor)

    def places(self, cells: np.ndarray) -> np.ndarray:
        """Complex points, for such points that count columns and rows from the corner."""
        return self.corner + cells * cmath.rect(self.resolution, self.yaw)

    def in_cells(self, x: float, y: float) -> complex:
        return (complex(x, y) - self.corner) / cmath.rect(self.resolution, self.yaw)

    def holds(self, x: float, y: float) -> bool:
        cell, (rows, columns) = self.in_cells(x, y), self.distances.shape
        return 1 <= cell.real <= columns - 1 and 1 <= cell.imag <= rows - 1

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least x and y, and the greatest."""
        rows, columns = self.distances.shape
        corners = self.places(np.array([0, columns, 1j * rows, columns + 1j * rows])).view(float).reshape(-1, 2)
        return corners.min(axis=0), corners.max(axis=0)

    @cached_property
    def _grid(self) -> np.ndarray:
        grid, axis = np.empty(FloorGrid.size), cmath.rect(1, self.yaw)
        grid[[FloorGrid.x, FloorGrid.y]] = self.corner.real, self.corner.imag
        grid[[FloorGrid.cos, FloorGrid.sin]] = axis.real, axis.imag
        grid[[FloorGrid.resolution, FloorGrid.rows, FloorGrid.columns]] = self.resolution, *self.distances.shape
        return grid

    @property
    def addresses(self) -> tuple[int, int]:
        """For native/route/walls.h."""
        return address(self._grid), address(self.distances)

    def gaps(self, boxes: np.ndarray, enough: float) -> np.ndarray:
        """For rows of Box. Never more than the true gap, nor than `enough`; 0 in contact."""
        return self._for_each("wall_gaps", boxes, enough)

    def room(self, boxes: np.ndarray, gap: float, most: float) -> np.ndarray:
        """How far each could slide to its left and keep the gap. With a negative `most`, to its right."""
        return self._for_each("wall_room", boxes, gap, most)

    def _for_each(self, function: str, boxes: np.ndarray, *numbers: float) -> np.ndarray:
        boxes, results = np.array(boxes, float, order="C"), np.empty(boxes.shape[:-1])
        if results.size:
            loop(function)(address(results), *self.addresses, address(boxes), results.size, *numbers)
        return results
