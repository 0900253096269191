"""What a vehicle has to stay behind: the one thing that the other layers ask of the optimiser and the filter."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.motion import STANDING, LeastProgress
from oaadmm_ros.config.timing import FORECAST_TIMES
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.zones import YieldBoundary

NEVER = 200.0  # s, for what lies beyond the forecast
STANDING_GAP = 0.5  # m kept from a hold at rest; without it the safety filter would forbid moving off again
SILENT = 0.5  # s after which a leader's forecast is no longer believed
RESTART_ROOM = 0.3  # m more that is kept from a silent leader; if it restarts, its new path will differ a little
SAME_TIME = 0.005  # s by which a forecast may be out of date before it is resampled
WELL_BEHIND = 10.0  # m before a path's start


@dataclass(slots=True)
class YieldConstraint:
    """Something to stay behind: for certain by `progress`, and in all likelihood by `forecast`."""

    boundary: YieldBoundary
    progress: LeastProgress = STANDING
    forecast: np.ndarray | None = None  # its stations at FORECAST_TIMES; None: expect no more than is certain
    name: str = ""
    gap: float = STANDING_GAP
    planned_for: bool = True  # False: only the safety filter heeds it
    lasting: bool = False  # it is not expected to lift
    on_body: bool = False  # it bounds the body itself, and not the end of a hard stop
    neighbour: Neighbour | None = None  # whose forecast it is


def stop_by(station: float, gap: float = STANDING_GAP, name: str = "", lasting: bool = False) -> YieldConstraint:
    return YieldConstraint(YieldBoundary.wall(station), name=name, gap=gap, lasting=lasting)


def stop_gently(path: Path) -> YieldConstraint:
    """The firm limit is the path's end, and the soft one lies behind the vehicle."""
    return stop_by(path.end, gap=path.end - path.start + WELL_BEHIND, lasting=True)


def behind(neighbour: Neighbour, boundary: YieldBoundary, lookahead: float) -> YieldConstraint:
    """Following a neighbour, as its messages will show it: late by the latency and by the usual lapse."""
    m, forecast = neighbour.message, None
    if neighbour.silence <= SILENT:
        forecast = neighbour.forecast
        if abs(shift := neighbour.silence - neighbour.lapse + lookahead - m.lookahead) > SAME_TIME:
            forecast = np.interp(FORECAST_TIMES + shift, FORECAST_TIMES, forecast)
    else:
        boundary = YieldBoundary(boundary.holds - RESTART_ROOM, boundary.releases)
    lasting = neighbour.silence > UNANSWERED
    return YieldConstraint(boundary, neighbour.progress, forecast, m.vehicle_id, lasting=lasting, neighbour=neighbour)


def lasting_stop(constraints: list[YieldConstraint]) -> float:
    """The station at which something will stop the vehicle for long; infinite if nothing."""
    return min((c.boundary.hold(c.progress.stop) - c.gap for c in constraints if c.lasting), default=math.inf)
