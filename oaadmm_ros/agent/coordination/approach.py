"""What this vehicle tells a search of the order: when it could be where, and what following each neighbour costs."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.coordination.areas import ConflictArea
from oaadmm_ros.agent.coordination.group import NEAR_AREA
from oaadmm_ros.agent.planning.constraints import NEVER, STANDING_GAP, YieldConstraint
from oaadmm_ros.agent.planning.reference_path import LIMIT_GRID, ReferencePath
from oaadmm_ros.agent.planning.station_bounds import credited_progress
from oaadmm_ros.agent.schedule import FREE_TIMES, LAST, MAX_AREAS, MAX_HEADWAYS, Approach, Headway, Passage, Tickets
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, STANDSTILL
from oaadmm_ros.native.layouts import LIMIT_SAMPLES, LIMIT_SPACING
from oaadmm_ros.road.zones import ConflictZone, YieldBoundary

IMMINENT = 3.5  # s before its slot, from which a vehicle keeps its leads: it is taking its run-up
JAM_PATIENCE = 30.0  # s more that a vehicle waits while it blocks no area, and the road beyond is full
AROUND = 2.0  # s of driving before and after an area, on which following counts towards it
_STEP_AFTER = np.minimum(np.arange(len(FREE_TIMES)), len(FREE_TIMES) - 2)


class Choice(NamedTuple):
    """How things stand with a neighbour in one zone."""

    neighbour: Neighbour
    zone: ConflictZone
    follows: bool
    may_change: bool


class FreeRun:
    """The quickest drive from here, with nothing in the way. Times count from the odometry's stamp."""

    def __init__(self, reference: ReferencePath, situation: Situation, vehicle: Parameters) -> None:
        motion, self.made_at, self.reaction = situation.motion, situation.now, vehicle.reaction_time
        self.stations = motion.station + LIMIT_GRID
        limits = np.interp(self.stations, reference.path.start + LIMIT_GRID, reference.speed_limits)
        squares, gained = (
            np.minimum(limits, situation.speed_limit.speed) ** 2,
            2 * vehicle.max_acceleration * LIMIT_GRID,
        )
        squares[0] = motion.speed**2
        self.speeds = np.sqrt(np.maximum(np.minimum.accumulate(squares - gained) + gained, STANDSTILL**2))
        self.times = np.append(0.0, np.cumsum(2 * LIMIT_SPACING / (self.speeds[1:] + self.speeds[:-1])))
        stopping = self.speeds * (vehicle.reaction_time + self.speeds / (2 * vehicle.assured_braking))
        self._reach = np.maximum.accumulate(self.stations + stopping)

    def time_to(self, station: float) -> float:
        return float(np.interp(station, self.stations, self.times))

    def speed_at(self, station: float) -> float:
        return self.speeds.item(min(max(int((station - self.stations.item(0)) / LIMIT_SPACING), 0), LIMIT_SAMPLES - 1))

    def lag(self, boundary: YieldBoundary, part: slice, leader: np.ndarray, times: np.ndarray) -> float:
        """By how long it would come too early to a part of the boundary. `leader` is credited progress at `times`."""
        released = np.interp(boundary.releases[part], leader, times, left=-NEVER)
        return max((released - np.interp(boundary.holds[part], self._reach, self.times)).tolist())


