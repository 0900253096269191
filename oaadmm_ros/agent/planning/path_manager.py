"""Keeps the path that the vehicle follows, and builds its successors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.path_builder import (
    JOIN_ANGLE,
    JOIN_DISTANCE,
    LONGEST,
    LONGEST_STEP,
    RENEWAL,
    SAME_POSE,
    PathBuilder,
    sample_behind,
)
from oaadmm_ros.agent.planning.reference_path import POSE_TOLERANCE, ReferencePath
from oaadmm_ros.agent.safety.commitment import Offer
from oaadmm_ros.agent.safety.walls import wall_stop
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, XY, Pose
from oaadmm_ros.road.driven_line import in_reverse, turned_round
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.path import OVERHANG, Path
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.spot_turn import turn_for

QUICKEST_HANDSHAKE, SLOWEST_HANDSHAKE = 0.3, 2.5  # s
HANDSHAKE_RESERVE, HANDSHAKE_GROWTH = 1.5, 1.3  # times the last one that succeeded, and the last that was too short
EARLY_RENEWAL = 0.9  # the share of a path that is left when it is extended to the longest
LIFETIME = {True: 3.0, False: 1.0}  # s, of a proposal that is needed and of one that is not
LONGEST_ROLL = 2.0  # s, well within that
FADE = 60  # samples over which an extension returns to the line
ON_LINE = 0.6  # share of `tracking_error` within which a vehicle that starts counts as on its line
SAME_PLACE = 1e-3  # m
STANDING_FORK = 0.25  # m ahead of a vehicle at rest; its measured station wanders by less
PARTED = 0.05  # m by which two routes have moved apart where they part
TRESPASS = 0.02  # m beyond the corridor
GOAL_MISS = 0.25  # m beside its goal; only a search from rest may make a vehicle park further off
SLOWER = 0.1  # m/s by which a new path's limit may be under the present speed
FIRMER = 0.6  # of the way from gentle braking to that at which the safety filter steps in
ASKEW = 0.2  # rad off its leg, beyond which a robot turns on the spot before it moves off
LONGEST_BACKING = 8.0  # s; a robot turns round for a leg that would take longer in reverse
AT_END = 0.5  # m before the stop line
TOO_LATE = "the new route came too late: it parts from the old one too close to the vehicle"


@dataclass(eq=False)
class Proposal:
    """A path that the vehicle may take up once its neighbours agree. It is the present one up to `fork`."""

    reference: ReferencePath
    fork: float
    made_at: float
    needed: bool  # False: merely better, so it may not add a zone
    extension: bool = False
    rerouting: bool = False
    from_rest: bool = False  # it may need other wheel angles at once, so the vehicle stands until it is taken up
    off_route: bool = False  # it may leave the road that the neighbours have been told of

    @property
    def unavoidable(self) -> bool:
        """There is no driving on without it."""
        return self.extension or self.rerouting

    @cached_property
    def offer(self) -> Offer:
        return Offer(self.reference.path, self.fork, self.made_at, self.needed, self.off_route)

    def is_stale(self, situation: Situation) -> bool:
        """A vehicle holds before the fork of a new route for as long as it takes."""
        held = self.extension or (self.rerouting and situation.motion.speed >= STANDSTILL)
        return not held and situation.now - self.made_at > LIFETIME[self.needed]


class PathManager:
    floor: Floor | None = None

    def __init__(self, line: Line, state: State, vehicle: Parameters) -> None:
        self._vehicle, self._builder = vehicle, PathBuilder(line, vehicle)
        self.leg = line  # of the route, that the vehicle is meant to be on
        self.handshake = QUICKEST_HANDSHAKE
        self.proposal: Proposal | None = None
        x, y, yaw, _ = state
        first = sample_behind(line, x, y, yaw, vehicle)
        # Errors that the margin covers are the MPC's to correct; bending the path to sensor noise would only slow it.
        self.reference = self._builder.through(line, first, x, y, yaw, None, ON_LINE * vehicle.tracking_error)
        self.leg_reversed = False  # the leg that the path serves is driven in reverse
        self.station = self.reference.path.start
        self._standing_place: tuple[float, np.ndarray] | None = None
        self.locate(state)

    def retune(self) -> None:
        """After the wanted speed has changed."""
        self.reference.want(self._vehicle.cruise_speed)
        if self.proposal:
            self.proposal.reference.want(self._vehicle.cruise_speed)

    def locate(self, state: State) -> None:
        """The yaw of `state` points the way of travel, as do all yaws of paths."""
        self.station, self.offset, self.yaw_error = self.reference.place_of(state, self.station)
        self.wheel_angle = self.reference.wheel_angle(self.station)
        if self._standing_place and (
            state.speed > STANDSTILL or abs(self.station - self._standing_place[0]) > 2 * self._vehicle.tracking_error
        ):
            self._standing_place = None

    @property
    def standing_place(self) -> tuple[float, np.ndarray]:
        """The station and pose from which all paths start until the vehicle moves.

        Were each to start from the one before, their small misses would add up.
        """
        self._standing_place = self._standing_place or (self.station, self.pose)
        return self._standing_place

    def is_on_path(self, allowed_offset: float) -> bool:
        path = self.reference.path
        inside = path.start - OVERHANG < self.station < path.end + OVERHANG
        return inside and abs(self.offset) < allowed_offset and abs(self.yaw_error) < JOIN_ANGLE

    @property
    def is_on_leg(self) -> bool:
        return self.reference.line.leg is self.leg

    @property
    def is_retreating(self) -> bool:
        return self.reference.line.retreats

    @property
    def drives_its_leg(self) -> bool:
        """Its path is no retreat, and no turn before the leg."""
        line = self.reference.line
        return not line.retreats and bool(line.spin) == bool(line.leg.spin)

    @property
    def parks_at(self) -> float:
        """The station at which it will stay; infinite if there is none on this path."""
        line = self.reference.line
        if self._vehicle.cruise_speed == 0 or line.leads_nowhere:
            return self.station
        return self.reference.stop_line if self.reference.final and not (line.turns_back or line.retreats) else math.inf

    @property
    def stops_at(self) -> float:
        """The station that it has to reach exactly."""
        reference = self.reference
        return reference.stop_line if reference.stops_exactly and reference.final else self.parks_at

    def is_at_end(self, motion: Motion) -> bool:
        short = self.reference.goal_tolerance if self.reference.stops_exactly else AT_END
        return motion.speed < STANDSTILL and self.reference.final and motion.station > self.reference.stop_line - short

    @property
    def turns_first(self) -> bool:
        """Its path is a turn on the spot that is to point it along its leg."""
        return bool(self.reference.line.spin) and not self.reference.line.leg.spin

    @property
    def body_pose(self) -> np.ndarray:
        """Where the vehicle stands, with the yaw of its nose."""
        _, pose = self.standing_place
        return turned_round(pose) if self.reference.line.reverses else pose

    @property
    def leg_sample(self) -> int:
        """Next to the vehicle, on the leg that its path serves."""
        return self.reference.leg_samples.item(self.index)

    def place_of(self, predicted: State, measured: State) -> tuple[float, float, float]:
        """The station, offset and yaw error."""
        if self.reference.line.spin:
            return predicted.x, 0.0, 0.0  # as the controller unrolls it
        if abs(predicted.x - measured.x) + abs(predicted.y - measured.y) < SAME_PLACE:
            return self.station, self.offset, wrap(self.yaw_error + predicted.yaw - measured.yaw)
        return self.reference.place_of(predicted, self.station)

    @property
    def stray(self) -> float:
        """How far the ends of the body are from the path, to first order."""
        return abs(self.offset) + abs(self.yaw_error) * self._vehicle.length / 2

    @property
    def pose(self) -> np.ndarray:
        """Of the path, at the vehicle's station."""
        return self.reference.frames(np.array([self.station]))[0, POSE]

    @property
    def references_to_drive(self) -> tuple[ReferencePath, ...]:
        proposal = self.proposal
        return (
            (self.reference, proposal.reference)
            if proposal and proposal.needed and not proposal.extension
            else (self.reference,)
        )

    @property
    def paths(self) -> list[Path]:
        """The one that is followed, then the one that is proposed, if any."""
        return [self.reference.path, self.proposal.reference.path] if self.proposal else [self.reference.path]

    @property
    def index(self) -> int:
        return self.reference.path.index(self.station)

    def fork(self, speed: float, alone: bool = False) -> float:
        """The nearest place where a path proposed now could differ from this one. `alone`: nobody has to agree."""
        if alone:
            return self.station + speed * self._vehicle.reaction_time + SPACING
        return self.station + self._vehicle.stopping_distance(speed) + speed * self.handshake + SPACING

    def pinned(self, fork: float) -> int:
        """How many samples from the vehicle on must be kept so that headings agree up to the fork."""
        return self.reference.path.index(fork) - self.index + 3

    @property
    def window(self) -> int:
        """The samples of a new path."""
        return self._builder.window

    def _base(self) -> tuple[Line, int]:
        """The line to build on, and its sample at or behind the vehicle. After a manoeuvre, that is the leg again."""
        line, sample = self.reference.line, self.reference.first + self.index
        return (line.leg, self.leg_sample) if sample >= line.rejoins else (line, sample)

    def _offsets_ahead(self, window: int) -> np.ndarray:
        """The present offsets from the vehicle on, continued to a full window."""
        kept = self.reference.offsets[self.index :]
        done = np.minimum(np.arange(1, max(self._builder.count(*self._base(), window) - len(kept), 0) + 1) / FADE, 1)
        return np.concatenate((kept, kept[-1] * (1 + np.cos(done * math.pi)) / 2))

    def shifted(self, offsets: np.ndarray, line: Line | None = None) -> ReferencePath:
        """A path with these offsets, from the sample at or behind the vehicle. A `line` has to start at that."""
        path, index = self.reference.path, self.index
        base, first = (line, 0) if line else self._base()
        return self._builder.reference(
            base, first, offsets, path.stations.item(index), path.boxes.item(index, Pose.yaw)
        )

    def along(self, line: Line, at_least: int) -> ReferencePath:
        """A path of so many samples or more on a line that starts at the sample at or behind the vehicle."""
        return self.shifted(np.zeros(self._builder.count(line, 0, max(at_least, self.window))), line)

    def can_drive(self, other: ReferencePath, motion: Motion, needed: bool = False) -> bool:
        """Whether another path may replace the present path. One that is `needed` may ask for firmer braking."""
        present, limit = self.reference, other.speed_limit(motion.station)
        limit += needed * FIRMER * (other.hard_limit(motion.station) - limit)
        speed = min(motion.speed, present.speed_limit(motion.station))
        inside = other.trespass <= max(present.trespass, TRESPASS)
        dense = other.path.longest_step <= max(present.path.longest_step, LONGEST_STEP)
        fits = inside and dense and self._parks_well(other) and other.steerable and limit > speed - SLOWER
        return fits and self.keeps_off_walls(other)

    def _parks_well(self, other: ReferencePath) -> bool:
        present, vehicle = self.reference, self._vehicle
        miss = min(GOAL_MISS, POSE_TOLERANCE * vehicle.goal_radius) if other.stops_exactly else GOAL_MISS
        askew = other.goal_yaw_miss > max(present.goal_yaw_miss, POSE_TOLERANCE * vehicle.yaw_goal_tolerance)
        return not other.stops_at_goal or (other.goal_miss <= max(present.goal_miss, miss) and not askew)

    def keeps_off_walls(self, other: ReferencePath) -> bool:
        return wall_stop(other.path, self.station, self.floor) >= other.stop_line

    def extension(self, now: float, longest: bool = False) -> Proposal | None:
        reference, window = self.reference, LONGEST if longest else self._builder.window
        if reference.final or len(reference.offsets) - self.index > (EARLY_RENEWAL if longest else RENEWAL) * window:
            return None
        return Proposal(self.shifted(self._offsets_ahead(window)), reference.path.end, now, needed=True, extension=True)

    def transfer(self, motion: Motion, now: float) -> Proposal:
        """A path onto the leg that keeps to the present one up to the fork. Raises InputError if there is none."""
        return self._transfer_at_rest(now) if motion.speed < STANDSTILL else self.branch_onto(self.leg, motion, now)

    def branch_onto(self, leg: Line, motion: Motion, now: float) -> Proposal:
        """The same under way, onto any leg."""
        if self.reference.line.reverses or self.reference.line.spin or leg.spin:
            raise InputError("the vehicle has to stop before it takes up a new route")
        path = self.reference.path
        least = self.pinned(motion.coasting.stop + SPACING) + 1
        kept = path.boxes[self.index :][: max(self.pinned(self.fork(motion.speed)) + 1, least)]
        try:
            x, y, yaw = kept[0, POSE].tolist()
            first = sample_behind(leg, x, y, yaw, self._vehicle)
        except InputError as error:
            raise InputError(f"the new route came too late, or lies elsewhere: {error}") from None
        index, ahead, left = leg.project(kept[:, XY], slice(first, first + 2 * len(kept) + 4))
        apart = left - self.reference.offsets[self.index :][: len(kept)]
        count = max(int(np.argmax(np.append(np.abs(apart - apart[0]) > PARTED, True))), min(least, len(kept)))
        along, left = (leg.stations[index] + ahead)[:count], left[:count]
        if np.abs(left).max() > JOIN_DISTANCE or np.diff(along).min() < SPACING / 2:
            raise InputError(TOO_LATE)
        pins = np.interp(leg.stations[first : max(index[count - 1], first + 2)], along, left)
        start = float(path.stations[self.index] - ahead[0])
        try:
            reference = self._builder.joining(leg, first, pins, start, float(kept[0, Pose.yaw]))
        except InputError:
            raise InputError(TOO_LATE) from None
        fork = max(self._parting(reference), path.stations.item(self.index + count - 4) + SPACING)
        return Proposal(reference, fork, now, needed=True, rerouting=True)

    def _parting(self, other: ReferencePath) -> float:
        """The last station up to which another path is this one."""
        path = self.reference.path
        misses = other.frames(path.stations[self.index :])[:, POSE] - path.boxes[self.index :, POSE]
        turned = np.abs(np.sin(misses[:, Pose.yaw])) * self._vehicle.length / 2
        parted = np.hypot(*misses[:, XY].T) + turned > SAME_POSE * self._vehicle.tracking_error
        return min(path.stations.item(self.index + max(int(np.append(parted, True).argmax()) - 1, 0)), other.path.end)

    def _transfer_at_rest(self, now: float) -> Proposal:
        leg, (station, _), pose = self.leg, self.standing_place, self.body_pose
        near = self.leg_sample if self.is_on_leg else round(leg.sample_at(leg.start)) if leg.planned else None
        x, y, yaw = pose.tolist()
        if self._vehicle.is_differential and (turn := self.turn_before(leg, pose, near)):
            return self.manoeuvre(turn, now)
        try:
            first = sample_behind(leg, x, y, yaw, self._vehicle, near)
        except InputError:
            if not self._vehicle.max_reverse_speed:
                raise
            return self.manoeuvre(self._backing_along(leg, pose, near), now)
        return self.from_rest(self._builder.through(leg, first, x, y, yaw, station, 0.0), now)

    def _backing_along(self, leg: Line, pose: np.ndarray, near: int | None) -> Line:
        """A robot that cannot back along a given route turns round instead. On a planned one, a wall may forbid it."""
        vehicle, (x, y, yaw) = self._vehicle, pose.tolist()
        first = sample_behind(leg, x, y, yaw + math.pi, vehicle, near)
        try:
            return in_reverse(leg, first, turned_round(pose), vehicle)
        except InputError:
            if leg.planned or not vehicle.is_differential:
                raise
            return turn_for(leg, first, pose, vehicle)

    def turn_before(self, leg: Line, pose: np.ndarray, near: int | None) -> Line | None:
        """None if the robot points along the leg, or against one that was planned in reverse or is short."""
        vehicle = self._vehicle
        if leg.spin:
            return turn_for(leg, 0, pose, vehicle)
        first = sample_behind(leg, pose.item(Pose.x), pose.item(Pose.y), None, vehicle, near)
        _, (ahead,), _ = leg.project(pose[None, XY], slice(first, first + 1))
        # Against the very yaw that a turn would end at. With any other, it could be askew after each turn.
        nearest = first + (ahead > SPACING / 2)
        askew = wrap(leg.yaws.item(nearest) - pose.item(Pose.yaw))
        backing = (
            (leg.goal - leg.stations[first]) / vehicle.max_reverse_speed if vehicle.max_reverse_speed else math.inf
        )
        backs = backing < (math.inf if leg.planned else LONGEST_BACKING)
        if abs(askew) < ASKEW or (backs and abs(askew) > math.pi - ASKEW):
            return None
        return turn_for(leg, nearest, pose, vehicle)

    def starts_here(self, line: Line) -> bool:
        """A manoeuvre takes time to find, and the vehicle may have crept on since."""
        return math.dist(line.points[round(line.sample_at(line.start))], self.standing_place[1][XY]) < SAME_PLACE

    def manoeuvre(self, line: Line, now: float) -> Proposal:
        """Proposes a line that starts where the vehicle stands."""
        offsets, start = np.zeros(self._builder.count(line, 0)), self.standing_place[0] - line.start
        return self.from_rest(self._builder.reference(line, 0, offsets, start, float(line.yaws[0])), now)

    def from_rest(self, reference: ReferencePath, now: float) -> Proposal:
        """Proposes a path that shares only the pose at which the vehicle stands."""
        fork, off_route = self.station + STANDING_FORK, reference.line.source is not None and not reference.line.spin
        return Proposal(reference, fork, now, needed=True, rerouting=True, from_rest=True, off_route=off_route)

    def due_proposal(self, situation: Situation) -> Proposal | None:
        """One that changes gear is not due at once. One slow reading is not yet rest: the brakes act late."""
        if (proposal := self.proposal) is None or proposal.reference.line.reverses == self.reference.line.reverses:
            return proposal
        rolling = min(situation.age + self._vehicle.actuator_delay, LONGEST_ROLL)
        return proposal if situation.now - proposal.made_at >= rolling else None

    def adopt(self, now: float) -> None:
        assert self.proposal is not None
        self.handshake = min(
            max(HANDSHAKE_RESERVE * (now - self.proposal.made_at), QUICKEST_HANDSHAKE), SLOWEST_HANDSHAKE
        )
        old, new = self.reference, self.proposal.reference
        self.leg_reversed = self.leg_reversed if new.line.retreats else new.line.reverses
        if self._standing_place and new.line.reverses != old.line.reverses:
            self._standing_place = self._standing_place[0], turned_round(self._standing_place[1])
        self.reference, self.proposal = new, None
        self.wheel_angle = self.reference.wheel_angle(self.station)

    def abandon_if_passed(self, motion: Motion, alone: bool) -> None:
        """A proposal lapses once the vehicle can no longer stop before its fork, to wait for its neighbours' word."""
        if self.proposal and (motion.station if alone else motion.coasting.stop) > self.proposal.fork:
            self.abandon()

    def abandon(self) -> None:
        self.handshake, self.proposal = min(HANDSHAKE_GROWTH * self.handshake, SLOWEST_HANDSHAKE), None
