"""Conflict areas: the stretches of the own path on which zones lie too close together to wait between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from oaadmm_ros.agent.planning.constraints import STANDING_GAP
from oaadmm_ros.agent.schedule import Slot
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.route import Stretch
from oaadmm_ros.road.zones import ConflictZone

LONGEST_JUNCTION = 25.0  # m; an area that lies further into a junction does not begin where that does
# Where the road behind has room for a queue, a vehicle counts on so many places more than it needs. So in a jam
# those go first who would block another area, and a roundabout is not fed until it is full.
SPARE_PLACES, QUEUE_PLACES = 2, 12
SAME_AREA = 2.0  # m by which the station of a slot may miss its area, whose ends move as zones come and go


@dataclass(eq=False, slots=True)
class ConflictArea:
    entry: float
    exit: float
    crossing: bool  # False if paths only merge here, so that standing inside blocks nobody who could go on
    spare: float = 0.0  # m beyond the exit that have to be free for the vehicle to rank as able to leave
    due: float = math.nan  # as in Passage, but on the shared clock
    due_is_final: bool = False  # it has been the next area
    slot: Slot | None = None
    held_up: float = 0.0  # its least delay as last found, in s

    @property
    def ticket(self) -> float:
        """Before anyone that the vehicle has to follow is taken into account."""
        return self.slot.ticket if self.slot else self.due


class Areas:
    def __init__(self, vehicle: Parameters) -> None:
        self.ahead: list[ConflictArea] = []
        self.crossings_seen: list[Stretch] = []  # others may come that way too
        self._apart, self._place = vehicle.length / 2 + STANDING_GAP, vehicle.length + 2 * STANDING_GAP
        self._last_exit = -math.inf
        self._zones: list[ConflictZone] = []

    def update(self, zones: list[ConflictZone], junctions: Sequence[Stretch], station: float) -> None:
        """An area keeps the ticket of the one that it overlaps."""
        if zones == self._zones and not (self.ahead and self.ahead[0].exit <= station):
            return
        self._zones = zones
        self._remember([zone for zone in zones if not (zone.same_way or zone.head_on)], station)
        stretches = [(zone.entries[0], zone.clears[0], not zone.same_way) for zone in zones if not zone.in_one_lane]
        for start, end in junctions:
            inside = [entry for entry, *_ in stretches if start < entry < min(end, start + LONGEST_JUNCTION)]
            if inside and (deepest := max(inside)) > station:
                stretches.append((start, deepest, False))
        old, self.ahead = self.ahead, []
        for entry, exit, crossing in sorted(stretches):
            if exit <= station:
                continue
            if self.ahead and entry < (last := self.ahead[-1]).exit + self._apart:
                last.exit, last.crossing = max(last.exit, exit), last.crossing or crossing
            else:
                self.ahead.append(ConflictArea(entry, exit, crossing))
        if old and old[0].entry < station:
            self._last_exit = min(old[0].exit, station)
        behind = self._last_exit
        for area in self.ahead:
            area.spare = SPARE_PLACES * self._place * (area.entry - behind > QUEUE_PLACES * self._place)
            behind = area.exit
            for before in old:
                if before.entry < area.exit and area.entry < before.exit:
                    area.due, area.due_is_final, area.slot = before.due, before.due_is_final, before.slot
                    area.held_up = before.held_up
                    break

    def _remember(self, zones: list[ConflictZone], station: float) -> None:
        stretches, self.crossings_seen = self.crossings_seen + [(z.entries[0], z.clears[0]) for z in zones], []
        for entry, exit in sorted(stretches):
            if self.crossings_seen and entry < (last := self.crossings_seen[-1])[1]:
                self.crossings_seen[-1] = last[0], max(last[1], exit)
            elif entry > station:
                self.crossings_seen.append((entry, exit))

    def containing(self, station: float, tolerance: float = 0.0) -> ConflictArea | None:
        for area in self.ahead:
            if area.entry - tolerance <= station <= area.exit + tolerance:
                return area
        return None

    def take(self, slot: Slot) -> None:
        area = self.containing(slot.station) or self.containing(slot.station, SAME_AREA)
        if area and (area.slot is None or slot.decided_at > area.slot.decided_at):
            area.slot = slot

    def shift(self, seconds: float) -> None:
        """The shared clock has jumped."""
        for area in self.ahead:
            area.due += seconds
            if slot := area.slot:
                area.slot = Slot(slot.station, slot.ticket + seconds, slot.decided_at + seconds)
