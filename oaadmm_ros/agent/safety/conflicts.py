"""Every zone between this vehicle and one neighbour: the conditions of the rules, and the duties that result."""

import hashlib
import math
import struct

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.motion import MostProgress, Motion
from oaadmm_ros.agent.safety import first_contact
from oaadmm_ros.agent.safety.commitment import Commitment, Offer
from oaadmm_ros.agent.safety.parting import lets_stand
from oaadmm_ros.agent.safety.right_of_way import RightOfWay, Role
from oaadmm_ros.agent.safety.silence import route_entry
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.cells import touch_any
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.zones import ConflictZone, find_zones

GRACE = 1.0  # s that a vehicle which cannot follow a new neighbour may drive on, while there is room
PASSED = 1.0  # m beyond a zone's end at which it is dropped
AT_REST = 0.02  # m of stopping distance
HOLD_SAMPLES = 8  # stations within the stopping distance at which two holds are compared
SAME_HOLD = 0.02  # m by which the holds of two versions of a path differ through rounding


def _zone_key(own: tuple[int, ...], other: tuple[int, ...]) -> int:
    """The same on both sides, unless they found different zones; then neither is ever given the right of way."""
    packed = struct.pack("<8Q", *min(own, other), *max(own, other))
    return int.from_bytes(hashlib.blake2b(packed, digest_size=8).digest(), "little")


