"""Turns on a two-way single lane that is too long for paths to span. Vehicles draw numbers, and go in batches."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour, Neighbourhood
from oaadmm_ros.agent.messages import MAX_TURNS, Turn
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.constraints import YieldConstraint, obstruction_by, stop_by
from oaadmm_ros.agent.planning.path_builder import LONGEST
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.outline import MAX_LENGTH
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import HEAD_ON

EVERY = 4  # of a line's samples, those that are looked at
TIGHT, CLOSE = 0.1, 0.5  # m beyond both margins: too little to pass with all their room, and to stand on their lines
WIDENING = 12  # of those samples, over which a lane may widen at its ends
SEEN_SHARE, SHORTEST = 0.7, 10.0  # of `range`, for which paths suffice; m
DOORWAY, DOORWAY_DISTANCE = 4.0, 8.0  # s and m before having to brake at which a number is drawn
LOOK_AGAIN, INTERVAL = 4.0, 0.5  # s: at a route that shares a lane, and at the least at any that has changed
INSIDE = 0, 0


class _Shared(NamedTuple):
    """A lane that another vehicle takes the other way."""

    entry: float  # stations of the own line
    exit: float
    their_entry: float  # and of its paths
    their_exit: float


@dataclass
class _Comparison:
    subject: tuple
    made_at: float
    lanes: list[_Shared]


@dataclass
class _Lane:
    entry: float
    exit: float
    oncoming: list[tuple[tuple[int, int], Neighbour]] = field(default_factory=list)  # those with a ticket


def _shared_lanes(line: Line, first: int, path: Path, vehicle: Parameters, shortest: float) -> list[_Shared]:
    """Between the line from its sample `first` on, and the route that comes with another's path."""
    last = int(line.stations.searchsorted(min(line.goal, line.stations[first] + MAX_LENGTH)))
    part, corners = slice(first - first % EVERY, last, EVERY), path.route[:, XY].astype(float) @ (1, 1j)
    lengths = np.abs(steps := np.diff(corners))
    if (last - first) * SPACING < shortest or lengths.sum() < shortest:
        return []
    points = line.points[part] @ (1, 1j) - complex(path.origin_x, path.origin_y)
    directions = steps / np.maximum(lengths, 1e-6)
    local = (points[:, None] - corners[:-1]) * directions.conj()
    along = np.clip(local.real, 0, lengths)
    opposed = (np.exp(-1j * line.headings[part])[:, None] * directions).real < HEAD_ON
    distances = np.where(opposed, np.abs(local - along), np.inf)
    rows, pieces = np.arange(len(points)), distances.argmin(axis=1)
    spare = distances[rows, pieces] - (vehicle.width + path.width) / 2 - vehicle.tracking_error - path.margin
    narrow = np.flatnonzero(spare + (line.high - line.low)[part] / 2 + path.room < TIGHT)
    if not len(narrow):
        return []
    own, theirs = line.stations[part], path.start + (np.cumsum(lengths) - lengths)[pieces] + along[rows, pieces]
    lanes, ends = [], (vehicle.length + path.length) / 2 + EVERY * SPACING
    for run in np.split(narrow, np.flatnonzero(np.diff(narrow) * EVERY * SPACING > 2 * ends) + 1):
        if own[run[-1]] - own[run[0]] > shortest:
            close = np.flatnonzero((spare < CLOSE) & (rows >= run[0] - WIDENING) & (rows <= run[-1] + WIDENING))
            a, b = close[0], close[-1]
            lanes.append(_Shared(*map(float, (own[a] - ends, own[b] + ends, theirs[b] - ends, theirs[a] + ends))))
    return lanes


def _ticket_of(neighbour: Neighbour, lane: _Shared) -> tuple[int, int] | None:
    m = neighbour.message
    for turn in m.turns:
        if turn.entry < lane.their_exit and lane.their_entry < turn.exit:
            return turn.ticket
    return INSIDE if m.station > lane.their_entry else None


