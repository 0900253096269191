"""At each place where two bodies could touch, one of them must be bound to keep out, and truly able to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.safety.parting import DRIFT, SLACK
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.native.layouts import Spans
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.monitor.geometry import MARGIN_SHARE, Cells, SampledPath, overlapping_cells
from oaadmm_ros.sim.monitor.people import PeopleMonitor
from oaadmm_ros.sim.monitor.walls import TrueWalls
from oaadmm_ros.sim.plant import Car
from oaadmm_ros.sim.world import World

FURTHEST = 700.0  # m between two vehicles that could know of each other
PARTING_SAMPLES = 60  # of a path, on which its body is held against one that stands
STRAY, TWO_LEADERS, LEADER_UNGUARDED, NOBODY_KEEPS_OUT = "stray", "two_leaders", "follower_too_close", "no_follower"
WALL_AHEAD = "wall_ahead"


class Violation(NamedTuple):
    t: float
    kind: str
    vehicles: tuple[str, ...]


@dataclass(eq=False)
class _Watched:
    name: str
    car: Car
    path: SampledPath  # the last that its planner followed, which the drive's watchdog keeps to
    station: float  # the true one
    agent: Agent | None = None
    reverses: bool = False  # along that path
    reach: float = 0.0  # a station that it stops before in any case
    cells: dict[str, tuple[SampledPath, Cells]] = field(default_factory=dict)  # on this path, with each other vehicle

    # While it stands: for each path that comes within its margins, the least gap that this may leave; infinite if none.
    least_gaps: dict[SampledPath, float] = field(default_factory=dict)

    def is_let_stand_by(self, other: "_Watched") -> bool:
        """It is at rest, the other's path leads away from it, and that one has truly come no closer."""
        if self.car.speed:
            return False
        own, theirs, path = self.car.participant.parameters, other.car.participant.parameters, other.path
        enough = MARGIN_SHARE * (own.tracking_error + theirs.tracking_error)
        driven = np.arange(1 if path in self.least_gaps else PARTING_SAMPLES) * path.step
        poses = path.moves(other.station, driven) + np.array([other.car.x, other.car.y, other.car.yaw])
        standing = boxes_at(np.array([self.car.x, self.car.y, self.car.yaw]), own.length, own.width)
        found = gaps(boxes_at(poses, theirs.length, theirs.width), standing)
        if path not in self.least_gaps:
            least = found[0] - SLACK * path.unit + MARGIN_SHARE * DRIFT * theirs.tracking_error * driven / path.unit
            self.least_gaps[path] = min(least[0], enough) if (found >= np.minimum(least, enough)).all() else math.inf
        return found.item(0) >= self.least_gaps[path]

    def rights_over(self, other: "_Watched") -> list[RightOfWay]:
        """What its planner holds about that vehicle, as far as it concerns the path that it is on."""
        pairs = self.agent.guard.pairs.values() if self.agent else ()
        theirs = [pair for pair in pairs if pair.neighbour.message.vehicle_id == other.name]
        return [right for pair in theirs for right in pair.on_path(self.path.path)]


