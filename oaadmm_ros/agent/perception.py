"""Perceived objects that are not neighbours: stop for them, yield to them, follow them, or have them passed."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.course import Course
from oaadmm_ros.agent.detour import Obstacle
from oaadmm_ros.agent.leads import STANDING_GAP, Lead
from oaadmm_ros.agent.messages import Objects
from oaadmm_ros.agent.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.pace import Pace
from oaadmm_ros.agent.prediction import HORIZON, MARGIN, Track
from oaadmm_ros.agent.safety.stopping import LeastProgress, Motion
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import boxes_at, gaps, separation
from oaadmm_ros.road.zones import Stairs, Zone, find_zones
from oaadmm_ros.timing import FORECAST_TIMES, STAGE, STANDSTILL

STILL_MARGIN = 0.15  # m around an object at rest
HEAD_START = 1.5  # s by which the vehicle must clear a zone to go before an object
OBJECT_BRAKING = 6.0  # m/s² that an object is assumed capable of
WALKING = 2.0  # m/s: what moves along the road more slowly than this is passed
HEAD_ON = -0.85  # cosine between the headings
BEHIND = 0.85  # cosine between the heading and the direction away from an object
ITS_REACTION = 1.0  # s that an oncoming stranger is allowed before it brakes
SWERVE_ROOM = 8.0  # m kept from something that might be passed, to have room to steer out


class Perception:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle = vehicle
        self._twins: dict[int, Neighbour] = {}  # objects that are a neighbour
        self._tracks: dict[int, Track] = {}
        self.obstacles: list[Obstacle] = []  # what a detour must keep clear of
        self.in_the_way = False  # one of them is, now
        self.problem, self._now = "", -math.inf

    def update(self, objects: Objects, neighbours: Collection[Neighbour], now: float) -> None:
        """A neighbour that has not answered for a while may be on a path that is not known here, so it counts twice."""
        twins, tracks, self.problem = {}, {}, ""
        elapsed, self._now, since = min(now - self._now, 1.0), now, now - UNANSWERED
        for row, key in enumerate(objects.ids):
            twin = self._twins.get(key)
            twin = twin if twin is not None and twin.answered_at > since else None
            if twin is not None and twin.silence < 0.5 and twin.present:
                twins[key] = twin
                continue
            values = objects.boxes[row].tolist()
            if not (abs(values[0]) + abs(values[1]) < 1e9 and sum(map(abs, values[2:])) < 1e3):
                self.problem = f"perceived object {key} is not finite"
                if key in self._tracks:
                    tracks[key] = self._tracks[key]
            elif twin := _twin(values, twin, [n for n in neighbours if n.answered_at > since], self._vehicle):
                twins[key] = twin
            else:
                tracks[key] = Track.seen(values, self._tracks.get(key), elapsed)
        self._twins, self._tracks = twins, tracks

    def leads(self, course: Course, motion: Motion, pace: Pace) -> list[Lead]:
        self.obstacles, self.in_the_way = [], False
        if not self._tracks:
            return []
        ahead, leads = course.path.boxes_from(motion.station), []
        nearby = self._vehicle.corridor + math.hypot(self._vehicle.length, self._vehicle.width) / 2 + 3
        for key, track in self._tracks.items():
            distance = np.hypot(ahead[::4, 0] - track.x, ahead[::4, 1] - track.y).min()
            if distance > nearby + track.length / 2 + track.speed * HORIZON:
                continue
            found = (
                self._moving(key, track, course, motion, pace)
                if track.moving
                else self._standing(track, course, motion)
            )
            for lead in found:
                lead.name = f"object {key}"
            leads += found
        return leads

    def _standing(self, track: Track, course: Course, motion: Motion) -> list[Lead]:
        path, vehicle = course.path, self._vehicle
        self.obstacles.append(Obstacle(track.box[None], STILL_MARGIN))
        first = path.index(motion.station) + 1
        here = boxes_at(course.frames(np.array([motion.station]))[0, :3], vehicle.length, vehicle.width)
        clearances = gaps(path.boxes[first:], track.box)
        too_close = clearances < least_clearance(here, track.box, vehicle)
        if not too_close.any():
            return []
        self.in_the_way = True
        step = int(too_close.argmax())
        if motion.speed < STANDSTILL and not step and gaps(here, track.box) < vehicle.tracking_error:
            self.problem = "a perceived object is nearer than `tracking_error`, so the vehicle cannot move safely"
        hold = float(path.stations[first + step - 1]) if step else motion.station - 0.01
        # One that faces this vehicle may yet be heard, and do its half of the swerving.
        facing = math.cos(track.yaw - path.boxes.item(first + step, 2)) < HEAD_ON
        passable = path.room * (1 + facing) > -clearances.min()
        return [Lead(Stairs.wall(hold), gap=SWERVE_ROOM if passable else 2 * STANDING_GAP)]

    def _moving(self, key: int, track: Track, course: Course, motion: Motion, pace: Pace) -> list[Lead]:
        leads, progress = [], LeastProgress(0.0, track.speed, OBJECT_BRAKING)
        paths = track.paths()
        along = math.cos(track.course - course.path.boxes[_nearest(course.path, track), 2])
        passable = along < HEAD_ON or (along > 0.85 and track.speed < min(WALKING, self._vehicle.cruise_speed / 2))
        if passable:
            self.obstacles.append(Obstacle(paths[0].boxes, MARGIN, oncoming=along < 0))
        for path in paths:
            for zone in find_zones(course.path, path):
                if motion.station > zone.ends[0]:
                    continue
                self.in_the_way |= passable
                if motion.after(-self._vehicle.assured_braking).can_follow(zone.following, progress):
                    if zone.trailing or _head_start(zone, track, pace) < HEAD_START:
                        gate = None if zone.trailing else -1 - key
                        leads.append(Lead(zone.following, progress, track.speed * FORECAST_TIMES, gate))
                elif zone.head_on:
                    leads.append(Lead(Stairs.wall(self._own_half(track, zone, motion)), gap=0.0))
                elif (hold := self._before_impact(track, path, course, motion)) is not None:
                    leads.append(Lead(Stairs.wall(hold), gap=2 * STANDING_GAP))
        return leads

    def _own_half(self, track: Track, zone: Zone, motion: Motion) -> float:
        """Where to stop for an oncoming stranger: short of half the road that is left once that has stopped too."""
        own_entries, its_entries = zone.spans[:, 0], np.maximum(zone.spans[:, 2], 0)
        apart = float((own_entries + its_entries)[zone.spans[:, 1] >= motion.station].min()) - motion.station
        its_stop = track.speed * (ITS_REACTION + track.speed / (2 * self._vehicle.assured_braking))
        return motion.station + (apart - its_stop - SWERVE_ROOM) / 2

    def _before_impact(self, track: Track, path: Path, course: Course, motion: Motion) -> float | None:
        """Too late to yield: drive on out of its way, unless that means driving into it."""
        vehicle = self._vehicle
        speeds = np.minimum(
            motion.speed + vehicle.max_acceleration * FORECAST_TIMES, max(vehicle.cruise_speed, motion.speed)
        )
        stations = motion.station + (np.cumsum(speeds) - speeds / 2 - speeds[0] / 2) * STAGE
        own = boxes_at(course.frames(stations)[:, :3], vehicle.length, vehicle.width)
        steps = path.stations.searchsorted(track.speed * FORECAST_TIMES)
        other = path.boxes[steps[steps < len(path.boxes)]]
        touching = gaps(own[: len(other)], other) < MARGIN + vehicle.tracking_error
        stage = int(touching.argmax())
        (x, y, yaw), (other_x, other_y) = own[stage, :3], other[stage, :2]
        from_behind = math.cos(yaw) * (other_x - x) + math.sin(yaw) * (other_y - y) < -vehicle.length / 2
        if not touching[stage] or from_behind:
            return None
        # Stopping short of an oncoming body helps only if it stops too; anything else needs full braking.
        return float(stations[max(stage - 1, 0)]) if math.cos(track.course - yaw) < HEAD_ON else motion.station - 0.01


def least_clearance(here: np.ndarray, standing: np.ndarray, vehicle: Parameters) -> np.ndarray:
    """How close a path from the box `here` may come to each of some standing boxes.

    A vehicle that is already inside the margin may move on if it comes no closer. Within its `tracking_error` it
    may only drive straight away.
    """
    gap, away_x, away_y = separation(here, standing).T
    behind = away_x * math.cos(here[2]) + away_y * math.sin(here[2]) > BEHIND
    floor = np.where(behind, -np.inf, vehicle.tracking_error)
    return np.clip(gap - 0.01, floor, STILL_MARGIN + vehicle.tracking_error)


def _nearest(path: Path, track: Track) -> int:
    return int(np.hypot(path.boxes[:, 0] - track.x, path.boxes[:, 1] - track.y).argmin())


def _head_start(zone: Zone, track: Track, pace: Pace) -> float:
    """How long before the object this vehicle would clear the zone at its present pace."""
    cleared = np.interp(zone.leading.releases, pace.stations, FORECAST_TIMES, right=np.inf)
    return float((zone.leading.holds / track.speed - cleared).min())


def _twin(
    row: list[float], before: Neighbour | None, neighbours: Collection[Neighbour], vehicle: Parameters
) -> Neighbour | None:
    """The neighbour that an object is. A silent one stays that neighbour for as long as it keeps to its path."""
    x, y, _, vx, vy, _, width = row
    if before is not None and before.present:
        return before if before.distance_to_path(x, y) < 0.5 + before.path.margin + vehicle.tracking_error else None
    for neighbour in neighbours:
        age, m = neighbour.latency + neighbour.silence, neighbour.message
        if (
            age < 1
            and math.hypot(x - vx * age - m.x, y - vy * age - m.y) < (width + neighbour.path.width) / 4 + 2 * age * age
        ):
            return neighbour
    return None
