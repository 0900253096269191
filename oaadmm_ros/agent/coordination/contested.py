"""On open ground nearly all routes cross. Only the zones that two reach at about one time make conflict areas."""

import math
from collections.abc import Sequence

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.coordination.approach import FreeRun
from oaadmm_ros.agent.coordination.areas import Areas
from oaadmm_ros.agent.coordination.order import Conflict
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, STANDSTILL
from oaadmm_ros.road.zones import ConflictZone

WELL_APART = 2.0  # s from one leaving a zone to the other reaching it


class ContestedZones:
    def __init__(self, paths: PathManager, vehicle: Parameters) -> None:
        self._paths, self._vehicle = paths, vehicle
        self._forecast = 0 * FORECAST_TIMES  # from the vehicle's station
        self._looked_at: list[ConflictZone] | None = None
        self._arrivals: dict[ConflictZone, float] = {}  # at the others, on the shared clock
        self._never_met: set[Neighbour] = set()

    def expect(self, forecast: np.ndarray) -> None:
        self._forecast, self._looked_at = np.maximum.accumulate(forecast - self._paths.station), None

    def among(self, conflicts: Sequence[Conflict], situation: Situation, clock: float) -> list[ConflictZone]:
        """On a road, all of them."""
        zones = [right.zone for _, right in conflicts]
        if not (self._paths.leg.planned or self._arrivals):
            return zones
        if zones != self._looked_at:
            self._looked_at, self._arrivals = zones, {}
            free = FreeRun(self._paths.reference, situation, self._vehicle)
            for pair, right in conflicts if self._paths.leg.planned else ():
                if not self._is_contested(right.zone, pair.neighbour, free):
                    self._arrivals[right.zone] = clock + free.time_to(right.zone.entries[0])
            met = {pair.neighbour for pair, right in conflicts if right.zone not in self._arrivals}
            self._mark({pair.neighbour for pair, _ in conflicts} - met)
        return [zone for zone in zones if zone not in self._arrivals]

    def tickets_between(self, areas: Areas) -> list[tuple[float, float]]:
        """For each of the other zones its entry, and the time of arrival there. In an area, its ticket holds."""
        return [(z.entries[0], arrival) for z, arrival in self._arrivals.items() if not areas.containing(z.entries[0])]

    def _mark(self, never_met: set[Neighbour]) -> None:
        for neighbour in never_met ^ self._never_met:
            neighbour.meets = neighbour not in never_met
        self._never_met = never_met

    def _is_contested(self, zone: ConflictZone, neighbour: Neighbour, free: FreeRun) -> bool:
        """Each may come as early as it can, and leave as late as it expects to."""
        (entry, their_entry), (exit, their_exit), m = zone.entries, zone.clears, neighbour.message
        arrival, their_arrival = free.time_to(entry), max(their_entry - m.station, 0) / max(m.top_speed, STANDSTILL)
        forecast = self._forecast + self._paths.station
        leaving = np.interp(exit, forecast, FORECAST_TIMES) + max(free.time_to(exit) - free.time_to(forecast[-1]), 0)
        leaving = math.inf if self._paths.parks_at < exit else leaving
        their_leaving = math.inf if m.goal < their_exit else neighbour.times_to(np.array(their_exit))
        return bool(arrival < their_leaving + WELL_APART and their_arrival < leaving + WELL_APART)
