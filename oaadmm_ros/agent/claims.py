"""The commit protocol: which of two vehicles has the right of way in each zone of their paths.

Everybody follows by default. The right of way is something that the other gives, and only while it can
still follow. docs/safety.md has the argument.
"""

import hashlib
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.braking import STANDING, LeastProgress, MostProgress, Motion
from oaadmm_ros.agent.navigator import Navigator, Proposal
from oaadmm_ros.agent.neighbours import PARKED, Neighbour
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.zones import Stairs, Zone, find_zones
from oaadmm_ros.timing import STANDSTILL

COMFORT = 0.3  # s of extra reaction that a vehicle wants before it gives way by choice
GRACE = 1.0  # s that vehicles which first meet head-on may drive on while they look for room
TIE = 2.0  # s
SWITCHED_OFF = 1.0  # s of silence after which a parked neighbour is no longer asked


@dataclass(eq=False, slots=True)
class Claim:
    """Two counters that only rise. Each side knows its own and a lower bound of the other's, so both never lead."""

    zone: Zone
    key: int
    given: int = 0
    received: int = 0
    locked: bool = False
    contested: bool = False  # the neighbour says that it is locked

    @property
    def leads(self) -> bool:
        return self.received > self.given

    @property
    def follows(self) -> bool:
        return self.given > self.received

    def hear(self, their_given: int, their_received: int, their_locked: bool) -> None:
        self.received, self.given = max(self.received, their_given), max(self.given, their_received)
        self.contested = their_locked and not self.leads

    def give(self) -> None:
        self.given, self.locked = self.received + 1, False


def _zone_key(own: tuple[int, ...], other: tuple[int, ...]) -> int:
    """The same on both sides, unless they found different zones; then neither is ever given the right of way."""
    packed = struct.pack("<8Q", *min(own, other), *max(own, other))
    return int.from_bytes(hashlib.blake2b(packed, digest_size=8).digest(), "little")


