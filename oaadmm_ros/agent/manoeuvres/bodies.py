"""Neighbours and perceived objects as the search takes them: where they stand, and where they are expected to go."""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.perception.objects import STILL_MARGIN, gap_to_keep
from oaadmm_ros.agent.perception.prediction import BESIDE, IN_LANE, MARGIN, Track
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import XY, Box, Cell, Pose
from oaadmm_ros.native.search import layout
from oaadmm_ros.native.search.layout import Body
from oaadmm_ros.road.cells import cells_at_rest, cells_between
from oaadmm_ros.road.free_space import lane_along
from oaadmm_ros.road.route import arc_lengths
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import HEAD_ON, SAME_WAY

WANDER = 0.2  # m along its path over which the measured place of a standing neighbour may be spread
LOOK_BACK, LOOK_ON = 300, 1200  # samples of the leg on which traffic matters
KEEP_RIGHT = 0.3  # m from the middle up to which an oncoming neighbour is still passed on the right
SPARE = 0.1  # m beyond the margins that two need to pass
SWERVE_SHARE, SWERVE_SLOPE = 0.7, 0.2  # of its room, that a neighbour is counted on to use; and how steeply


class SearchBody(NamedTuple):
    row: np.ndarray  # a Body
    cells: np.ndarray  # rows of TimedCell

    @classmethod
    def of(cls, kind: int, cells: np.ndarray, speed: float = 1.0, side: float = 0.0) -> "SearchBody":
        row = np.zeros(Body.size)
        row[Body.kind], row[Body.speed], row[Body.side] = kind, speed, side
        return cls(row, np.column_stack((cells, arc_lengths(cells[:, Cell.middle]) / speed)))


def _standing(cells: np.ndarray, box: np.ndarray, gap: float, error: float, push_cost: float = math.inf) -> SearchBody:
    body = SearchBody.of(layout.STANDING, cells)
    body.row[Body.box], body.row[[Body.gap, Body.error, Body.push_cost]] = box, (gap, error, push_cost)
    return body


def standing_neighbour(neighbour: Neighbour, vehicle: Parameters, push_cost: float = math.inf) -> SearchBody:
    path, station = neighbour.path, neighbour.message.station
    near = path.cells[path.index(station - WANDER) : path.index(station + WANDER) + 1]
    box = boxes_at(path.pose_at(station), path.length, path.width)
    (cell,) = cells = cells_at_rest(box[None], 0.0)
    cell[Cell.half_length], cell[Cell.half_width] = near[:, Cell.half_length].max(), near[:, Cell.half_width].max()
    cell[Cell.step] = near[0, Cell.step] * WANDER / SPACING
    margins = vehicle.tracking_error + path.margin
    return _standing(cells, box, margins, margins, push_cost)


def standing_objects(tracks: Iterable[Track], pose: np.ndarray, vehicle: Parameters) -> list[SearchBody]:
    boxes = np.array([track.box for track in tracks if not track.moving]).reshape(-1, Box.size)
    found, error = gaps(boxes_at(pose, vehicle.length, vehicle.width), boxes), vehicle.tracking_error
    return [
        _standing(cells_at_rest(boxes[[k]], STILL_MARGIN), boxes[k], gap_to_keep(found.item(k), vehicle), error)
        for k in found.argsort()[: layout.MAX_STANDING]
    ]


def _way_of(neighbour: Neighbour, length: float) -> np.ndarray:
    """Cells for the rest of its path, and for its route beyond that, up to so many metres ahead."""
    path, station = neighbour.path, neighbour.message.station
    corners = path.route[:, XY] + np.array([path.origin_x, path.origin_y])
    along, cells = path.start + arc_lengths(corners), path.cells[path.index(station) :]
    beyond = np.arange(path.end, min(along[-1], station + length), 2 * SPACING * max(path.scale, 1))
    if len(beyond) < 2:
        return cells
    points = np.interp(beyond, along, corners @ (1, 1j))
    poses = np.column_stack((points.real, points.imag, np.unwrap(np.angle(np.gradient(points)))))
    return np.vstack((cells, cells_between(poses[:-1], poses[1:], path.length, path.width, path.margin)))


def way_to_clear(neighbour: Neighbour, length: float, swerves: bool) -> SearchBody:
    """If it `swerves`, only the road counts that it would need whichever way it steered round this vehicle."""
    cells, path = _way_of(neighbour, length).copy(), neighbour.path
    run_up = np.maximum(arc_lengths(cells[:, Cell.middle]) - path.length / 2, 0)
    cells[:, Cell.half_width] -= np.minimum(SWERVE_SLOPE * run_up, SWERVE_SHARE * path.room * swerves)
    return SearchBody.of(layout.TO_CLEAR, cells)


