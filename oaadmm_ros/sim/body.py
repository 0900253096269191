"""A body on the road, and how far along its route it truly is."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.reference_path import GOAL_RADIUS, PASSING_RADIUS
from oaadmm_ros.road.line import Line, standing_line
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.sim.goals import Goal
from oaadmm_ros.sim.scenario import Participant

GOAL_TOLERANCE = 1.5  # times `tracking_error`, for a vehicle that stops: its own tolerance, and its localisation
STANDS = 0.03  # m/s
CUSP_TOLERANCE = 2.0  # m beyond the wheelbase
BESIDE = 1.0  # m from its line, beyond which a body may be cutting a corner; and from the corridor, on another road
TRACKER_LAG = 0.3  # s
CORNER = 5.0  # corridors of line that cutting a corner can save


class Body:
    """Keeps to its line at its own speed, whatever happens around it. `speed` has no sign."""

    stopped = False  # by an event

    def __init__(self, participant: Participant) -> None:
        self.participant, (self.line, *self._later_legs) = participant, participant.legs
        self.station, self.speed = self.line.start + participant.start_distance, participant.initial_speed
        self.x, self.y, self.yaw = interpolate(np.array([self.station]), self.line.stations, self.line.poses)[
            0
        ].tolist()
        self.course, self.reversing = float(np.interp(self.station, self.line.stations, self.line.headings)), False
        self.yaw += math.pi * participant.start_reversed
        self._scale = participant.parameters.scale  # the constants above are a car's
        self._index = max(int(self.line.stations.searchsorted(self.station)) - 1, 0)
        self.unsure_by = 0.0  # how far off its localiser may be
        if participant.start:
            self.x, self.y, self.yaw = participant.start
            self.follow(participant.legs)
        self.goal_pose = participant.goals[0].pose if participant.goals else None

    def head_for(self, goal: Goal) -> None:
        self.follow(goal.legs or (standing_line(self.x, self.y, self.yaw),))
        self.goal_pose = goal.pose

    def follow(self, legs: Sequence[Line]) -> None:
        """Progress and arrival count on these from now on, starting where the first first passes by."""
        self.line, *self._later_legs = legs
        distances = np.hypot(*(self.line.points - (self.x, self.y)).T)
        self._index = min(int(np.argmax(distances < distances.min() + self._scale)), len(distances) - 2)
        self.track_progress()

    def track_progress(self) -> None:
        """Brings `station` up to date with `x` and `y`."""
        line, vehicle = self.line, self.participant.parameters
        while not line.leads_nowhere:
            (x, y), heading = line.points[self._index].tolist(), line.headings[self._index]
            self.station = (
                float(line.stations[self._index]) + math.cos(heading) * (self.x - x) + math.sin(heading) * (self.y - y)
            )
            if self._index + 2 >= len(line.stations) or self.station < line.stations[self._index + 1]:
                break
            self._index += 1
        else:
            return
        if self.speed and (distance := math.hypot(self.x - x, self.y - y)) > (BESIDE + SPACING) * self._scale:
            self._look_ahead(distance)
        at_cusp = self._later_legs and self.station > line.goal - vehicle.wheelbase - CUSP_TOLERANCE * self._scale
        after = self._later_legs[0] if at_cusp and vehicle.is_differential else None
        turned = math.cos(self.travel - after.yaw_at(after.start)) if after else 0.0
        if at_cusp and self.speed > vehicle.standstill and math.cos(self.travel - heading) < turned:
            self.follow(self._later_legs)

    def _look_ahead(self, distance: float) -> None:
        """A body that has left its line counts as where it comes back to that."""
        corridor, line = self.participant.parameters.corridor, self.line
        beside, spacing = BESIDE * self._scale, SPACING * self._scale
        # The next lane is no other road, though a later part of the route may run along it.
        elsewhere = distance > max(corridor, *np.abs(line.free_offsets(self._index))) + 2 * beside
        ahead = slice(
            self._index,
            -1 if elsewhere else min(self._index + int(CORNER * corridor / spacing) + 1, len(line.points) - 1),
        )
        distances = np.hypot(*(line.points[ahead] - (self.x, self.y)).T)
        distances[np.cos(line.headings[ahead] - self.travel) < 0] = np.inf
        if distances.min() < min(distance - spacing, corridor + beside):
            self._index += max(int(np.argmax(distances < distances.min() + 0.01 * self._scale)) - 1, 0)

    @property
    def travel(self) -> float:
        """The yaw, turned round in reverse."""
        return self.yaw + math.pi * self.reversing

    @property
    def state(self) -> State:
        return State(self.x, self.y, self.yaw, -self.speed if self.reversing and self.speed else self.speed)

    @property
    def velocity(self) -> complex:
        """As a tracker gives it."""
        return cmath.rect(abs(self.state.speed), self.course)

    @property
    def height(self) -> float:
        """NaN if its route has none."""
        heights = self.line.heights
        return math.nan if heights is None else float(np.interp(self.station, self.line.stations, heights))

    @property
    def overshoot_time(self) -> float:
        return max(self.station - self.line.goal, 0.0) / max(self.speed, 1e-6)

    def poses_at(self, stations: np.ndarray) -> np.ndarray:
        """Of one that plans its own route, only the present heading is known."""
        if self.line.leads_nowhere:
            ahead = math.cos(self.yaw), math.sin(self.yaw), 0
            return np.array([self.x, self.y, self.yaw]) + np.multiply.outer(stations - self.station, ahead)
        return interpolate(stations, self.line.stations, self.line.poses)

    @property
    def at_goal(self) -> bool:
        vehicle = self.participant.parameters
        if self.goal_pose:
            stands = self.speed <= STANDS * self._scale
            return stands and self.goal_pose.is_met_by(self.x, self.y, self.yaw, vehicle, self.unsure_by)
        stops = vehicle.stop_at_goal and self.participant.cooperative
        tolerance = GOAL_TOLERANCE * vehicle.tracking_error * stops
        if (
            self._later_legs
            or self.station < self.line.goal - tolerance
            or (stops and self.speed > STANDS * self._scale)
        ):
            return False
        # A vehicle that never took up a new route can draw level with its goal somewhere else.
        x, y, _ = self.poses_at(np.array([self.line.goal]))[0].tolist()
        radius = GOAL_RADIUS * self._scale + tolerance if stops else vehicle.corridor + PASSING_RADIUS * self._scale
        return math.hypot(x - self.x, y - self.y) < radius

    def advance(self, now: float) -> None:
        """One control period."""
        vehicle, before = self.participant.parameters, self.speed
        wanted = 0.0 if self.stopped else vehicle.cruise_speed
        if (limits := self.line.speed_limits) is not None:
            ahead = np.maximum(self.line.stations - self.station, 0)
            braked = np.sqrt(limits**2 + 2 * vehicle.gentle_braking * ahead)
            wanted = min(wanted, braked[max(int((ahead == 0).sum()) - 1, 0) :].min())
        change = min(wanted - before, vehicle.max_acceleration * CONTROL_PERIOD)
        self.speed += max(change, -vehicle.max_braking * CONTROL_PERIOD)
        if self.speed or before:
            self._move_to(self.station + (before + self.speed) / 2 * CONTROL_PERIOD)

    def _move_to(self, station: float) -> None:
        self.station, self.course = station, float(np.interp(station, self.line.stations, self.line.headings))
        self.x, self.y, self.yaw = self.poses_at(np.array([station]))[0].tolist()


class RecordedBody(Body):
    """Is where its `timetable` says, and leaves when that ends."""

    _ended = False

    @property
    def at_goal(self) -> bool:
        return self._ended

    def advance(self, now: float) -> None:
        assert self.participant.timetable is not None
        (times, stations), before = self.participant.timetable, self.station
        self._move_to(float(np.interp(now + CONTROL_PERIOD, times, stations)))
        self.speed, self._ended = (self.station - before) / CONTROL_PERIOD, now + CONTROL_PERIOD > times[-1] - 1e-9


class TrackedBody(Body):
    """Replays its `recording`, and leaves when that ends."""

    def __init__(self, participant: Participant, now: float) -> None:
        super().__init__(participant)
        assert participant.recording is not None
        self._recording = participant.recording
        self.advance(now - CONTROL_PERIOD)

    @property
    def at_goal(self) -> bool:
        return self._time > self._recording.times.item(-1) + 1e-9

    @property
    def velocity(self) -> complex:
        """Over the last moments. The way to the recording's next row would be a look ahead."""
        return self._velocity

    def advance(self, now: float) -> None:
        self._time, (times, poses, *_) = now + CONTROL_PERIOD, self._recording
        since = max(self._time - TRACKER_LAG, times.item(0))
        earlier, before, pose = interpolate(np.array([since, now, self._time]), times, poses)
        self.x, self.y, self.yaw = pose.tolist()
        step, way = (complex(*(pose - other)[:2]) for other in (before, earlier))
        self.speed, self._velocity = abs(step) / CONTROL_PERIOD, way / max(self._time - since, CONTROL_PERIOD)
        self.course = cmath.phase(step) if step else self.course
