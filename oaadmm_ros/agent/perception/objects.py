"""Perceived objects that are not neighbours: stop for them, yield to them, follow them, or have them passed."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.messages import FURTHEST, OBJECTS_STALE, Objects
from oaadmm_ros.agent.motion import LeastProgress, Motion
from oaadmm_ros.agent.perception.memory import Memory
from oaadmm_ros.agent.perception.people import Crowd, hidden_rows, note_walking, person_row
from oaadmm_ros.agent.perception.prediction import HORIZON, MARGIN, Track
from oaadmm_ros.agent.planning.constraints import SILENT, STANDING_GAP, YieldConstraint, room_to_pass, stop_by
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.safety import parting
from oaadmm_ros.agent.safety.people import NOBODY
from oaadmm_ros.agent.values import Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, LONGEST_GAP, STAGE, STANDSTILL
from oaadmm_ros.native.layouts import POSE, XY, Box, Spans
from oaadmm_ros.native.people.layout import Person
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.levels import poses_apart
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import LaneFinder
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.zones import HEAD_ON, ConflictZone, find_zones

STILL_MARGIN = 0.15  # m around an object at rest
HEAD_START = 1.5  # s by which the vehicle must clear a zone to go before an object
CUTTING_IN = 0.5  # s of head start under which a merge is broken off, even inside the margin
OBJECT_BRAKING = 6.0  # m/s² that an object is assumed capable of
NEARBY = 3.0  # m beyond the corridor and both bodies within which an object is looked at
ON_ITS_PATH = 0.5  # m beyond both margins
OLDEST_MATCH = 1.0  # s of age up to which a neighbour's message is matched to an object
TOLERANCE = 0.01  # m
LARGEST = 1e3  # of an object's heading, velocity and size added up
CAUTION = 0.5  # share of its acceleration that the vehicle counts on, to get back in before an object
FAR = 1e3  # m
ITS_REACTION = 1.0  # s that an oncoming stranger is allowed before it brakes
SWERVE_ROOM = 8.0  # m kept from something that might be passed, to have room to steer out


class Scene(NamedTuple):
    constraints: list[YieldConstraint]
    in_the_way: bool  # an object stands on the path, comes towards the vehicle on it, or drives on a lane that it joins
    slowest: float  # the speed of those that drive along the path
    crowded: bool  # one stands or comes towards the vehicle nearby
    problem: str
    tracks: Collection[Track]
    people: np.ndarray = NOBODY  # rows of Person
    crowd: Crowd | None = None  # if one of them slows the vehicle


class Perception:
    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.memory = vehicle, Memory(vehicle)
        self._associated: dict[int, Neighbour] = {}  # objects that are a neighbour
        self._tracks: dict[int, Track] = {}
        # Only the safety filter heeds these: the next period may show them to be neighbours.
        self._new: set[int] = set()
        self._in_the_way = self._crowded = False
        self._slowest, self._problem, self._now = math.inf, "", -math.inf

    def scene(
        self,
        objects: Objects,
        neighbours: Collection[Neighbour],
        paths: PathManager,
        situation: Situation,
        speeds: SpeedPlan,
        lanes: LaneFinder | None = None,
    ) -> Scene:
        """`speeds` is the last period's plan."""
        self._update(objects, neighbours, situation.now)
        reference, motion = paths.reference, situation.motion
        constraints = self._constraints(reference, motion, speeds, lanes)
        level = {key: track for key, track in self._tracks.items() if _is_level(reference.path, track)}
        scene = Scene(constraints, self._in_the_way, self._slowest, self._crowded, self._problem, list(level.values()))
        if not (level or self._vehicle.occlusion):
            return scene
        seen = [key for key, track in level.items() if track.is_person]
        people = self._people([level[key] for key in seen], scene, neighbours, situation, paths.floor)
        if not len(people) or reference.line.spin or reference.line.leads_nowhere or not self._vehicle.cruise_speed:
            return scene._replace(people=people)
        crowd = Crowd(people, reference, motion, (speeds.speeds.item(1) - speeds.speeds.item(0)) / STAGE, self._vehicle)
        if (place := crowd.present.slowed_by) is None:
            return scene._replace(people=people, crowd=crowd if crowd.slows else None)
        # Waiting is the plan's choice, so the safety filter is not asked to enforce it.
        far = reference.path.end + FAR
        wait = stop_by(far, max(far - crowd.present.wait_at, 0), f"object {seen[place]}")
        return scene._replace(constraints=[*constraints, wait], people=people, crowd=crowd)

    def _people(
        self,
        seen: list[Track],
        scene: Scene,
        neighbours: Collection[Neighbour],
        situation: Situation,
        floor: Floor | None,
    ) -> np.ndarray:
        vehicle = self._vehicle
        people = np.reshape([person_row(track, vehicle) for track in seen], (-1, Person.size))
        if not (vehicle.occlusion and vehicle.person_speed):
            return people
        standing = [track.box for track in scene.tracks if not track.moving]
        standing += [
            boxes_at(n.path.pose_at(n.message.station), n.path.length, n.path.width) for n in neighbours if n.parked
        ]
        eye = complex(situation.state.x, situation.state.y)
        return np.vstack((people, hidden_rows(eye, np.reshape(standing, (-1, Box.size)), floor, vehicle)))

    def _update(self, objects: Objects, neighbours: Collection[Neighbour], now: float) -> None:
        """A neighbour that has not answered for a while may be on a path that is not known here, so it counts twice."""
        associated, tracks, self._problem = {}, {}, ""
        elapsed, self._now, since = min(now - self._now, LONGEST_GAP), now, now - UNANSWERED
        unseen = self.memory.unseen
        for row, key in enumerate(objects.ids):
            neighbour = self._associated.get(key)
            if neighbour is not None and key in unseen:  # one that has left must not linger as a stranger
                associated[key] = neighbour
                continue
            neighbour = neighbour if neighbour is not None and neighbour.answered_at > since else None
            if neighbour is not None and neighbour.silence < SILENT and neighbour.present:
                associated[key] = neighbour
                continue
            values, height = (
                objects.boxes[row].tolist(),
                math.nan if objects.heights is None else objects.heights.item(row),
            )
            if not (
                sum(map(abs, values[XY])) < FURTHEST and sum(map(abs, values[Box.yaw :])) < LARGEST / self._vehicle.unit
            ):
                self._problem = f"perceived object {key} is not finite"
                if key in self._tracks:
                    tracks[key] = self._tracks[key]
            elif neighbour := _associated_neighbour(
                values,
                neighbour,
                [n for n in neighbours if n.answered_at > since and _could_be_at(n, height)],
                self._vehicle,
            ):
                associated[key] = neighbour
            else:
                track = tracks[key] = Track.seen(values, height, self._tracks.get(key), elapsed)
                track.unseen = unseen.get(key, 0.0) + min(objects.age, OBJECTS_STALE)
                note_walking(track, key in objects.people, self._vehicle)
        self._new = tracks.keys() - self._tracks.keys()
        self._associated, self._tracks = associated, tracks

    def _constraints(
        self, reference: ReferencePath, motion: Motion, speeds: SpeedPlan, lanes: LaneFinder | None
    ) -> list[YieldConstraint]:
        self._in_the_way, self._slowest, self._crowded = False, math.inf, False
        if not self._tracks:
            return []
        ahead, constraints = reference.path.boxes_from(motion.station), []
        nearby = self._vehicle.corridor + math.hypot(self._vehicle.length, self._vehicle.width) / 2 + NEARBY
        for key, track in self._tracks.items():
            distance = np.hypot(ahead[::4, Box.x] - track.x, ahead[::4, Box.y] - track.y).min()
            if distance > nearby + track.length / 2 + track.speed * HORIZON:
                continue
            # On a map it may take another lane to get past a person, which only the local search knows of.
            if track.moving and track.is_person and reference.line.leg.lanes is None:
                continue
            if track.moving and not (track.is_person or (lanes and track.keep_to(lanes, self._vehicle.unit))):
                near = reference.leg_samples.item(reference.path.index(motion.station))
                track.follow(reference.line.leg, near, _is_off_line(reference, motion, track))
            found = (
                self._moving(track, reference, motion, speeds)
                if track.moving
                else self._standing(track, reference, motion)
            )
            for constraint in found:
                constraint.name, constraint.planned_for = f"object {key}", key not in self._new
                constraint.obstruction = f"{constraint.name} stands in its way" * (not track.moving)
            constraints += found
        return constraints

    def _standing(self, track: Track, reference: ReferencePath, motion: Motion) -> list[YieldConstraint]:
        path, vehicle = reference.path, self._vehicle
        self._crowded |= _is_level(path, track)
        first = path.index(motion.station) + 1
        here = boxes_at(reference.frames(np.array([motion.station]))[0, POSE], vehicle.length, vehicle.width)
        clearances = np.where(poses_apart(path, track.height)[first:], np.inf, gaps(path.boxes[first:], track.box))
        gap, driven = gaps(here, track.box).item(), path.stations[first:] - motion.station
        too_close = clearances < parting.least_gaps(gap, driven, path, gap_to_keep(gap, vehicle))
        if gap < vehicle.tracking_error:
            # From so near, a corner can graze it between two samples.
            ways = parting.too_near(track.box, path, motion.station, path.end - motion.station, vehicle.tracking_error)
            too_close |= (driven >= ways.min(initial=math.inf)) & np.isfinite(clearances)
        if not too_close.any():
            return []
        step = int(too_close.argmax())
        if (
            hold := float(path.stations[first + step - 1]) if step else motion.station - TOLERANCE
        ) > reference.goal - TOLERANCE:
            return [stop_by(hold, gap=0.0)]
        self._in_the_way = True
        if motion.speed < STANDSTILL and gap < vehicle.tracking_error:
            self._problem = "a perceived object is nearer than `tracking_error`, so the vehicle cannot move safely"
        # One that faces this vehicle may yet be heard, and do its half of the swerving.
        facing = math.cos(track.yaw - path.boxes.item(first + step, Box.yaw)) < HEAD_ON
        room = reference.line.leg.room_to_pass
        passable = max(path.room, room) * (1 + facing) > -clearances.min()
        constraint = stop_by(hold, gap=SWERVE_ROOM if passable else 2 * STANDING_GAP, lasting=True)
        constraint.keep_room(room_to_pass(room, track.width, vehicle) * passable, motion)
        return [constraint]

    def _moving(
        self, track: Track, reference: ReferencePath, motion: Motion, speeds: SpeedPlan
    ) -> list[YieldConstraint]:
        constraints, progress = [], LeastProgress(0.0, track.speed, OBJECT_BRAKING / self._vehicle.unit)
        paths = track.paths(self._vehicle.headroom)
        along = math.cos(track.course - reference.path.boxes[_nearest(reference.path, track), Box.yaw])
        off_line = _is_off_line(reference, motion, track)
        oncoming = along < HEAD_ON and _is_level(reference.path, track)
        self._crowded |= oncoming
        hurried = self._fastest(reference, motion, CAUTION) if off_line else speeds.stations
        for path in paths:
            for zone in find_zones(reference.path, path):
                if motion.station > zone.ends[0]:
                    continue
                self._in_the_way |= oncoming or (zone.same_way and not zone.at_a_start)
                self._slowest = min(self._slowest, track.speed if zone.same_way else math.inf)
                if motion.after(-self._vehicle.assured_braking).can_follow(zone.following, progress):
                    # Its plan would keep a vehicle that overtakes behind, once it had yielded for a moment.
                    stations = hurried if zone.same_way else speeds.stations
                    if zone.trailing or _head_start(zone, track, stations) < HEAD_START:
                        constraints.append(YieldConstraint(zone.following, progress, track.speed * FORECAST_TIMES))
                        if zone.trailing and zone.other_cells[1] == len(path.cells) - 1:
                            room = room_to_pass(reference.line.leg.room_to_pass, track.width, self._vehicle)
                            constraints[-1].keep_room(room, motion)
                elif zone.head_on and off_line and _head_start(zone, track, hurried) > 0:
                    continue  # braking would keep it on the other's side for longer
                elif zone.head_on:
                    constraints.append(stop_by(self._own_half(track, zone, motion), gap=0.0))
                elif (
                    zone.same_way
                    and off_line
                    and _head_start(zone, track, hurried) < CUTTING_IN
                    and self._can_break_off_merge(path, reference, motion)
                ):
                    constraints.append(stop_by(motion.station - TOLERANCE))
                elif (hold := self._before_impact(track, path, reference, motion)) is not None:
                    constraints.append(stop_by(hold, gap=2 * STANDING_GAP))
        return constraints

    def _fastest(self, reference: ReferencePath, motion: Motion, share: float = 1.0) -> np.ndarray:
        """Stations at FORECAST_TIMES, with a share of the acceleration, and no faster than the path's curves allow."""
        gain, loss = share * self._vehicle.max_acceleration * STAGE, self._vehicle.gentle_braking * STAGE
        speed, stations = motion.speed, [motion.station]
        for _ in FORECAST_TIMES[1:]:
            before, speed = speed, min(speed + gain, max(reference.speed_limit(stations[-1]), speed - loss))
            stations.append(stations[-1] + (before + speed) / 2 * STAGE)
        return np.array(stations)

    def _can_break_off_merge(self, path: Path, reference: ReferencePath, motion: Motion) -> bool:
        """It would stand out of the body's way, if within its margin; and driving on leads closer."""
        vehicle, stop = self._vehicle, motion.after(-self._vehicle.assured_braking).stop
        poses = reference.frames(stop + np.array([0, 2 * vehicle.length]))[:, POSE]
        standing, further = (gaps(path.boxes, own).min() for own in boxes_at(poses, vehicle.length, vehicle.width))
        return bool(standing > max(vehicle.tracking_error, further + TOLERANCE))

    def _own_half(self, track: Track, zone: ConflictZone, motion: Motion) -> float:
        """Where to stop for an oncoming stranger: short of half the road that is left once that has stopped too."""
        own_entries, its_entries = zone.spans[:, Spans.own_start], np.maximum(zone.spans[:, Spans.other_start], 0)
        apart = (
            float((own_entries + its_entries)[zone.spans[:, Spans.own_end] >= motion.station].min()) - motion.station
        )
        its_stop = track.speed * (ITS_REACTION + track.speed / (2 * self._vehicle.assured_braking))
        return motion.station + (apart - its_stop - SWERVE_ROOM) / 2

    def _before_impact(self, track: Track, path: Path, reference: ReferencePath, motion: Motion) -> float | None:
        """Too late to yield: drive on out of its way, unless that means driving into it."""
        vehicle, stations = self._vehicle, self._fastest(reference, motion)
        own = boxes_at(reference.frames(stations)[:, POSE], vehicle.length, vehicle.width)
        steps = path.stations.searchsorted(track.speed * FORECAST_TIMES)
        other = path.boxes[steps[steps < len(path.boxes)]]
        touching = gaps(own[: len(other)], other) < MARGIN + vehicle.tracking_error
        stage = int(touching.argmax())
        (x, y, yaw), (other_x, other_y) = own[stage, POSE], other[stage, XY]
        from_behind = math.cos(yaw) * (other_x - x) + math.sin(yaw) * (other_y - y) < -vehicle.length / 2
        if not touching[stage] or from_behind:
            return None
        # Stopping short of an oncoming body helps only if it stops too; anything else needs full braking.
        return (
            float(stations[max(stage - 1, 0)]) if math.cos(track.course - yaw) < HEAD_ON else motion.station - TOLERANCE
        )


