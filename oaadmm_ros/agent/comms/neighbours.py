"""Who is around, and the newest word from each. Silence removes a neighbour only if perception can take over."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.foreign import ForeignVehicles
from oaadmm_ros.agent.comms.regions import Region, region_of, regions_within
from oaadmm_ros.agent.comms.validation import defect, is_near, path_is_sound
from oaadmm_ros.agent.messages import MAX_LINKS, Link, Negotiation
from oaadmm_ros.agent.motion import LeastProgress
from oaadmm_ros.agent.schedule import Approach
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, PERIOD, STAGE, STAGES, STANDSTILL
from oaadmm_ros.native.layouts import Box
from oaadmm_ros.road.levels import pass_over_each_other
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import gaps

PARTING = 1.15  # times the range: the gap keeps neighbours from flickering
REMEMBERED = 60.0  # s for which a former neighbour is still addressed, in case it has not noticed the parting
SUCCESSION = 1.0  # s of silence after which a restarted vehicle replaces its former self
PARKED = 1.0  # m before its goal
UNANSWERED = 2.0  # s after which a neighbour is no longer counted on to answer
MAX_LATENCY = 1.0  # s; a stamp that claims more is taken for a skewed clock
LAPSE_MEMORY, LONGEST_LAPSE = 0.98, 0.4  # share kept with each message; s
# A follower is at its bound only for moments. A touch of the brakes then costs far less than a longer gap always.
RIDDEN_OUT = 2 * PERIOD
DISTANT_INTERVAL, DISTANT_LAPSE, DISTANT_MEMORY = 0.4, 2.0, 10.0  # s: between looks, until doubted, until forgotten
PROBLEM_SHOWN = 2.0  # s
_NO_LINK = Link()


class HeardPlan(NamedTuple):
    """Brief messages have none, so it is older than the rest of what a neighbour has said."""

    x: float  # the origin of both arrays
    y: float
    poses: np.ndarray
    copy: np.ndarray | None  # of this vehicle's plan
    starts_at: float  # on this vehicle's clock
    reach: float  # about how far from the origin it can put the body


@dataclass(eq=False, slots=True)
class Neighbour:
    message: Negotiation
    paths: dict[int, Path]
    link: Link  # what it last said to this vehicle
    heard_at: float
    latency: float = 0.0
    lapse: float = 0.0  # the recent longest wait for a message, beyond one period
    silence: float = 0.0
    answered_at: float = 0.0  # when it last showed that it hears this vehicle, or else when it was first heard
    seen_beyond: float = -math.inf  # a station that perception shows it to have passed
    present: bool = True  # False once it has left the neighbourhood
    crosses: bool = False  # its path crosses or joins this vehicle's
    meets: bool = True  # False if the two are expected to pass each of their zones well apart in time
    reply: Link = field(default_factory=Link)  # what this vehicle says to it next
    plan: HeardPlan | None = None
    approach: Approach | None = None  # its newest; not every message has one
    approach_made_at: float = -math.inf
    path: Path = field(init=False)  # the one it follows
    progress: LeastProgress = field(init=False)
    _levels: tuple[Path, Path, bool] | None = None

    @property
    def forecast(self) -> np.ndarray:
        """The stations that it expects to reach, in double precision."""
        return np.add(self.message.forecast, self.message.station, dtype=float)

    @property
    def planned_lapse(self) -> float:
        """The part of the lapse that a follower keeps in hand."""
        return max(self.lapse - RIDDEN_OUT, 0.0)

    @property
    def agreement_time(self) -> float:
        """What the link adds to the two round trips in which it takes up a new path."""
        return 4 * (self.latency + self.lapse)

    @property
    def parked(self) -> bool:
        """At rest at its goal, and proposing no other path."""
        m = self.message
        return m.speed < STANDSTILL and m.goal - m.station < PARKED * self.path.scale and len(m.path_versions) == 1

    @property
    def route_boxes(self) -> np.ndarray:
        """The road that it could take up without anybody's word."""
        if self.parked:
            return np.empty((0, Box.size))
        return np.concatenate([path.route_boxes_from(self.message.station) for path in self.paths.values()])

    def is_over_or_under(self, path: Path) -> bool:
        if self._levels is None or self._levels[:2] != (path, self.path):
            self._levels = path, self.path, pass_over_each_other(path, self.path)
        return self._levels[2]

    def forecast_age(self, lookahead: float) -> float:
        """By how long its forecast starts before one that starts `lookahead` after the own stamp."""
        return self.latency + self.silence + lookahead - self.message.lookahead

    def times_to(self, stations: np.ndarray) -> np.ndarray:
        """By its forecast, and at its top speed beyond that."""
        forecast = np.maximum.accumulate(self.forecast)
        beyond = np.maximum(stations - forecast.item(-1), 0) / max(self.message.top_speed, STANDSTILL)
        return np.interp(stations, forecast, FORECAST_TIMES, left=0.0) + beyond

    def distance_to_path(self, x: float, y: float) -> float:
        ahead = self.path.boxes_from(self.message.station)
        return float(np.hypot(ahead[:, Box.x] - x, ahead[:, Box.y] - y).min())

    def could_be_within(self, distance: float, x: float, y: float) -> bool:
        if self.distance_to_path(x, y) < distance:
            return True
        return bool((gaps(np.array([x, y, 0.0, 0.0, 0.0]), self.route_boxes) < distance - self.path.width).any())


