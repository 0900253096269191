"""Gives each conflict area its ticket: the predicted arrival at first, and then what the group's search decides."""

import math
from collections.abc import Collection, Sequence

from oaadmm_ros.agent.comms.neighbours import Neighbour, Neighbourhood
from oaadmm_ros.agent.coordination.approach import Choice, FreeRun, describe
from oaadmm_ros.agent.coordination.contested import ContestedZones
from oaadmm_ros.agent.coordination.group import Member, reorder
from oaadmm_ros.agent.coordination.order import Conflict, PassingOrder
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.planning.constraints import SILENT, YieldConstraint
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.schedule import MAX_SLOTS, Approach, Slot
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import LONGEST_GAP, PERIOD

JUMP = 0.3  # s by which a neighbour's clock has to be ahead; less could be the jitter of its odometry
ROUND = 5 * PERIOD  # between approaches
SEARCH_AFTER = 2 * PERIOD  # into a round, when its approaches have arrived
SEARCH_INTERVAL = 0.45  # s, beside two ways on the slowest link
REPEAT = 0.4  # s for which slots are sent
OUTDATED = 1.5  # s after which an approach is no longer used
DECIDED = 0.9  # s of extra reaction under which a vehicle no longer offers its lead to a search


class Scheduler:
    def __init__(
        self,
        incarnation: int,
        vehicle: Parameters,
        paths: PathManager,
        neighbourhood: Neighbourhood,
        order: PassingOrder,
    ) -> None:
        self._incarnation, self._vehicle, self._paths = incarnation, vehicle, paths
        self._members, self._order, self._areas = neighbourhood.members, order, order.areas
        self._clock, self._offset = 0.0, math.nan
        self._free: FreeRun | None = None
        self._approach: Approach | None = None
        self._round, self._searched, self._unsent = 0, True, False
        self._slots: list[tuple[int, Slot]] = []
        self._contested = ContestedZones(paths, vehicle)

    def update(self, conflicts: list[Conflict], situation: Situation) -> None:
        """Before the tickets are ranked."""
        heard = [neighbour.message for neighbour in self._members.values() if not neighbour.silence]
        self._keep_time(heard, situation)
        zones = self._contested.among(conflicts, situation, self._clock)
        self._areas.update(zones, self._paths.reference.junctions, situation.motion.station)
        for message in heard:
            for slot in message.slots.get(self._incarnation, ()):
                self._areas.take(slot)
        if any(math.isnan(area.due) for area in self._areas.ahead):
            self._predict_arrivals(situation)
        self._order.milestones = self._contested.tickets_between(self._areas)

    def propose(
        self, pairs: Collection[PairConflicts], situation: Situation, plan: Plan, others: Sequence[YieldConstraint]
    ) -> None:
        """`others` are the constraints that come from no zone."""
        this_round, into_round = divmod(self._clock + PERIOD / 2, ROUND)
        self._unsent = False
        if this_round != self._round:
            self._round, self._searched = int(this_round), False
            self._describe(pairs, situation, others)
            self._contested.expect(plan.speeds.stations)
        elif into_round > SEARCH_AFTER and not self._searched:
            self._searched = True
            self._search(situation.now)
        if self._slots:
            self._slots = [entry for entry in self._slots if self._clock - entry[1].decided_at < REPEAT]

    def add_to(self, message: Negotiation) -> None:
        ahead = self._areas.ahead
        message.clock, message.ticket = self._clock, self._order.tickets.at(ahead[0].exit) if ahead else self._clock
        message.approach = self._approach if self._unsent else None
        for vehicle, slot in self._slots[-MAX_SLOTS:]:
            message.slots.setdefault(vehicle, []).append(slot)

    def _keep_time(self, heard: list[Negotiation], situation: Situation) -> None:
        """The shared clock is the one that is furthest ahead. Tickets move with it, so no clock gives an advantage."""
        if math.isnan(self._offset):
            self._offset = situation.stamp - situation.now
        elif situation.elapsed > LONGEST_GAP:
            self._offset -= situation.elapsed - PERIOD  # the own clock has been set, which must not age the tickets
        self._clock = situation.now + self._offset
        if heard and (jump := max(message.clock for message in heard) + PERIOD - self._clock) > JUMP:
            self._clock, self._offset, self._slots = self._clock + jump, self._offset + jump, []
            self._areas.shift(jump)

    def _predict_arrivals(self, situation: Situation) -> FreeRun:
        free, delay = FreeRun(self._paths.reference, situation, self._vehicle), 0.0
        for area in self._areas.ahead:
            arrival = self._clock + free.time_to(area.entry)
            if not area.due_is_final:
                area.due, area.due_is_final = arrival + delay, area is self._areas.ahead[0]
            delay = max(delay, area.ticket - arrival)
        return free

    def _describe(
        self, pairs: Collection[PairConflicts], situation: Situation, others: Sequence[YieldConstraint]
    ) -> None:
        if not (self._areas.ahead or (self._approach and self._approach.passages)):
            return
        order, motion, choices = self._order, situation.motion, []
        wary = motion.after(0.0, DECIDED)
        for pair, right in order.zones_ahead(pairs):
            if (neighbour := pair.neighbour).silence < SILENT + neighbour.lapse:
                follows = order.follows(pair, right)
                may_change = order.forced(neighbour, right) is None and (
                    follows or pair.can_follow(right, motion, wary)
                )
                choices.append(Choice(neighbour, right.zone, follows, may_change))
        self._free, self._unsent = self._predict_arrivals(situation), True
        self._approach = describe(self._areas.ahead, order.tickets, self._free, self._clock, choices, others)

    def _search(self, now: float) -> None:
        """The vehicle with the lowest ticket in an area searches for all who meet there."""
        if self._approach is None or self._free is None:
            return
        tickets = self._order.tickets
        for number, passage in enumerate(self._approach.passages):
            area, own = self._areas.containing((passage.entry + passage.exit) / 2), tickets.at(passage.exit)
            leaders = [
                (neighbour, headway.station)
                for headway in self._approach.headways
                if headway.passage == number and (neighbour := self._members.get(headway.leader))
            ]
            if area is None or any(_is_current(n, now) and n.message.tickets.at(at) < own for n, at in leaders):
                continue
            slowest = max((n.latency + n.lapse for n in self._members.values()), default=0.0)
            if area.slot and self._clock - area.slot.decided_at < SEARCH_INTERVAL + 2 * (slowest - PERIOD):
                continue
            members = {
                key: Member(n.approach, n.approach_made_at + self._offset, n.message.tickets, n.message.weight)
                for key, n in self._members.items()
                if n.approach and _is_current(n, now)
            }
            made_at = self._free.made_at + self._offset
            members[self._incarnation] = Member(self._approach, made_at, tickets, self._vehicle.weight)
            if slots := reorder(members, (self._incarnation, number), self._clock):
                self._slots += [entry for entry in slots if entry[0] != self._incarnation]
                for vehicle, slot in slots:
                    if vehicle == self._incarnation:
                        self._areas.take(slot)
                return


def _is_current(neighbour: Neighbour, now: float) -> bool:
    return now - neighbour.approach_made_at < OUTDATED + neighbour.latency