class Monitor:
    def __init__(self, walls: TrueWalls | None = None) -> None:
        self._walls, self._people = walls, PeopleMonitor()
        self.strays: dict[str, float] = {}  # the furthest that each body has been from its path
        self._first: dict[tuple, Violation] = {}
        self._watched: dict[str, _Watched] = {}
        self._time = 0.0

    @property
    def violations(self) -> list[Violation]:
        """The first of each kind for each vehicle or pair."""
        return list(self._first.values())

    def check(self, time: float, vehicles: Mapping[str, tuple[Car, Agent | None]]) -> None:
        """`vehicles` are those on the road, each with its planner if that is running."""
        self._time = time
        if self._watched.keys() - vehicles.keys():
            self._watched = {name: watched for name, watched in self._watched.items() if name in vehicles}
            for watched in self._watched.values():
                watched.cells = {name: entry for name, entry in watched.cells.items() if name in vehicles}
        for name, (car, agent) in vehicles.items():
            self._check_stray(name, car, agent if agent and agent.under_way else None)
        everyone = list(self._watched.values())
        if self._walls:
            self._check_walls(self._walls, [watched for watched in everyone if watched.car.speed])
        places = np.array([complex(watched.car.x, watched.car.y) for watched in everyone])
        for first, second in np.argwhere(np.triu(np.abs(places[:, None] - places) < FURTHEST, 1)).tolist():
            self._check_pair(everyone[first], everyone[second])

    def check_people(self, world: World) -> None:
        """After `check`."""
        self._people.follow(self._time, world.bodies)
        for name, watched in self._watched.items():
            moves = partial(watched.path.moves, watched.station)
            for kind, person in self._people.check(self._time, watched.car, moves, world.unseen_by(name)):
                self._first.setdefault((kind, name, person), Violation(self._time, kind, (name, person)))

    def _report(self, kind: str, *vehicles: _Watched) -> None:
        names = tuple(watched.name for watched in vehicles)
        self._first.setdefault((kind, names), Violation(self._time, kind, names))

    def _check_stray(self, name: str, car: Car, agent: Agent | None) -> None:
        watched = self._watched.get(name)
        if agent and not (watched and watched.path.path is agent.path_manager.reference.path):
            path = SampledPath(agent.path_manager.reference.path, agent.vehicle.unit)
            watched = self._watched[name] = _Watched(name, car, path, agent.path_manager.station * path.unit)
            watched.reverses = agent.path_manager.reference.line.reverses
        if watched:
            watched.agent, watched.least_gaps = agent, {} if car.speed else watched.least_gaps
            watched.station, stray = watched.path.locate(
                car.x, car.y, car.yaw + math.pi * watched.reverses, watched.station
            )
            watched.reach = watched.station + car.stopping_bound
            self.strays[name] = max(stray, self.strays.get(name, 0.0))
            wrong_way = car.reversing != watched.reverses and car.speed > car.participant.parameters.standstill
            if wrong_way or stray > car.participant.parameters.tracking_error:
                self._report(STRAY, watched)

    def _check_walls(self, walls: TrueWalls, moving: list[_Watched]) -> None:
        """Where each would come to rest, were its last command the last."""
        for watched in moving:
            car, vehicle = watched.car, watched.car.participant.parameters
            here = np.array([car.x, car.y, car.yaw])
            if walls.are_within(here, car.stopping_bound + vehicle.radius):
                stop = (
                    here + watched.path.moves(watched.station, np.array([0, car.stopping_profile(self._time)[-1]]))[1:]
                )
                if not walls.gaps(boxes_at(stop, vehicle.length, vehicle.width), 1e-6).all():
                    self._report(WALL_AHEAD, watched)

    def _check_pair(self, first: _Watched, second: _Watched) -> None:
        if first.cells.get(second.name, (None,))[0] is not second.path:
            cells = overlapping_cells(first.path, second.path)
            first.cells[second.name], second.cells[first.name] = (second.path, cells), (first.path, cells.swapped())
        if not len(first.cells[second.name][1].own):
            return
        leads = [
            {right.key for right in a.rights_over(b) if right.goes_first} for a, b in ((first, second), (second, first))
        ]
        if leads[0] & leads[1]:
            self._report(TWO_LEADERS, first, second)
        entered = self._entered(first, second), self._entered(second, first)
        for (own, other), cells in zip(((first, second), (second, first)), entered, strict=True):
            if len(cells.own) and _goes_first(other, own, cells.other, cells.own):
                self._report(LEADER_UNGUARDED, own, other)
        # Two that were placed too close keep the invariant by standing.
        if (first.car.speed or second.car.speed) and _share_a_cell(*entered):
            self._report(NOBODY_KEEPS_OUT, first, second)

    def _entered(self, own: _Watched, other: _Watched) -> Cells:
        """The cells that `own` would enter, were its last command the last, before `other` is certain to have left."""
        cells = own.cells[other.name][1]
        near = slice(*cells.own.searchsorted((own.station - own.path.step, own.reach)).tolist())
        ahead = cells.other[near] + other.path.step > other.station
        own_stations, other_stations = cells.own[near][ahead], cells.other[near][ahead]
        if not len(own_stations):
            return Cells(own_stations, other_stations)
        enters = _steps_to(own.car.stopping_profile(self._time), own_stations - own.station)
        leaves = _steps_to(other.car.stopping_profile(math.inf), other_stations + other.path.step - other.station)
        entered = enters < leaves
        entered &= not (entered.any() and own.is_let_stand_by(other))
        return Cells(own_stations[entered], other_stations[entered])


def _share_a_cell(first: Cells, second: Cells) -> bool:
    return len(first.own) > 0 and bool(np.isin(first.own + 1j * first.other, second.other + 1j * second.own).any())


def _steps_to(profile: np.ndarray, distances: np.ndarray) -> np.ndarray:
    return np.where(distances <= profile[-1], profile.searchsorted(distances), np.inf)


def _goes_first(planner: _Watched, rival: _Watched, own: np.ndarray, other: np.ndarray) -> bool:
    """Whether, in one of the cells at these stations, a planner counts on the other vehicle and not on itself."""
    free, bound = np.zeros(len(own), dtype=bool), np.zeros(len(own), dtype=bool)
    unit = planner.path.unit
    own, other, own_step, other_step = own / unit, other / unit, planner.path.step / unit, rival.path.step / unit
    for right in planner.rights_over(rival):
        starts, (own_end, other_end) = right.zone.spans.min(axis=0), right.zone.ends
        own_start, other_start = starts[Spans.own_start], starts[Spans.other_start]
        inside = (
            (own_start <= own + own_step)
            & (own <= own_end)
            & (other_start <= other + other_step)
            & (other <= other_end)
        )
        free |= inside & right.goes_first
        bound |= inside & right.keeps_out
    return bool((free & ~bound).any())
