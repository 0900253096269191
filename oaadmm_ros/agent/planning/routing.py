"""The global route is found anew: where the local search finds no way past something, or a turning came too late."""

import math

import numpy as np

from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.route import Point, Route, interpolate

PATIENCE, TRY_AGAIN, REMEMBERED = 2.0, 5.0, 120.0  # s
BEHIND = 2.0  # m behind the vehicle, and before any junction, at which a new route starts
FURTHER_BACK = (20.0, 50.0, 120.0)  # m; the starts that are tried by one that can reverse
BEYOND = 1.0  # m past its nose, where it has to stop, at which the road counts as closed


def _start(line: Line, station: float) -> Point:
    """Inside a junction, a point does not tell the lane."""
    station = min([station, *(entry for entry, exit in line.junctions if entry < station < exit + BEHIND)]) - BEHIND
    return interpolate(np.array([max(station, line.start)]), line.stations, line.places)[0].tolist()


class Rerouting:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self._due = vehicle, math.inf
        self._closed: list[tuple[float, Point]] = []  # until when, and where

    def route(self, route: Route, paths: PathManager, situation: Situation, stop: float, missed: bool) -> Route | None:
        """The path is blocked from the station `stop` on, or the vehicle has `missed` the turning of `route`."""
        reference, now, motion = paths.reference, situation.now, situation.motion
        if not (missed or stop < min(reference.goal, reference.path.end)) or paths.is_retreating:
            self._due = math.inf
            return None
        self._due = min(self._due, now + PATIENCE)
        if now < self._due:
            return None
        self._due, self._closed = now + TRY_AGAIN, [entry for entry in self._closed if now < entry[0]]
        if not missed:
            station = stop + self._vehicle.length / 2 + BEYOND
            place, path = reference.frames(np.array([station]))[0, XY].tolist(), reference.path
            self._closed.append((now + REMEMBERED, place + path.heights[path.index(station) :][:1].tolist()))
        here = reference.line.leg.stations.item(paths.leg_sample)
        backs_up = self._vehicle.max_reverse_speed > 0 and motion.speed < STANDSTILL and not missed
        for back in (0.0, *FURTHER_BACK * backs_up):
            try:
                assert route.router is not None
                closed = [place for _, place in self._closed]
                found = route.router(_start(reference.line.leg, here - back), route.place(-1), closed)
                return found.changed(goal_yaw=route.goal_yaw)
            except InputError:
                continue
        return None
