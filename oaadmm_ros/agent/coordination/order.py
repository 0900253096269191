"""The passing order: in each zone, the lower ticket goes first. docs/progress.md argues that nobody waits for good."""

import math
from collections.abc import Collection

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.coordination.areas import Areas
from oaadmm_ros.agent.coordination.keep_clear import before_crossings
from oaadmm_ros.agent.coordination.ranking import Rival, rank, trim
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.constraints import SILENT
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.agent.schedule import Tickets
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.road.route import Stretch

STEADY = 0.14  # s, beside two ways on the link, for which tickets have to speak against a lead before it is given up

Conflict = tuple[PairConflicts, RightOfWay]


class PassingOrder:
    def __init__(self, identity: tuple[str, int], vehicle: Parameters, paths: PathManager) -> None:
        self._identity, self._paths, self._speed = identity, paths, max(vehicle.cruise_speed, STANDSTILL)
        self.areas, self.tickets, self.goal = Areas(vehicle), Tickets(), math.inf
        self.milestones: list[tuple[float, float]] = []  # stations outside the areas, with their tickets
        self._doubted_since: dict[PairConflicts, float] = {}

    def zones_ahead(self, pairs: Collection[PairConflicts]) -> list[Conflict]:
        """On the road that this vehicle and its neighbours are to take. A path that is merely better may be dropped."""
        found = []
        proposal, station = self._paths.proposal, self._paths.station
        for pair in pairs:
            rights, neighbour = pair.present, pair.neighbour
            if proposal and proposal.needed:
                rights = rights + pair.rights.get((proposal.reference.path.version, neighbour.path.version), [])
            for right in rights:
                own_end, their_end = right.zone.ends
                if station <= own_end and neighbour.message.station <= their_end:
                    found.append((pair, right))
        return found

    def update(self, conflicts: list[Conflict], motion: Motion, blocked_at: float) -> float:
        """Once the areas are up to date. `blocked_at` is where something will stop the vehicle for long.

        Returns where to stop so as not to be left standing in a crossing; infinite if nowhere.
        """
        station, areas, self.goal = motion.station, self.areas.ahead, self._paths.parks_at
        leaders, undecided = [], []
        for pair, right in conflicts:
            if pair.neighbour.silence < UNANSWERED:
                forced = self.forced(pair.neighbour, right)
                if forced:
                    leaders.append(Rival(pair.neighbour, right.zone))
                elif forced is None and not right.cannot_yield and right.key in pair.neighbour.link.claims:
                    undecided.append(Rival(pair.neighbour, right.zone))
        self.tickets, stop = rank(areas, self.milestones, leaders, undecided, station, blocked_at, self.goal), math.inf
        if (blocked_at := self.tickets.blocked_at) < self._paths.stops_at and not self._paths.leg.planned:
            stop = before_crossings(blocked_at, self.crossings, motion)
        if stop < math.inf:
            self.tickets.raise_from(stop, self.tickets.at(blocked_at))
        time_to_goal = max(self.goal - station, 0) / self._speed if self._paths.leg.planned else 0.0
        trim(self.tickets, station, self.goal, time_to_goal, max(path.end for path in self._paths.paths))
        return stop

    @property
    def crossings(self) -> list[Stretch]:
        areas = self.areas
        return [*self._paths.reference.junctions, *areas.crossings_seen, *((a.entry, a.exit) for a in areas.ahead)]

    def forced(self, neighbour: Neighbour, right: RightOfWay) -> bool | None:
        """Whether the road makes this vehicle the follower, or the leader. None leaves that to the tickets."""
        if right.cannot_yield != right.peer_cannot_yield:
            return right.peer_cannot_yield
        their_goal = neighbour.message.goal
        if right.cannot_yield or self.goal == their_goal == math.inf:
            return None
        # One that will park on the other's way goes second.
        blocks, blocked = (
            right.zone.leading.hold(self.goal) < their_goal,
            right.zone.following.hold(their_goal) < self.goal,
        )
        return None if blocks == blocked else blocks

    def follows(self, pair: PairConflicts, right: RightOfWay) -> bool:
        """A neighbour's tickets count once it has named the zone; before that they may not cover it."""
        if (forced := self.forced(pair.neighbour, right)) is not None:
            return forced
        if right.key not in pair.neighbour.link.claims:
            return right.yields
        other, (own, theirs) = pair.neighbour.message, right.zone.clears
        return (other.tickets.at(theirs), other.vehicle_id, other.incarnation) < (self.tickets.at(own), *self._identity)

    def to_give_up(self, pair: PairConflicts, now: float) -> list[RightOfWay]:
        """The zones in which this vehicle should give way now.

        New tickets reach some before others, so a lead is given up only when they have settled.
        """
        neighbour, due = pair.neighbour, []
        for rights in pair.rights.values():
            for right in rights:
                if not right.yields and not (right.cannot_yield and right.goes_first) and self.follows(pair, right):
                    due.append(right)
        if not (due and any(right.leads for right in due)):
            self._doubted_since.pop(pair, None)
            return due
        self._doubted_since = {other: at for other, at in self._doubted_since.items() if other.neighbour.present}
        since = self._doubted_since.setdefault(pair, now)
        if now - since > STEADY + 2 * (neighbour.latency + neighbour.lapse) and neighbour.silence < SILENT:
            return due
        return [right for right in due if right.peer_cannot_yield]
