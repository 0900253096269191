"""Nobody enters a crossing that it cannot leave."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from oaadmm_ros.agent.coordination.areas import ConflictArea
from oaadmm_ros.agent.motion import LeastProgress, Motion
from oaadmm_ros.agent.planning.constraints import STANDING_GAP, YieldConstraint
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STAGE
from oaadmm_ros.road.route import Stretch
from oaadmm_ros.road.zones import YieldBoundary

CRAWL = 0.1  # share of the own wanted speed under which a leader counts as standing
GONE = 1e9  # m; a leader that is this far on leaves the safety filter nothing to enforce


def before_crossings(blocked_at: float, crossings: Iterable[Stretch], motion: Motion) -> float:
    """Where to stop instead, if `blocked_at` lies in one of the crossings and there is time; else infinite."""
    earliest, stop = motion.gentle_stop, math.inf
    for entry, exit in sorted(crossings, reverse=True):
        if earliest < entry and entry - STANDING_GAP <= blocked_at < exit:
            blocked_at = stop = entry - STANDING_GAP
    return stop


def beyond(station: float, stretches: Iterable[Stretch]) -> float:
    """The first station from this one on that lies in none of the stretches."""
    for entry, exit in sorted(stretches):
        if entry - STANDING_GAP < station < exit + STANDING_GAP:
            station = exit + STANDING_GAP
    return station


def behind_queues(
    in_lane: Iterable[YieldConstraint],
    areas: Sequence[ConflictArea],
    stops_at: float,
    motion: Motion,
    vehicle: Parameters,
) -> list[YieldConstraint]:
    """Waits before a crossing for as long as a leader in the lane expects to stand where that would stop it inside.

    A leader that holds it only beyond `stops_at`, its own stop, is no reason to wait.
    """
    earliest, constraints = motion.gentle_stop, []
    areas = [area for area in areas if area.crossing and area.entry > earliest]
    for leader in in_lane if areas else ():
        forecast, boundary = leader.forecast, leader.boundary
        if forecast is None:
            continue
        stands = forecast[1:][forecast[1:] - forecast[:-1] < CRAWL * vehicle.cruise_speed * STAGE]
        if not len(stands):
            continue
        stops = np.interp(stands, boundary.releases, boundary.holds, left=-np.inf, right=np.inf) - STANDING_GAP
        stops[stops + STANDING_GAP > stops_at] = np.inf
        for area in areas:
            if len(inside := stands[(stops > area.entry) & (stops < area.exit)]):
                outside = YieldBoundary(np.array([area.entry]), inside[-1:] + STANDING_GAP)
                progress = LeastProgress(GONE, 0.0, leader.progress.braking)
                constraints.append(YieldConstraint(outside, progress, forecast, name=leader.name))
    return constraints
