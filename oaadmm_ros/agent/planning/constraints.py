"""What a vehicle has to stay behind: the one thing that the other layers ask of the optimiser and the filter."""

import math
from dataclasses import dataclass

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.motion import STANDING, LeastProgress, Motion
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, STANDSTILL
from oaadmm_ros.road.line import LOCK_SHARE, steering_limit
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.zones import YieldBoundary

WALL = "a wall"  # in place of a vehicle's id
NEVER = 200.0  # s, for what lies beyond the forecast
STANDING_GAP = 0.5  # m kept from a hold at rest; without it the safety filter would forbid moving off again
SILENT = 0.5  # s after which a leader's forecast is no longer believed
RESTART_ROOM = 0.3  # m more that is kept from a silent leader; if it restarts, its new path will differ a little
CREEP = 1.0  # m that the plan of a standing vehicle may show, although it will not move for that
SAME_TIME = 0.005  # s by which a forecast may be out of date before it is resampled
CLOSING = 0.5  # m/s
WELL_BEHIND = 10.0  # m before a path's start
NEAR_END, END_RESERVE = 6.0, 12.0  # s and m
RUN_ON, LONGEST_RUN_ON = 0.08, 0.2  # s and m
EASING = 0.8  # s to come off the brakes, beyond which those two grow


@dataclass(slots=True)
class YieldConstraint:
    """Something to stay behind: for certain by `progress`, and in all likelihood by `forecast`."""

    boundary: YieldBoundary
    progress: LeastProgress = STANDING
    forecast: np.ndarray | None = None  # its stations at FORECAST_TIMES; None: expect no more than is certain
    name: str = ""
    gap: float = STANDING_GAP
    room: float = 0.0  # to be gained gently, and then kept at any speed
    planned_for: bool = True  # False: only the safety filter heeds it
    lasting: bool = False  # it is not expected to lift
    obstruction: str = ""  # says what stands in the way, if that is not going to move by itself
    on_body: bool = False  # it bounds the body itself, and not the end of a hard stop
    neighbour: Neighbour | None = None  # whose forecast it is

    def keep_room(self, room: float, motion: Motion) -> None:
        """To be able to steer round the leader, however suddenly it stops. Once there is room, the filter keeps it."""
        if room:
            holds, releases = self.boundary.holds - room, self.boundary.releases
            # While the filter brakes for it, the vehicle is right at the edge.
            closing = self.progress.speed - self.progress.braking * self.progress.elapsed < motion.speed - CLOSING
            if motion.coasting.can_follow(YieldBoundary(holds + closing * room / 2, releases), self.progress):
                self.boundary, self.gap = YieldBoundary(holds, releases), max(self.gap - room, STANDING_GAP)
            else:
                self.room, self.gap = room, max(self.gap, room + STANDING_GAP)


def steering_room(vehicle: Parameters) -> float:
    """How far before a body a vehicle has to stop, to be able to steer round it from there."""
    radius = 1 / vehicle.model.axle_curvature(LOCK_SHARE * steering_limit(vehicle)) + vehicle.width / 2
    nose = vehicle.length / 2 + vehicle.model.axle_distance
    return math.hypot(radius, nose) - nose + STANDING_GAP


def room_to_pass(room: float, width: float, vehicle: Parameters) -> float:
    """What to keep from a body of this width that may stay where it stops. None, if `room` is too little to pass."""
    return steering_room(vehicle) if room > (vehicle.width + width) / 2 else 0.0


def stop_by(station: float, gap: float = STANDING_GAP, name: str = "", lasting: bool = False) -> YieldConstraint:
    return YieldConstraint(YieldBoundary.wall(station), name=name, gap=gap, lasting=lasting)


def stop_at_end(stop_line: float, final: bool, motion: Motion, vehicle: Parameters) -> YieldConstraint:
    """Of a path, which may be the `final` one of its leg."""
    if final:
        # The MPC eases off the brakes and so runs on a little. It aims short by that much.
        easing = max(vehicle.gentle_braking / vehicle.max_jerk / EASING, 1)
        short = min(RUN_ON * motion.speed, LONGEST_RUN_ON) * easing
        return stop_by(stop_line + vehicle.tracking_error, vehicle.tracking_error + short)
    # The path is about to be extended. A plan to stop at its end would mislead all who follow.
    constraint = stop_by(stop_line + STANDING_GAP)
    constraint.planned_for = stop_line - motion.station < NEAR_END * vehicle.cruise_speed + END_RESERVE
    return constraint


def before_wall(station: float) -> YieldConstraint:
    return YieldConstraint(YieldBoundary.wall(station), name=WALL, lasting=True, obstruction="a wall is in its way")


def stop_gently(path: Path, station: float | None = None) -> YieldConstraint:
    """At this station, or as soon after as is gentle; by default at once. The firm limit is the path's end."""
    return stop_by(path.end, gap=path.end - (path.start - WELL_BEHIND if station is None else station), lasting=True)


def behind(neighbour: Neighbour, boundary: YieldBoundary, lookahead: float) -> YieldConstraint:
    """Following a neighbour, as its messages will show it: late by the latency and by any long lapse."""
    m, forecast = neighbour.message, None
    if neighbour.silence <= SILENT:
        forecast = neighbour.forecast
        if m.speed < STANDSTILL and forecast.item(-1) < m.station + CREEP:
            # A plan built on that would promise in turn what never happens, and hide a cycle of waiting.
            forecast = np.full(len(forecast), m.station)
        elif abs(shift := neighbour.silence - neighbour.planned_lapse + lookahead - m.lookahead) > SAME_TIME:
            forecast = np.interp(FORECAST_TIMES + shift, FORECAST_TIMES, forecast)
    else:
        boundary = YieldBoundary(boundary.holds - RESTART_ROOM, boundary.releases)
    lasting = neighbour.silence > UNANSWERED
    constraint = YieldConstraint(boundary, neighbour.progress, forecast, m.vehicle_id, lasting=lasting)
    constraint.neighbour = neighbour
    if lasting or m.speed < STANDSTILL:
        constraint.obstruction = obstruction_by(neighbour)
    return constraint


def obstruction_by(neighbour: Neighbour) -> str:
    name = neighbour.message.vehicle_id
    if neighbour.parked:
        return f"{name!r} has parked on its way"
    if neighbour.silence > UNANSWERED:
        return f"{name!r} no longer answers, and could be on the road ahead"
    return f"it waits for {name!r}, which is blocked" * neighbour.message.wait.blocked


def obstructed_at(constraints: list[YieldConstraint]) -> float:
    """The station of the first stop for something that is not going to move by itself."""
    return min((c.boundary.hold(c.progress.stop) for c in constraints if c.obstruction), default=math.inf)


def lasting_stop(constraints: list[YieldConstraint]) -> float:
    """The station at which something will stop the vehicle for long; infinite if nothing."""
    return min((c.boundary.hold(c.progress.stop) - c.gap for c in constraints if c.lasting), default=math.inf)