class PairConflicts:
    def __init__(
        self, incarnation: int, neighbour: Neighbour, own: Commitment, motion: Motion, vehicle: Parameters
    ) -> None:
        self.neighbour, self._incarnation, self._own, self._vehicle = neighbour, incarnation, own, vehicle
        self.rights: dict[tuple[int, int], list[RightOfWay]] = {}  # by the own path's version and the neighbour's
        self._versions: tuple = ()
        self._uncompared: list[tuple[Path, Path]] = []
        self._heard_path = 0
        self._grace_until: float | None = motion.coasting.stop + GRACE * motion.speed
        # Where the own path begins to be unknown to the neighbour, and where it then enters that one's route.
        self._unheard_from = self._route_entry = math.inf
        self._held_back = self._off_route = False
        self.compare_paths(0)
        for right in self.present:
            if first_contact.is_behind_in_lane(neighbour, right.zone, motion.station, vehicle):
                right.stay_ahead()

    @property
    def present(self) -> list[RightOfWay]:
        """Between the two paths that are being followed."""
        return self.rights[self._own.path.version, self.neighbour.path.version]

    @property
    def promises(self) -> dict[int, int]:
        return {right.key: right.given for rights in self.rights.values() for right in rights if right.given}

    def on_path(self, path: Path) -> list[RightOfWay]:
        """Between one of the own paths and both of the neighbour's."""
        return [right for (own, _), rights in self.rights.items() if own == path.version for right in rights]

    def compare_paths(self, budget: int) -> int:
        """Finds the zones of new pairs of paths, and returns what is left of `budget`. Offers can wait for it."""
        theirs = self.neighbour.paths
        versions = self._own.path, self._own.offer, self.neighbour.message.path_versions
        if versions == self._versions and not self._uncompared:
            return budget
        if versions != self._versions:
            self._versions = versions
            pairs = {(own.version, path.version): (own, path) for own in self._own.paths for path in theirs.values()}
            self.rights = {key: rights for key, rights in self.rights.items() if key in pairs}
            self._uncompared = [pair for key, pair in pairs.items() if key not in self.rights]
            budget += self._uncompared[:1] == [(self._own.path, self.neighbour.path)]
        while self._uncompared and budget > 0:
            own, path = self._uncompared.pop(0)
            own_id, other_id = (self._incarnation, own.version), (self.neighbour.message.incarnation, path.version)
            rights = self.rights[own.version, path.version] = []
            for zone in find_zones(own, path):
                key = _zone_key(own_id + zone.own_cells, other_id + zone.other_cells)
                # Rule 7: a promise from before they parted may still be counted on.
                count = self._own.promised.get(key, 0)
                rights.append(RightOfWay(zone, key, Role.OPEN if count else Role.OFFERED, count, count))
            budget -= 1
        if not self._uncompared:
            self._heard_path = max(theirs)
        for right in self.present:
            right.come_into_force()
        return budget

    def hear(self, motion: Motion) -> bool:
        """Takes in the neighbour's counts, and drops the zones that either has passed. Returns whether any is left."""
        neighbour, said = self.neighbour, self.neighbour.link.claims
        neighbour.reply.heard_path = self._heard_path
        if neighbour.link.heard_path >= self._own.path.version:
            self._unheard_from = self._route_entry = math.inf
            self._held_back = self._off_route = False
        station, theirs, any_left = motion.station, neighbour.message.station, False
        for versions, rights in self.rights.items():
            for right in rights[:]:
                own_end, other_end = right.zone.ends
                near_an_end = station >= own_end - PASSED or theirs >= other_end - PASSED
                if near_an_end and self._is_passed(right.zone, versions, station):
                    rights.remove(right)
                    continue
                any_left = True
                if claim := said.get(right.key):
                    their_given, their_received, cannot_yield = claim
                    right.hear(their_given, their_received)
                    right.peer_cannot_yield = cannot_yield and not right.leads
        self._grace_until = self._grace_until if any_left else None
        return any_left

    def _is_passed(self, zone: ConflictZone, versions: tuple[int, int], station: float) -> bool:
        """By one of the two; or by both between them, if they stand back to back at its end."""
        (own_end, other_end), theirs = zone.ends, self.neighbour.message.station
        if station > own_end + PASSED or theirs > other_end + PASSED * self.neighbour.path.scale:
            return True
        if station < own_end - PASSED or theirs < other_end - PASSED or not zone.head_on:
            return False
        own = next((path for path in self._own.paths if path.version == versions[0]), None)
        if own is None or (other := self.neighbour.paths.get(versions[1])) is None:
            return False
        ahead = own.cells_between(station - SAME_HOLD, own_end), other.cells_between(theirs - SAME_HOLD, other_end)
        return not touch_any(*ahead).any()

    def tell(self) -> None:
        self.neighbour.reply.claims = {
            right.key: (right.given, right.received, right.cannot_yield)
            for rights in self.rights.values()
            for right in rights
        }

    def can_follow(self, right: RightOfWay, motion: Motion, reach: MostProgress | None = None) -> bool:
        """`reach` stands in for the vehicle's own stop."""
        zone, neighbour = right.zone, self.neighbour
        if motion.station > zone.ends[0] or (reach or motion.coasting).can_follow(zone.following, neighbour.progress):
            return True
        at_rest = motion.coasting.stop - motion.station <= AT_REST
        return at_rest and lets_stand(zone, *self._paths_of(right), motion.station, neighbour.message.station)

    def _paths_of(self, right: RightOfWay) -> tuple[Path, Path]:
        own, other = next(versions for versions, rights in self.rights.items() if right in rights)
        return next(path for path in self._own.paths if path.version == own), self.neighbour.paths[other]

    def give_way(self, right: RightOfWay, motion: Motion) -> None:
        """Does nothing if it is too late for that."""
        if self.can_follow(right, motion):
            self._grace_until = None
            right.give_way()
            for version in self.neighbour.message.path_versions[1:]:
                for other in self.rights.get((self._own.path.version, version), ()):
                    other.fall_back()

    def standoffs(self, motion: Motion) -> list[RightOfWay]:
        """The zones in force in which nobody has given way, and this vehicle could not."""
        rights = self.on_path(self._own.path)
        return [right for right in rights if right.role is Role.OPEN and not self.can_follow(right, motion)]

    def duties(self, motion: Motion) -> tuple[list[RightOfWay], float]:
        """The zones to follow in, and a station not to pass.

        A duty that cannot be kept means full braking, which still keeps out of every conflict that can be.
        """
        rights = self.on_path(self._own.path)
        follow = [right for right in rights if right.keeps_out and motion.station <= right.zone.ends[0]]
        if self._grace_until is None:
            return follow, math.inf
        if not (standoffs := self.standoffs(motion)):
            self._grace_until = None
            return follow, math.inf
        x, y, _ = self._own.path.pose_at(motion.station).tolist()
        room = first_contact.room_to_drive_on(self.neighbour, x, y, self._vehicle)
        stop_by = min(self._grace_until, motion.station + room)
        return [right for right in follow if right not in standoffs], stop_by

    def is_within_margins(self, motion: Motion) -> bool:
        """The two are in one conflict, so neither may move."""
        theirs = self.neighbour.message.station
        return any(right.zone.contains(motion.station, theirs) for right in self.standoffs(motion))

    def stop_on_unheard_road(self, by_sight: bool) -> float:
        """Further on, the two could meet on paths that neither has heard of.

        Off its own route the vehicle stops there in any case, since the neighbour does not expect it.
        """
        return self._route_entry if self._off_route or not (by_sight or self._held_back) else math.inf

    def knows(self, offer: Offer) -> bool:
        return self.neighbour.link.heard_path >= offer.path.version

    def is_unanswered(self, offer: Offer, now: float) -> bool:
        """Only a path that is needed is worth taking without the neighbour's word."""
        ignored = now - offer.made_at > UNANSWERED and not self.knows(offer)
        return offer.needed and (ignored or self.neighbour.silence > UNANSWERED)

    def may_take_up(self, offer: Offer, motion: Motion, now: float) -> bool:
        """The vehicle can still stop on the stretch that both paths share, and keep its promises on the new one."""
        heard = self.knows(offer) or self.is_unanswered(offer, now)
        if self._uncompared or motion.coasting.stop > offer.fork or not heard:
            return False
        return all(self.can_follow(right, motion) for right in self.on_path(offer.path) if right.yields)

    def take_up(self, offer: Offer, motion: Motion, now: float) -> None:
        """Just before the guard does. The neighbour may take up its own offer at the same moment."""
        path = offer.path
        kept_leads = self.kept_leads(offer, motion) if self.is_unanswered(offer, now) else []
        for right in self.on_path(path):
            right.come_into_force()
        for right in kept_leads:
            right.stay_ahead()
        if self._grace_until is not None:
            self._grace_until = min(self._grace_until, offer.fork)
        if not self.knows(offer):
            holds = [right.zone.leading.hold(motion.coasting.stop) for right in self.present]
            self._held_back |= self._leads_everywhere() and min(holds) < math.inf
            self._off_route |= offer.off_route
            self._unheard_from = min(self._unheard_from, offer.fork)
            self._route_entry = route_entry(path, max(self._unheard_from, path.start), self.neighbour)

    def kept_leads(self, offer: Offer, motion: Motion) -> list[RightOfWay]:
        """The offer's zones that the neighbour cannot reach, because the present path holds it back before them."""
        if not self._leads_everywhere():
            return []
        stations, kept = np.linspace(motion.station, motion.coasting.stop, HOLD_SAMPLES).tolist(), []
        for version in self.neighbour.paths:
            old = self.rights[self._own.path.version, version]
            held = [min((right.zone.leading.hold(station) for right in old), default=math.inf) for station in stations]
            for right in self.rights[offer.path.version, version]:
                holds = map(right.zone.leading.hold, stations)
                if all(new >= before - SAME_HOLD for new, before in zip(holds, held, strict=True)):
                    kept.append(right)
        return kept

    def _leads_everywhere(self) -> bool:
        """Then the neighbour cannot say the same."""
        given = any(right.yields for rights in self.rights.values() for right in rights)
        return bool(self.present) and not given and all(right.goes_first for right in self.present)
