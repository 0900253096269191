"""What AMP-IP and TDCR share: the cells of a path, time slots for them, priority, and following in a lane."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.course import Course
from oaadmm_ros.agent.leads import Lead
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.neighbours import Neighbour
from oaadmm_ros.agent.safety.stopping import Motion
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.zones import Stairs, Zone, find_zones
from oaadmm_ros.timing import FORECAST_TIMES

GRID_SIDE = 18.0  # m
TIME_MARGIN = 0.25  # s between one vehicle's leaving a cell and the next one's entering, as in the paper's benchmark
UNPLANNED = 99.0  # s, for a slot beyond the forecast
NOT_COMMITTED = 1e12
_RESOLUTION = 0.1  # m


def cell_spans(course: Course, vehicle: Parameters) -> np.ndarray:
    """(2, cells): the stations at which the body, with its margin, enters and leaves each cell; infinite if never."""
    side = GRID_SIDE / vehicle.grid
    offsets = (np.indices((vehicle.grid, vehicle.grid)).reshape(2, -1).T + 0.5) * side - GRID_SIDE / 2
    centre = np.array([vehicle.grid_x, vehicle.grid_y])
    cells = boxes_at(np.column_stack((centre + offsets, np.zeros(len(offsets)))), side, side)
    stations = np.arange(course.path.start, course.path.end, _RESOLUTION)
    poses = course.frames(stations)[:, :3]
    near = np.abs(poses[:, :2] - centre).max(axis=1) < GRID_SIDE / 2 + vehicle.length + vehicle.width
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


class GridAgent(Agent):
    """Its `ticket` is its time of arrival at the grid, and its `wish` the time since which it cannot stop short."""

    def _begin(self, stamp: float) -> None:
        self._course: Course | None = None
        self._lanes: dict[Neighbour, tuple[tuple[int, int], list[Zone]]] = {}
        self.arrival = self.committed_at = NOT_COMMITTED
        self.lane_ticket = -np.inf  # the latest arrival among those ahead in the lane
        self.slots = np.full((2, self.vehicle.grid**2), np.inf)

    @abstractmethod
    def _cell_leads(self, motion: Motion, rivals: list[Rival]) -> list[Lead]:
        """The method itself: where to wait for whom."""

    @property
    def priority(self) -> tuple[float, str]:
        return self.arrival, self.name

    def _leads(self, motion: Motion) -> list[Lead]:
        navigator, stamp = self.navigator, self._stamp or 0.0
        if navigator.proposal:
            navigator.adopt(self.now)
        if navigator.course is not self._course:
            self._course, self.spans = navigator.course, cell_spans(navigator.course, self.vehicle)
        self.spans[:, self.spans[1] < motion.station] = np.inf
        entry = float(self.spans[0].min())
        if entry < np.inf and self.arrival == NOT_COMMITTED:
            self.arrival = round(stamp + float(self.free_time(motion, np.array([entry]))[0]), 2)
        if entry < motion.coasting.stop and self.committed_at == NOT_COMMITTED:
            self.committed_at = stamp

        leads, rivals, self.lane_ticket = [], [], -np.inf
        self._lanes = {n: self._shared_lanes(n) for n in self.neighbourhood.members.values()}
        for neighbour, (_, zones) in self._lanes.items():
            m, same_lane = neighbour.message, False
            neighbour.reply.heard_path = max(neighbour.paths)
            for zone in zones:
                ahead = m.station > zone.leading.hold(motion.station)
                behind = motion.station > zone.following.hold(m.station)
                same_lane |= min(zone.cells[0], zone.cells[2]) == 0 and (ahead or behind)
                if ahead and not behind and motion.station < zone.ends[0]:
                    leads.append(self._behind(neighbour, zone.following, gate=False))
                    if m.reservations is not None and len(m.reservations):
                        self.lane_ticket = max(self.lane_ticket, m.ticket)
            if m.reservations is not None and len(m.reservations):
                slots = np.full_like(self.slots, np.inf)
                cells = m.reservations[:, 0].astype(int) % slots.shape[1]
                slots[:, cells] = m.reservations[:, 1:].T - (neighbour.latency + neighbour.silence)
                rivals.append(Rival(neighbour, slots, same_lane))
        if self.committed_at == NOT_COMMITTED:
            self.arrival = max(self.arrival, self.lane_ticket + 0.01)
        return leads + (self._cell_leads(motion, rivals) if entry < np.inf and rivals else [])

    def free_time(self, motion: Motion, stations: np.ndarray) -> np.ndarray:
        """Seconds to these stations, with nothing in the way."""
        course, vehicle = self.navigator.course, self.vehicle
        times = np.interp(np.append(stations, motion.station), course.path.stations, course.free_times)
        limit = max(course.speed_limit(motion.station), 0.1)
        return times[:-1] - times[-1] + max(limit - motion.speed, 0) ** 2 / (2 * vehicle.max_acceleration * limit)

    def stop_before(self, cells: np.ndarray, rival: Rival, motion: Motion) -> list[Lead]:
        """Brakes, as late as it can, for the first of these cells (a mask) that the vehicle is not yet in."""
        entries = self.spans[0, cells & (self.spans[0] > motion.station)]
        return (
            [Lead(Stairs.wall(float(entries.min())), name=rival.neighbour.message.vehicle_id, gap=-np.inf)]
            if len(entries)
            else []
        )

    def _shared_lanes(self, neighbour: Neighbour) -> tuple[tuple[int, int], list[Zone]]:
        versions = self.navigator.course.path.version, neighbour.path.version
        if neighbour in self._lanes and self._lanes[neighbour][0] == versions:
            return self._lanes[neighbour]
        return versions, [
            zone for zone in find_zones(self.navigator.course.path, neighbour.path) if zone.alignment > 0.6
        ]

    def _prepare(self, motion: Motion) -> None:
        self.navigator.proposal = self.navigator.proposal or self.navigator.extension(self.now)
        times = np.interp(self.spans, self.pace.stations, FORECAST_TIMES, right=UNPLANNED)
        self.slots = np.where(np.isfinite(self.spans), times, np.inf)

    def _complete(self, message: Negotiation) -> None:
        cells = np.flatnonzero(np.isfinite(self.slots[0]))
        message.ticket, message.wish = self.arrival, self.committed_at
        message.reservations = np.column_stack((cells, self.slots[:, cells].T)).astype(np.float32)