class _Passage:
    def __init__(self, area: ConflictArea, free: FreeRun, least_delay: float, imminent: bool) -> None:
        self._area, self._free, self.least_delay, self._imminent = area, free, least_delay, imminent
        self._speed = free.speed_at(area.exit)
        self._from, self._to = area.entry - AROUND * self._speed, area.exit + AROUND * self._speed
        self.gaps: dict[Neighbour, tuple[float, float, bool]] = {}  # the gap, the leader's station, whether fixed
        self.jammed = False  # a queue for a later area reaches back to this one
        self.kept: set[Neighbour] = set()  # those to whom this vehicle will not give up its lead

    def stay_behind(self, constraint: YieldConstraint) -> None:
        """Something that the search does not move."""
        if constraint.forecast is not None:
            self._behind_forecast(constraint.boundary, constraint.forecast, constraint.progress.braking, 0.0)

    def consider(self, choice: Choice, free_ticket: float) -> None:
        neighbour, zone, follows, may_change = choice
        inside = not zone.in_one_lane and self._area.entry <= zone.entries[0] <= self._area.exit
        if not (inside or (zone.same_way and follows and zone.entries[0] < self._area.exit)):
            return
        if not follows and (self._imminent or not may_change):
            self.kept.add(neighbour)
            return
        boundary, message, approach = zone.following, neighbour.message, neighbour.approach
        part = boundary.between(self._from, self._to)
        if part.start == part.stop:
            return
        station = (zone.entries[1] + zone.clears[1]) / 2 if inside else boundary.release(self._area.entry)
        number = approach.passage_near(station, NEAR_AREA + neighbour.path.length) if approach else None
        if approach is None or number is None:
            # The forecast of one that is still before the area shows the present order, which is not a given.
            if follows and (not may_change if inside else message.station > station):
                self._behind_forecast(boundary, neighbour.forecast, message.hardest_braking, neighbour.planned_lapse)
            return
        theirs, run = approach.passages[number], approach.free_run
        speeds = (run[1:] - run[:-1]).take(_STEP_AFTER) / FREE_TIMES[1]
        credit = speeds * np.minimum(speeds, self._speed) / (2 * message.hardest_braking)
        late = neighbour.approach_made_at - self._free.made_at + neighbour.latency + neighbour.planned_lapse
        gap = self._free.lag(boundary, part, np.maximum.accumulate(run + credit), FREE_TIMES) + late
        before, _, fixed = self.gaps.get(neighbour, (-math.inf, 0.0, False))
        fixed |= follows and not (inside and may_change)
        self.gaps[neighbour] = max(gap, before), (theirs.entry + theirs.exit) / 2, fixed
        beyond = message.tickets.at(boundary.release(self._area.exit + STANDING_GAP + self._area.spare))
        if follows and message.tickets.at(theirs.exit) < beyond < LAST / 2:
            self.jammed |= beyond > free_ticket
            self.least_delay = max(self.least_delay, beyond - free_ticket)

    def _behind_forecast(self, boundary: YieldBoundary, forecast: np.ndarray, braking: float, lapse: float) -> None:
        part = boundary.between(self._from, self._area.exit)
        if part.start < part.stop:
            credited = credited_progress(forecast, braking, np.full(len(forecast), self._speed), self._free.reaction)
            self.least_delay = max(self.least_delay, self._free.lag(boundary, part, credited, FORECAST_TIMES) + lapse)


def describe(
    areas: Sequence[ConflictArea],
    tickets: Tickets,
    free: FreeRun,
    clock: float,
    choices: Iterable[Choice],
    others: Iterable[YieldConstraint],
) -> Approach:
    """`free` was made at the time `clock`. Areas that are far ahead, or beyond a lasting stop, are left out."""
    passages: list[Passage] = []
    headways, delay = [], 0.0
    for area in areas[:MAX_AREAS]:
        arrival = free.time_to(area.entry)
        if arrival > FORECAST_TIMES[-1] + AROUND or tickets.blocked_at < area.entry:
            break
        passage = _Passage(area, free, delay, area.slot is not None and area.ticket < clock + IMMINENT)
        for constraint in others:
            passage.stay_behind(constraint)
        for choice in choices:
            passage.consider(choice, clock + arrival)
        for neighbour, (gap, station, fixed) in passage.gaps.items():
            if neighbour not in passage.kept and neighbour.approach:
                time = neighbour.approach_made_at - free.made_at + neighbour.approach.time_to(station) - gap
                headways.append(Headway(neighbour.message.incarnation, len(passages), station, time, fixed))
        # Forecasts swing for a few periods after any change, so a delay counts once it has held.
        least_delay, area.held_up = max(min(passage.least_delay, area.held_up), delay), passage.least_delay
        due = area.due - clock + JAM_PATIENCE * (passage.jammed and area.spare > 0)
        passages.append(Passage(area.entry, area.exit, due, least_delay))
        delay = max(least_delay, tickets.at(area.entry) - clock - arrival)
    driven = np.interp(FREE_TIMES, free.times, LIMIT_GRID).astype(np.float32)  # as it is sent
    return Approach(free.stations.item(0) + driven.astype(float), passages, headways[:MAX_HEADWAYS])
