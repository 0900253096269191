"""What AMP-IP and TDCR share: the cells of a path, time slots for them, priority, and following in a lane."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.coordination.base import Coordination
from oaadmm_ros.agent.messages import Negotiation, Reservation
from oaadmm_ros.agent.motion import LeastProgress, Motion
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.constraints import NEVER, YieldConstraint, behind, stop_by
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.safety.guard import Duty
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES
from oaadmm_ros.native.layouts import POSE, XY
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.zones import ConflictZone, YieldBoundary, find_zones

GRID_SIDE = 18.0  # m
TIME_MARGIN = 0.25  # s between one vehicle's leaving a cell and the next one's entering, as in the paper's benchmark
UNPLANNED = 99.0  # s, for a slot beyond the forecast
NOT_COMMITTED = 1e12
NEXT_IN_LANE = 0.01  # s after the arrival of the vehicle ahead
SHORT_OF_CELL = 0.15  # m
OUTSIDE = 0.02  # m; one that stood right on a cell's edge would claim the cell
ONE_LANE = 0.6  # cosine between two headings
ENTER, LEAVE = 0, 1  # the rows of spans and of slots
NEWS = 0.1  # s until one hears that a cell has been left
_RESOLUTION = 0.1  # m
# The clock, as the safety filter sees it.
_RUN_OUT, _STOPPED = LeastProgress(1e9, 0.0, 1e9), LeastProgress(0.0, 0.0, 1e9)


def cell_spans(reference: ReferencePath, vehicle: Parameters) -> np.ndarray:
    """(2, cells): the stations at which the body, with its margin, enters and leaves each cell; infinite if never."""
    side = GRID_SIDE / vehicle.grid
    offsets = (np.indices((vehicle.grid, vehicle.grid)).reshape(2, -1).T + 0.5) * side - GRID_SIDE / 2
    centre = np.array([vehicle.grid_x, vehicle.grid_y])
    cells = boxes_at(np.column_stack((centre + offsets, np.zeros(len(offsets)))), side, side)
    stations = np.arange(reference.path.start, reference.path.end, _RESOLUTION)
    poses = reference.frames(stations)[:, POSE]
    near = np.abs(poses[:, XY] - centre).max(axis=1) < GRID_SIDE / 2 + vehicle.length + vehicle.width
    inside = gaps(boxes_at(poses[near, None], vehicle.length, vehicle.width), cells) < vehicle.tracking_error
    along = stations[near, None]
    enter = np.where(inside, along - _RESOLUTION, np.inf).min(axis=0, initial=np.inf)
    leave = np.where(inside, along + _RESOLUTION, -np.inf).max(axis=0, initial=-np.inf)
    return np.array([enter, np.where(np.isfinite(enter), leave, np.inf)])


@dataclass
class Rival:
    """A neighbour's slots (2, cells), in seconds from now and infinite for the cells that it does not need."""

    neighbour: Neighbour
    slots: np.ndarray
    same_lane: bool

    @property
    def priority(self) -> tuple[float, str]:
        return self.neighbour.message.ticket, self.neighbour.message.vehicle_id


