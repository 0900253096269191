"""Nobody enters a crossing that it cannot leave, or waits where those behind could not leave theirs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from oaadmm_ros.agent.coordination.areas import ConflictArea
from oaadmm_ros.agent.motion import LeastProgress, Motion
from oaadmm_ros.agent.planning.constraints import STANDING_GAP, Gate, YieldConstraint
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STAGE
from oaadmm_ros.road.route import Stretch
from oaadmm_ros.road.zones import YieldBoundary

CRAWL = 0.1  # share of the own wanted speed under which a leader counts as standing
GONE = 1e9  # m; a leader that is this far on leaves the safety filter nothing to enforce


def _gentle_stop(motion: Motion, vehicle: Parameters) -> float:
    return motion.station + motion.speed**2 / (2 * vehicle.gentle_braking)


def before_crossings(blocked_at: float, crossings: Iterable[Stretch], motion: Motion, vehicle: Parameters) -> float:
    """Where to stop instead, if `blocked_at` lies in one of the crossings and there is time; else infinite."""
    earliest, stop = _gentle_stop(motion, vehicle), math.inf
    for entry, exit in sorted(crossings, reverse=True):
        if earliest < entry and entry - STANDING_GAP <= blocked_at < exit:
            blocked_at = stop = entry - STANDING_GAP
    return stop


def behind_queues(
    in_lane: Iterable[YieldConstraint], areas: Sequence[ConflictArea], motion: Motion, vehicle: Parameters
) -> list[YieldConstraint]:
    """Waits before a crossing for as long as a leader in the lane expects to stand where that would stop it inside."""
    earliest, constraints = _gentle_stop(motion, vehicle), []
    areas = [area for area in areas if area.crossing and area.entry > earliest]
    for leader in in_lane if areas else ():
        forecast, boundary = leader.forecast, leader.boundary
        if forecast is None:
            continue
        stands = forecast[1:][forecast[1:] - forecast[:-1] < CRAWL * vehicle.cruise_speed * STAGE]
        if not len(stands):
            continue
        stops = np.interp(stands, boundary.releases, boundary.holds, left=-np.inf, right=np.inf) - STANDING_GAP
        for area in areas:
            if len(inside := stands[(stops > area.entry) & (stops < area.exit)]):
                outside = YieldBoundary(np.array([area.entry]), inside[-1:] + STANDING_GAP)
                progress = LeastProgress(GONE, 0.0, leader.progress.braking)
                constraints.append(YieldConstraint(outside, progress, forecast, name=leader.name))
    return constraints


def gates(areas: Sequence[ConflictArea], pairs: Iterable[PairConflicts], station: float) -> dict[ConflictArea, Gate]:
    """Where to wait for each area. Inside one there is no waiting for a run-up: the leader may be waiting too."""
    followers = []  # the room that each takes up, and the own stations that let it out of its areas
    for pair in pairs if areas and station < areas[-1].entry else ():
        for right in pair.present:
            if right.zone.same_way and right.goes_first:
                zone, approach = right.zone, pair.neighbour.approach
                exits = [passage.exit for passage in approach.passages] if approach else []
                releases = [zone.leading.release(exit) for exit in exits if zone.entries[1] < exit < zone.ends[1]]
                behind = zone.leading.hold(station) - pair.neighbour.message.station
                followers.append((behind, zone.lengths / 2 + 2 * STANDING_GAP, zone.entries[0], releases))
    followers.sort()
    found, previous_exit = {}, -math.inf
    for area in areas:
        earliest, queue = previous_exit + STANDING_GAP, 2 * STANDING_GAP
        for _, room, joins, releases in followers:
            if joins < area.entry - room:
                earliest = max([earliest, *(release + queue for release in releases if release < area.entry + room)])
                queue += room
        if station < area.entry:
            found[area] = Gate(area.entry, min(earliest, area.entry))
        previous_exit = area.exit
    return found