class Neighbourhood:
    def __init__(self, name: str, incarnation: int, vehicle: Parameters) -> None:
        self.foreign = ForeignVehicles(vehicle)
        self.members: dict[int, Neighbour] = {}
        self.distant: dict[int, Neighbour] = {}  # beyond the range; they are heard now and then, and not answered
        self.changes = 0  # counts comings and goings
        self.problem = ""
        self.stranger_heard = False
        self._name, self._incarnation, self._range = name, incarnation, vehicle.range
        self._unit = vehicle.unit
        self._dead_after = vehicle.dead_after or math.inf
        self._parted: dict[int, tuple[float, Region]] = {}
        self._retired: dict[int, float] = {}
        self._problem_at = -math.inf

    def become(self, incarnation: int) -> None:
        """The vehicle starts afresh: it still knows who is around, but nothing that was said to it counts."""
        self._retired[self._incarnation], self._incarnation = math.inf, incarnation
        for neighbour in self.members.values():
            neighbour.link = _NO_LINK

    def receive(self, messages: Iterable[Negotiation], situation: Situation, new_period: bool = True) -> None:
        """Also clears the replies: all of them for a new period, and their copies for a further ADMM round."""
        stamp, now, x, y = situation.stamp, situation.now, situation.state.x, situation.state.y
        self.stranger_heard = False
        for message in messages:
            if message.protocol != self.foreign.protocol:
                self.foreign.hear(message, now, x, y)
            elif message.incarnation != self._incarnation and message.incarnation not in self._retired:
                self._take(message, stamp, now, x, y)
        for key, neighbour in list(self.members.items()):
            m, neighbour.silence = neighbour.message, now - neighbour.heard_at
            neighbour.progress = LeastProgress(m.station, m.speed, m.hardest_braking, neighbour.silence)
            neighbour.reply = Link() if new_period else replace(neighbour.reply, copy=None, stations=None)
            dead = neighbour.silence > self._dead_after and situation.speed_limit.by_sight
            if dead or (neighbour.silence > SUCCESSION and self._is_gone(neighbour, x, y)):
                self._remove(key)
        for key, other in list(self.distant.items()):
            other.silence = now - other.heard_at
            if other.silence > DISTANT_MEMORY or key in self.members:
                del self.distant[key]
        if now - self._problem_at > PROBLEM_SHOWN:
            self.problem = ""
        if self._parted:
            self._parted = {key: entry for key, entry in self._parted.items() if now < entry[0]}

    def anybody(self, incarnation: int) -> Neighbour | None:
        return self.members.get(incarnation) or self.distant.get(incarnation)

    def named(self, name: str) -> Neighbour | None:
        return next((n for n in (self.distant | self.members).values() if n.message.vehicle_id == name), None)

    def regions(self, x: float, y: float) -> frozenset[Region]:
        """Where this vehicle's message has to be heard."""
        regions = regions_within(x * self._unit, y * self._unit, self._range * self._unit)
        known = {region for _, region in self._parted.values()}
        for neighbour in self.members.values():
            m = neighbour.message
            if math.hypot(m.x - x, m.y - y) > self._range:
                known.add(self._region_of(m))
        return regions if known <= regions else regions | known

    def _region_of(self, message: Negotiation) -> Region:
        return region_of(message.x * self._unit, message.y * self._unit)

    def _take(self, message: Negotiation, stamp: float, now: float, x: float, y: float) -> None:
        key = message.incarnation
        neighbour = self.members.get(key)
        if neighbour and message.sequence <= neighbour.message.sequence:
            return
        distance, reach = math.hypot(message.x - x, message.y - y), max(self._range, message.range)
        if not neighbour and distance > reach:
            if self._incarnation not in message.links:
                self._parted.pop(key, None)
            if message.departed:
                self.distant.pop(key, None)
            elif message.paths:
                self._note_distant(message, now)
            return
        if reason := defect(message, self._incarnation, self._unit):
            self._report(f"ignored a message from {message.vehicle_id[:40]!r}: {reason}", now)
        elif message.departed:
            self._retire(key - 1, now)  # its goodbye may be the first that is heard since it started afresh
            self._retire(key, now)
        elif distance > PARTING * reach:
            self._remove(key)
            self._parted[key] = now + REMEMBERED, self._region_of(message)
        else:
            self._store(message, neighbour, stamp, now)

    def _note_distant(self, message: Negotiation, now: float) -> None:
        before, path = self.distant.get(message.incarnation), message.paths[0]
        if before and (message.sequence <= before.message.sequence or now - before.heard_at < DISTANT_INTERVAL):
            return
        if (before or len(self.distant) < MAX_LINKS) and not defect(message, 0, self._unit) and path_is_sound(path):
            other = Neighbour(message, {path.version: path}, _NO_LINK, now, lapse=DISTANT_LAPSE)
            other.path, self.distant[message.incarnation] = path, other

    def _store(self, message: Negotiation, neighbour: Neighbour | None, stamp: float, now: float) -> None:
        paths = neighbour.paths if neighbour else {}
        if not neighbour or message.path_versions != neighbour.message.path_versions:
            known = {path.version: path for path in message.paths if path.version not in paths}
            if not all(map(path_is_sound, known.values())):
                self._report(f"ignored a message from {message.vehicle_id!r}: a path is malformed", now)
                return
            known |= paths
            if not known.keys() >= set(message.path_versions):
                self.stranger_heard = True
                return
            paths = {version: known[version] for version in message.path_versions}
        for path in paths.values():
            if not is_near(message.station, path):
                self._report(f"ignored a message from {message.vehicle_id!r}: its station is not on its path", now)
                return
        link = message.links.get(self._incarnation, _NO_LINK)
        if neighbour:
            wait = now - neighbour.heard_at - PERIOD
            neighbour.lapse *= LAPSE_MEMORY
            if wait > neighbour.lapse:
                neighbour.lapse = min(wait, LONGEST_LAPSE)
            neighbour.message, neighbour.paths, neighbour.link, neighbour.heard_at = message, paths, link, now
        elif len(self.members) < MAX_LINKS:
            self._retire(message.incarnation - 1, now)
            neighbour = self.members[message.incarnation] = Neighbour(message, paths, link, now, answered_at=now)
            self.changes += 1
        else:
            self._report(f"more than {MAX_LINKS} neighbours; lower `range`", now)
            return
        neighbour.answered_at, neighbour.seen_beyond = now if link.heard_path else neighbour.answered_at, -math.inf
        neighbour.path, latency = paths[message.path_versions[0]], stamp - message.stamp
        neighbour.latency = max(latency, 0.0) if -PERIOD < latency < MAX_LATENCY else PERIOD
        if not message.brief:
            reach = neighbour.path.length / 2 + message.forecast.item(STAGES) + 2 * STAGE * message.speed
            starts_at = now - neighbour.latency + message.lookahead
            neighbour.plan = HeardPlan(message.x, message.y, message.plan, link.copy, starts_at, reach)
        if message.approach:
            neighbour.approach, neighbour.approach_made_at = message.approach, now - neighbour.latency
        if message.vehicle_id == self._name:
            self._report(f"another vehicle uses the id {self._name!r}", now)

    def _is_gone(self, neighbour: Neighbour, x: float, y: float) -> bool:
        """A silent neighbour may be anywhere on its path or its route, so it goes only if all of that is out of range.

        Or if it has restarted: a vehicle of its name now stands there.
        """
        name = neighbour.message.vehicle_id
        restarted_peers = [
            (n.message.x, n.message.y)
            for n in self.members.values()
            if n.message.vehicle_id == name and n.heard_at > neighbour.heard_at
        ]
        restarted_peers += [(x, y)] * (name == self._name)
        if any(neighbour.could_be_within(neighbour.path.width, *place) for place in restarted_peers):
            return True
        reach = PARTING * max(self._range, neighbour.message.range)
        far = math.hypot(neighbour.message.x - x, neighbour.message.y - y) > reach
        return far and not neighbour.could_be_within(reach, x, y)

    def _remove(self, key: int) -> None:
        if neighbour := self.members.pop(key, None):
            neighbour.present, self.changes = False, self.changes + 1

    def _retire(self, key: int, now: float) -> None:
        self._remove(key)
        self._retired = {old: until for old, until in self._retired.items() if now < until} | {key: now + REMEMBERED}

    def _report(self, problem: str, now: float) -> None:
        self.problem, self._problem_at = problem, now