def gap_to_keep(gap: float, vehicle: Parameters) -> float:
    """From a standing object that is now this far away. Inside its margin, the vehicle may come no closer."""
    return min(max(gap - parting.SLACK, vehicle.tracking_error), STILL_MARGIN + vehicle.tracking_error)


def _is_off_line(reference: ReferencePath, motion: Motion, track: Track) -> bool:
    return abs(reference.lefts.item(reference.path.index(motion.station))) > track.width / 2


def _nearest(path: Path, track: Track) -> int:
    return int(np.hypot(path.boxes[:, Box.x] - track.x, path.boxes[:, Box.y] - track.y).argmin())


def _is_level(path: Path, track: Track) -> bool:
    """With the path where that comes nearest."""
    return not (len(path.heights) and poses_apart(path, track.height)[_nearest(path, track)])


def _could_be_at(neighbour: Neighbour, height: float) -> bool:
    path = neighbour.path
    return not (len(path.heights) and poses_apart(path, height)[path.index(neighbour.message.station)])


def _head_start(zone: ConflictZone, track: Track, stations: np.ndarray) -> float:
    """How long before the object this vehicle would clear the zone at these stations."""
    cleared = np.interp(zone.leading.releases, stations, FORECAST_TIMES, right=np.inf)
    return float((zone.leading.holds / track.speed - cleared).min())


def _associated_neighbour(
    row: list[float], before: Neighbour | None, neighbours: Collection[Neighbour], vehicle: Parameters
) -> Neighbour | None:
    """The neighbour that an object is. A silent one stays that neighbour for as long as it keeps to its path."""
    x, y, _, vx, vy, _, width = row
    if before is not None and before.present:
        return (
            before
            if before.distance_to_path(x, y)
            < ON_ITS_PATH * before.path.scale + before.path.margin + vehicle.tracking_error
            else None
        )
    for neighbour in neighbours:
        age, m = neighbour.latency + neighbour.silence, neighbour.message
        if (
            age < OLDEST_MATCH
            and math.hypot(x - vx * age - m.x, y - vy * age - m.y) < (width + neighbour.path.width) / 4 + 2 * age * age
        ):
            return neighbour
    return None