class Dealings:
    """All claims between this vehicle and one neighbour, for each pair of the paths they follow or propose."""

    def __init__(
        self, incarnation: int, neighbour: Neighbour, navigator: Navigator, motion: Motion, braking: float
    ) -> None:
        self.neighbour, self._incarnation, self._navigator = neighbour, incarnation, navigator
        self.claims: dict[tuple[int, int], list[Claim]] = {}
        self.locked = self.contested = False  # in any zone
        self.changed_at = self._tied_at = -math.inf
        self._versions: tuple = ()
        self._missing: list[tuple[Path, Path]] = []
        self._heard_path = 0
        self._grace: Stairs | None = None
        self.survey(0)
        self._meet(motion, braking)

    @property
    def present(self) -> list[Claim]:
        """The claims between the two paths that are being followed."""
        return self.claims[self._navigator.course.path.version, self.neighbour.message.path_versions[0]]

    def survey(self, budget: int) -> int:
        """Finds the zones of new pairs of paths, and returns what is left of `budget`. Proposals can wait for it."""
        navigator, theirs = self._navigator, self.neighbour.paths
        versions = (
            navigator.course,
            navigator.proposal and navigator.proposal.course,
            self.neighbour.message.path_versions,
        )
        if versions == self._versions and not self._missing:
            return budget
        if versions != self._versions:
            self._versions = versions
            own = [navigator.course.path] + ([navigator.proposal.course.path] if navigator.proposal else [])
            pairs = {(p.version, q.version): (p, q) for p in own for q in theirs.values()}
            self.claims = {key: claims for key, claims in self.claims.items() if key in pairs}
            self._missing = [pair for key, pair in pairs.items() if key not in self.claims]
            budget += bool(self._missing) and self._missing[0] == (own[0], self.neighbour.path)
        while self._missing and budget > 0:
            own_path, path = self._missing.pop(0)
            zones = find_zones(own_path, path)
            own_id, other_id = (self._incarnation, own_path.version), (self.neighbour.message.incarnation, path.version)
            keys = [_zone_key(own_id + zone.cells[:2], other_id + zone.cells[2:]) for zone in zones]
            self.claims[own_path.version, path.version] = list(map(Claim, zones, keys))
            budget -= 1
        if not self._missing:
            self._heard_path = max(theirs)
        return budget

    def listen(self, motion: Motion, wary: MostProgress) -> bool:
        """Takes in the neighbour's counters, drops passed zones, and finds where giving way is too late.

        Returns whether there are any zones.
        """
        self.locked = self.contested = False
        self.neighbour.reply.heard_path = self._heard_path
        if not any(self.claims.values()):
            return False
        version, proposal = self._navigator.course.path.version, self._navigator.proposal
        for claims in self.claims.values():
            self._refresh(claims, motion, wary)
        for claim in self.present:
            self.locked |= claim.locked
            self.contested |= claim.contested
        for (own_version, _), claims in self.claims.items():
            for claim in claims if own_version != version else ():
                if proposal and proposal.unavoidable:
                    self.contested |= claim.contested
                else:
                    # A path taken by choice may not force a new order, which could close a cycle.
                    claim.locked &= self.locked
                    claim.contested &= self.contested
        return True

    def _refresh(self, claims: list[Claim], motion: Motion, wary: MostProgress) -> None:
        said, progress = self.neighbour.link.claims, self.neighbour.progress
        for claim in claims[:]:
            own_end, other_end = claim.zone.ends
            if motion.station > own_end + 1 or progress.station > other_end + 1:
                claims.remove(claim)
                continue
            if claim.key in said:
                claim.hear(*said[claim.key])
            claim.locked = (
                not claim.follows and motion.station <= own_end and not wary.can_follow(claim.zone.following, progress)
            )

    def answer(self, motion: Motion, behind: Callable[["Dealings", Claim], bool], now: float) -> None:
        """Gives way where the order or the neighbour's plight asks for it, and it is still possible."""
        said = {}
        if not (self.locked and self.contested and motion.speed <= STANDSTILL):
            self._tied_at = now
        for (_, version), claims in self.claims.items():
            for claim in claims:
                if not claim.follows:
                    they_go_first = behind(self, claim)
                    wanted = (they_go_first and not (claim.locked and claim.leads)) or (
                        claim.contested and not claim.locked
                    )
                    # If both could stay put, the order decides; the first in it waits a while for the other to.
                    stuck = (
                        claim.contested
                        and claim.locked
                        and not claim.leads
                        and (they_go_first or now > self._tied_at + TIE)
                    )
                    if (wanted and self._can_follow(claim, motion)) or (stuck and self._stands_clear(motion, version)):
                        self.changed_at = now if claim.leads else self.changed_at
                        claim.give()
                said[claim.key] = claim.given, claim.received, claim.locked
        self.neighbour.reply.claims = said

    def duties(self, motion: Motion) -> list[tuple[Claim, Stairs, LeastProgress]]:
        """Where this vehicle must follow: wherever it has given way, and on the present paths unless it leads."""
        duties, standoff = [], False
        version, present = self._navigator.course.path.version, self.neighbour.message.path_versions[0]
        for (own_version, their_version), claims in self.claims.items():
            for claim in claims if own_version == version else ():
                if (
                    motion.station > claim.zone.ends[0]
                    or claim.leads
                    or not (claim.follows or their_version == present)
                ):
                    continue
                if self._grace and claim.zone.head_on and not claim.follows and not self._can_follow(claim, motion):
                    duties.append((claim, self._grace, STANDING))
                    standoff = True
                else:
                    duties.append((claim, claim.zone.following, self.neighbour.progress))
        if not standoff:
            self._grace = None
        return duties

    def allows(self, proposal: Proposal, motion: Motion) -> bool:
        """Whether the neighbour knows the proposal, and every zone of it is settled in a way that can be kept."""
        version = proposal.course.path.version
        # A parked neighbour cannot move without this vehicle's word, if only one of the two skips asking.
        under_way = proposal.extension or self._navigator.course.path.end - motion.station >= PARKED
        absent = under_way and self.neighbour.parked and self.neighbour.silence > SWITCHED_OFF
        if self._missing or not (absent or self.neighbour.link.heard_path >= version):
            return False
        claims = [claim for (own, _), claims in self.claims.items() if own == version for claim in claims]
        if not proposal.needed and len(self.claims[version, self.neighbour.message.path_versions[0]]) > len(
            self.present
        ):
            return False
        if all(c.leads or ((c.follows or absent) and self._can_follow(c, motion)) for c in claims):
            return True
        # In a stand-off the vehicle is stopping anyway, on the stretch that both paths share.
        return proposal.needed and any(c.given == c.received and not self._can_follow(c, motion) for c in self.present)

    def _can_follow(self, claim: Claim, motion: Motion) -> bool:
        passed = motion.station > claim.zone.ends[0]
        return passed or motion.coasting.can_follow(claim.zone.following, self.neighbour.progress)

    def _stands_clear(self, motion: Motion, version: int) -> bool:
        """A vehicle at rest inside the margins can still give way, by staying put, if the bodies would not touch."""
        if motion.speed > STANDSTILL:
            return False
        own, other = self._navigator, self.neighbour
        pose = own.course.frames(np.array([motion.station]))[0, :3]
        body = boxes_at(pose, own.course.path.length, own.course.path.width)
        path = other.paths[version]
        return bool(gaps(body, path.boxes[path.index(other.message.station) + 1 :]).min() > 0.02 + own.stray)

    def _meet(self, motion: Motion, braking: float) -> None:
        """At first contact nothing has been given yet, but a vehicle that is already ahead need not wait for that."""
        m = self.neighbour.message
        theirs = MostProgress(m.station, m.speed, (0.0, COMFORT), (-0.9 * m.hardest_braking, math.inf))
        for claim in self.present:
            zone = claim.zone
            ahead = motion.station > zone.following.hold(m.station) and m.station <= zone.leading.hold(motion.station)
            own = LeastProgress(motion.station, motion.speed, braking)
            if ahead and (zone.alignment > 0.7 or theirs.can_follow(zone.leading, own)):
                claim.received = 1
            elif zone.head_on:
                path, stop = self._navigator.course.path, motion.coasting.stop
                apart = gaps(path.boxes[path.index(stop)], self.neighbour.path.boxes_from(theirs.stop)[:1])[0]
                self._grace = Stairs.wall(stop + max(min(GRACE * motion.speed, apart / 5), 0))