def boxes_to_clear(neighbour: Neighbour, length: float) -> np.ndarray:
    """All of its way, with its margin, as rows of Box."""
    cells = _way_of(neighbour, length)
    yaws, halves = np.arctan2(*cells[:, Cell.heading].T[::-1]), cells[:, [Cell.half_length, Cell.half_width]]
    halves[:, 0] += np.hypot(*cells[:, Cell.step].T) / 2
    return np.column_stack((cells[:, Cell.middle], yaws, halves))


def is_slow(speed: float, vehicle: Parameters) -> bool:
    """Enough to be worth overtaking."""
    return speed < min(0.75 * vehicle.cruise_speed, vehicle.cruise_speed - 0.5)


class Traffic:
    """What moves along the vehicle's leg, the same way or the other."""

    def __init__(self, paths: PathManager, vehicle: Parameters) -> None:
        self._paths, self._vehicle, self._leg, self._here = paths, vehicle, paths.reference.line.leg, paths.leg_sample
        self._lane = lane_along(self._leg, self._here - LOOK_BACK, self._here + LOOK_ON)
        self._headings = np.unwrap(np.angle(np.gradient(self._lane)))

    def _place(self, x: float, y: float, course: float) -> tuple[int, complex, int] | None:
        """The point of the lane next to a body, the body as seen from there, and its direction.

        None unless it drives along the lane.
        """
        index = int(np.abs(self._lane - complex(x, y)).argmin())
        seen = (complex(x, y) - self._lane[index]) * cmath.rect(1, -self._headings[index])
        alignment = math.cos(course - self._headings[index])
        along = abs(seen.imag) < self._leg.room_to_pass + BESIDE and not HEAD_ON < alignment < SAME_WAY
        return (index, seen, 1 if alignment > 0 else -1) if along else None

    def strangers(self, tracks: Iterable[Track]) -> list[SearchBody]:
        """Each may keep its place beside the lane. Unless that is a map's, it may also go as perception expects."""
        bodies = []
        for track in (track for track in tracks if track.moving):
            ways, place, in_lane = [], self._place(track.x, track.y, track.course), False
            if place and abs(place[1].real) < 2 * SPACING:
                onward = slice(place[0], None, 2 * place[2])
                points = self._lane[onward] + 1j * place[1].imag * np.exp(1j * self._headings[onward])
                poses = np.column_stack((points.real, points.imag, self._headings[onward] + math.pi * (place[2] < 0)))
                ways.append(cells_between(poses[:-1], poses[1:], track.length, track.width, MARGIN))
                in_lane = self._leg.one_way and math.cos(track.course - self._headings[place[0]]) > IN_LANE
            if not in_lane:
                ways += [path.cells for path in track.paths(self._vehicle.headroom)]
            bodies += [SearchBody.of(layout.MOVING, cells, track.speed) for cells in ways if len(cells)]
        return bodies

    def neighbour(self, neighbour: Neighbour, overtaking: bool) -> SearchBody | None:
        """None if it does not drive along the leg. Then the passing order alone deals with it."""
        m = neighbour.message
        if not (place := self._place(m.x, m.y, m.plan.item(0, Pose.yaw))):
            return None
        speed = max(m.top_speed, 0.1)
        if place[0] > LOOK_BACK and place[2] > 0:
            # A queue is expected to move on, and so is not jumped, unless one in it is slow by its own wish.
            speed = max(m.speed, speed / 3) if overtaking else max(speed, self._vehicle.cruise_speed)
        return SearchBody.of(layout.MOVING, _way_of(neighbour, LOOK_ON * SPACING / 2), speed)

    def sharing_sides(self, neighbour: Neighbour) -> list[float] | None:
        """The sides on which the two could pass if both moved over, the better first. None if it keeps off the leg."""
        leg, path, reference = self._leg, neighbour.path, self._paths.reference
        poses = path.boxes_from(neighbour.message.station)[::2]
        index, ahead, left = leg.project(poses[:, XY], slice(self._here, self._here + LOOK_ON // 2))
        turned = poses[:, Pose.yaw] - leg.yaws[index]
        needed = (self._vehicle.width + path.width) / 2 + self._vehicle.tracking_error + path.margin + SPARE
        needed += path.length / 2 * np.abs(np.sin(turned))
        meets = (np.abs(ahead) < 2 * SPACING) & (np.cos(turned) < HEAD_ON) & (np.abs(left) < needed + 2 * SPARE)
        if not meets.any():
            return None
        index, left, needed = index[meets], left[meets], needed[meets]
        lacking = {1.0: leg.low[index] - left + needed, -1.0: left + needed - leg.high[index]}
        on_the_left = np.mean(left - np.interp(index, reference.leg_samples, reference.lefts)) > -KEEP_RIGHT
        return [side for side in ((1.0, -1.0) if on_the_left else (-1.0, 1.0)) if lacking[side].max() <= path.room]


def oncoming(neighbour: Neighbour, side: float) -> SearchBody:
    path = neighbour.path
    return SearchBody.of(layout.ONCOMING, path.cells[path.index(neighbour.message.station) :], side=side)