class SingleLanes:
    def __init__(self, incarnation: int, vehicle: Parameters, paths: PathManager, neighbourhood: Neighbourhood) -> None:
        self._incarnation, self._vehicle, self._paths, self._neighbourhood = incarnation, vehicle, paths, neighbourhood
        seen, speed = SEEN_SHARE * min(vehicle.range, LONGEST * SPACING), vehicle.cruise_speed
        self._shortest = max(seen - 2 * (vehicle.stopping_distance(speed) + speed * vehicle.contact_time), SHORTEST)
        self._comparisons: dict[int, _Comparison] = {}
        self._next_comparison = -math.inf
        self._sharing: list[int] = []  # the incarnations of those with a lane
        self.turns: tuple[Turn, ...] = ()

    def constraints(self, situation: Situation, ahead: Iterable[YieldConstraint]) -> list[YieldConstraint]:
        """`ahead` are those for the leaders in the own lane."""
        if situation.now >= self._next_comparison:
            self._compare_routes(situation.now)
        before, self.turns, constraints = self.turns, (), []
        for lane in self._lanes()[:MAX_TURNS] if self._sharing else ():
            kept = None
            for turn in before:
                if turn.entry < lane.exit and lane.entry < turn.exit:
                    kept = turn.ticket
                    # Another look, or another vehicle, must not move the entry to behind one that is stopping for it.
                    lane.entry = max(lane.entry, turn.entry) if turn.waiting else lane.entry
            if ticket := self._ticket(lane, kept, situation.motion, ahead):
                first = min((entry for entry in lane.oncoming if entry[0] < ticket), key=lambda e: e[0], default=None)
                self.turns += (Turn(lane.entry, lane.exit, ticket, waiting=first is not None),)
                if first:
                    constraints.append(stop_by(lane.entry, name=first[1].message.vehicle_id, lasting=True))
                    constraints[-1].obstruction = obstruction_by(first[1]) * first[1].message.wait.blocked
        return constraints

    def _ticket(
        self, lane: _Lane, kept: tuple[int, int] | None, motion: Motion, ahead: Iterable[YieldConstraint]
    ) -> tuple[int, int] | None:
        """One that queues behind a waiting vehicle goes with it. Nobody has a lower ticket than one ahead."""
        if motion.coasting.stop > lane.entry + (0.0 if kept in (None, INSIDE) else SPACING):
            return INSIDE
        leaders = [c.neighbour.message for c in ahead if c.neighbour and c.neighbour.message.turns]
        nearest = min(leaders, key=lambda m: m.station - m.turns[0].entry, default=None)
        leading = nearest.turns[0] if nearest and nearest.turns[0].ticket != INSIDE and not self.turns else None
        if leading and leading.waiting:
            return leading.ticket
        if kept is None and lane.entry > motion.gentle_stop + DOORWAY * motion.speed + DOORWAY_DISTANCE:
            return None
        if kept in (None, INSIDE):
            kept = 1 + max((number for (number, _), _ in lane.oncoming), default=0), self._incarnation
        assert kept is not None
        return max(kept, leading.ticket) if leading else kept

    def _lanes(self) -> list[_Lane]:
        """In the stations of the path."""
        paths, found = self._paths, []
        reference, leg = paths.reference, paths.reference.line.leg
        if reference.line.reverses or reference.line.retreats:
            return []
        shift = reference.path.stations.item(paths.index) - leg.stations.item(paths.leg_sample)
        for key in self._sharing:
            known, neighbour = self._comparisons[key], self._neighbourhood.anybody(key)
            for shared in known.lanes if neighbour and known.subject[0] is leg else ():
                if neighbour and neighbour.message.station < shared.their_exit and paths.station < shared.exit + shift:
                    found.append((shared.entry + shift, shared.exit + shift, _ticket_of(neighbour, shared), neighbour))
        lanes: list[_Lane] = []
        for entry, exit, ticket, neighbour in sorted(found, key=lambda row: row[0]):
            if not lanes or entry > lanes[-1].exit:
                lanes.append(_Lane(entry, exit))
            lanes[-1].exit = max(lanes[-1].exit, exit)
            lanes[-1].oncoming += [(ticket, neighbour)] if ticket else []
        return lanes

    def _compare_routes(self, now: float) -> None:
        """Looks at one route at most, and comes back in the next period if there may be more."""
        reference, others = self._paths.reference, self._neighbourhood.members | self._neighbourhood.distant
        self._comparisons = {key: known for key, known in self._comparisons.items() if key in others}
        self._next_comparison = now + INTERVAL / 2
        for key, other in () if reference.line.leg.one_way or reference.line.reverses else others.items():
            path, known = other.path, self._comparisons.get(key)
            x, y = path.route[-1, XY].tolist() if len(path.route) else (0.0, 0.0)
            subject = reference.line.leg, round(x + path.origin_x), round(y + path.origin_y)
            patience = LOOK_AGAIN if known and known.lanes else math.inf
            if known is None or now - known.made_at > (patience if known.subject == subject else INTERVAL):
                lanes = _shared_lanes(reference.line.leg, self._paths.leg_sample, path, self._vehicle, self._shortest)
                lanes = [] if other.is_over_or_under(reference.path) else lanes
                self._comparisons[key], self._next_comparison = _Comparison(subject, now, lanes), now
                break
        self._sharing = [key for key, known in self._comparisons.items() if known.lanes]