class GridCoordination(Coordination):
    """Its `ticket` is its time of arrival at the grid."""

    def _begin(self, stamp: float) -> None:
        self._reference: ReferencePath | None = None
        self._lanes: dict[Neighbour, tuple[tuple[int, int], list[ConflictZone]]] = {}
        self.arrival = self.committed_at = NOT_COMMITTED
        self.lane_ticket = -np.inf  # the latest arrival among those ahead in the lane
        self.slots = np.full((2, self._vehicle.grid**2), np.inf)

    @abstractmethod
    def _cell_constraints(self, motion: Motion, rivals: list[Rival]) -> list[YieldConstraint]:
        """The method itself: where to wait for whom."""

    @property
    def priority(self) -> tuple[float, str]:
        return self.arrival, self._identity[0]

    def constraints(self, situation: Situation, duties: Sequence[Duty]) -> list[YieldConstraint]:
        path_manager, stamp, motion = self._paths, situation.stamp, situation.motion
        if path_manager.reference is not self._reference:
            self._reference, self.spans = path_manager.reference, cell_spans(path_manager.reference, self._vehicle)
        self.spans[:, self.spans[LEAVE] < motion.station] = np.inf
        entry = float(self.spans[ENTER].min())
        if entry < np.inf and self.arrival == NOT_COMMITTED:
            self.arrival = round(stamp + float(self.free_time(motion, np.array([entry]))[0]), 2)
        if entry < motion.coasting.stop and self.committed_at == NOT_COMMITTED:
            self.committed_at = stamp

        constraints, rivals, self.lane_ticket = [], [], -np.inf
        self._lanes = {n: self._shared_lanes(n) for n in self._neighbourhood.members.values()}
        for neighbour, (_, zones) in self._lanes.items():
            m, same_lane = neighbour.message, False
            for zone in zones:
                ahead = m.station > zone.leading.hold(motion.station)
                in_front = motion.station > zone.following.hold(m.station)
                same_lane |= zone.at_a_start and (ahead or in_front)
                if ahead and not in_front and motion.station < zone.ends[0]:
                    constraints.append(behind(neighbour, zone.following, situation.prediction.lookahead))
                    if m.reservations is not None and len(m.reservations):
                        self.lane_ticket = max(self.lane_ticket, m.ticket)
            if m.reservations is not None and len(m.reservations):
                slots = np.full_like(self.slots, np.inf)
                cells = m.reservations[:, Reservation.cell].astype(int) % slots.shape[1]
                slots[:, cells] = m.reservations[:, Reservation.times].T - (neighbour.latency + neighbour.silence)
                rivals.append(Rival(neighbour, slots, same_lane))
        if self.committed_at == NOT_COMMITTED:
            self.arrival = max(self.arrival, self.lane_ticket + NEXT_IN_LANE)
        return constraints + (self._cell_constraints(motion, rivals) if entry < np.inf and rivals else [])

    def free_time(self, motion: Motion, stations: np.ndarray) -> np.ndarray:
        """Seconds to these stations, with nothing in the way."""
        reference, vehicle = self._paths.reference, self._vehicle
        times = np.interp(np.append(stations, motion.station), reference.path.stations, reference.free_times)
        limit = max(reference.speed_limit(motion.station), 0.1)
        return times[:-1] - times[-1] + max(limit - motion.speed, 0) ** 2 / (2 * vehicle.max_acceleration * limit)

    def stop_before(self, cells: np.ndarray, rival: Rival, motion: Motion) -> list[YieldConstraint]:
        """Stops before the first of these cells (a mask) that the vehicle is not yet in."""
        entries = self.spans[ENTER, cells & (self.spans[ENTER] > motion.station)]
        return (
            [stop_by(float(entries.min()) - OUTSIDE, name=rival.neighbour.message.vehicle_id, gap=SHORT_OF_CELL)]
            if len(entries)
            else []
        )

    def wait_for_slots(self, cells: np.ndarray, rival: Rival, trusting: bool) -> list[YieldConstraint]:
        """Plans to enter these cells (a mask) once the rival's slots have ended. So the leader is the clock.

        A `trusting` vehicle keeps TIME_MARGIN. Any other stays able to stop until it hears that a cell is free.
        """
        if not cells.any():
            return []
        entries, exits = self.spans[ENTER, cells], rival.slots[LEAVE, cells]
        free = exits + TIME_MARGIN if trusting else np.maximum(exits, 0) + NEWS
        boundary = YieldBoundary.covering(
            entries - OUTSIDE * (not trusting), np.where(exits > UNPLANNED / 2, NEVER, free)
        )
        clock, name = _RUN_OUT if trusting else _STOPPED, rival.neighbour.message.vehicle_id
        return [YieldConstraint(boundary, clock, FORECAST_TIMES, name, gap=SHORT_OF_CELL, on_body=trusting)]

    def _shared_lanes(self, neighbour: Neighbour) -> tuple[tuple[int, int], list[ConflictZone]]:
        versions = self._paths.reference.path.version, neighbour.path.version
        if neighbour in self._lanes and self._lanes[neighbour][0] == versions:
            return self._lanes[neighbour]
        return versions, [
            zone for zone in find_zones(self._paths.reference.path, neighbour.path) if zone.alignment > ONE_LANE
        ]

    def propose(self, situation: Situation, plan: Plan, scene: Scene) -> None:
        times = np.interp(self.spans, plan.speeds.stations, FORECAST_TIMES, right=UNPLANNED)
        self.slots = np.where(np.isfinite(self.spans), times, np.inf)

    def add_to(self, message: Negotiation) -> None:
        cells = np.flatnonzero(np.isfinite(self.slots[ENTER]))
        message.ticket, message.committed_at = self.arrival, self.committed_at
        message.reservations = np.column_stack((cells, self.slots[:, cells].T)).astype(np.float32)
