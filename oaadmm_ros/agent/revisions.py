"""Decides when the path should change: to get round something, to reach further, or because ADMM found a better one."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.course import Course
from oaadmm_ros.agent.detour import Obstacle, passage, swerve
from oaadmm_ros.agent.navigator import Navigator, Proposal
from oaadmm_ros.agent.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.perception import Perception, least_clearance
from oaadmm_ros.agent.pull_out import PullOut, leaves_a_follower
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.stopping import Motion
from oaadmm_ros.agent.trajectory import Trajectory
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.road.smoothing import smooth_within
from oaadmm_ros.timing import STANDSTILL

CROWD = 3  # neighbours
LOOK_AGAIN = 0.12  # s
INTERVAL = 0.5  # s between drafts
TRY_AGAIN = 3.0  # s after which a standoff is searched again although no path has changed
WORTH_PROPOSING = 0.06  # m
TIME_TO_SPARE = 0.02  # s that a better path may add to the drive
LIFETIME = {True: 3.0, False: 1.0}  # s, of a proposal that is needed and of one that is not
SLOW_LINK = 0.2  # s of latency or lapse at which better paths would come too late to help
_ENDLESS = 10**6


class Reviser:
    def __init__(self, navigator: Navigator, vehicle: Parameters, identity: tuple[str, int]) -> None:
        self._navigator, self._vehicle, self._identity = navigator, vehicle, identity
        self._layout: list[Path] = []  # the paths of a standoff
        self._next_draft = self._next_wish = self._pull_out_at = -math.inf

    def revise(
        self,
        now: float,
        motion: Motion,
        everyone: Collection[PairConflicts],
        perception: Perception,
        trajectory: Trajectory,
    ) -> None:
        navigator, proposal = self._navigator, self._navigator.proposal
        if proposal and not proposal.extension and now - proposal.made_at > LIFETIME[proposal.needed]:
            navigator.abandon()
        if (
            now < self._next_draft
            or self._vehicle.cruise_speed == 0
            or navigator.course.line.leads_nowhere
            or (navigator.proposal and navigator.proposal.needed)
        ):
            return
        fork, self._next_draft = navigator.fork(motion.speed), now + LOOK_AGAIN
        if facing := _standoff_at_rest(everyone, motion):
            navigator.proposal = self._pull_out(now, motion, facing, everyone, perception) or navigator.proposal
            return
        blocked = perception.in_the_way or any(_in_the_way(pair) for pair in everyone if pair.present)
        # A single lane can be taken in turns only once the path shows where it ends.
        draft = navigator.extension(now, longest=True) if blocked and self._ends_head_on(everyone) else None
        if blocked and not draft:
            draft = self._detour(now, fork, motion, everyone, perception)
        if perception.in_the_way and everyone and not draft:
            # There is no room for the oncoming as well, so the passing order has to settle that.
            draft = self._detour(now, fork, motion, [pair for pair in everyone if pair.neighbour.parked], perception)
        draft = draft or navigator.extension(now)
        if not (draft or blocked or navigator.proposal or perception.obstacles or now < self._next_wish):
            draft = self._negotiated(now, fork, motion, everyone, trajectory)
            # Every neighbour has to survey each new path, so a crowd revises less often.
            self._next_wish = now + INTERVAL * len(everyone) / CROWD if draft else self._next_wish
        if draft or blocked:
            navigator.proposal, self._next_draft = draft or navigator.proposal, now + INTERVAL

    def _pull_out(
        self, now: float, motion: Motion, facing: Neighbour, everyone: Collection[PairConflicts], perception: Perception
    ) -> Proposal | None:
        navigator, vehicle, neighbours = self._navigator, self._vehicle, [pair.neighbour for pair in everyone]
        # Each answers the other's path, so the two must not choose at the same time.
        layout = [navigator.course.path, *(neighbour.path for neighbour in neighbours)]
        if layout != self._layout:
            second = (facing.message.vehicle_id, facing.message.incarnation) < self._identity
            self._layout, self._pull_out_at = layout, now + second * (INTERVAL + 2 * (facing.latency + facing.lapse))
        if now < self._pull_out_at or len(facing.paths) > 1:
            return None
        self._pull_out_at = now + TRY_AGAIN
        standing, ways = (
            _standing(perception.obstacles),
            PullOut(navigator, vehicle, facing.message.x, facing.message.y),
        )
        run = _free_run(navigator.course.path.boxes[navigator.index :], standing, vehicle)

        def usable(course: Course) -> bool:
            return self._drivable(course, motion) and _free_run(course.path.boxes, standing, vehicle) >= run

        solutions = (c for c in ways.ways() if usable(c) and leaves_a_follower(c.path, motion.station, neighbours))
        course = next(solutions, None) or next(filter(usable, ways.ways_to_make_room()), None)
        return navigator.from_rest(course, now) if course else None

    def _ends_head_on(self, everyone: Collection[PairConflicts]) -> bool:
        end = self._navigator.course.path.end - 1
        return any(right.zone.head_on and right.zone.ends[0] > end for pair in everyone for right in pair.present)

    def _detour(
        self, now: float, fork: float, motion: Motion, everyone: Collection[PairConflicts], perception: Perception
    ) -> Proposal | None:
        navigator, vehicle = self._navigator, self._vehicle
        obstacles = list(perception.obstacles)
        for pair in everyone:
            path = pair.neighbour.path
            room = None if pair.neighbour.parked else path.room
            obstacles.append(
                Obstacle(path.boxes_from(pair.neighbour.message.station), path.margin + 0.05, room, room is not None)
            )
        present, pinned = navigator.offsets_ahead(), navigator.pinned(fork)
        if pinned + 4 > len(present):
            return None
        line, first = navigator.course.line, navigator.course.first + navigator.index
        bounds = passage(line, first, present, obstacles, vehicle)
        corridor = line.low[first : first + len(present)], line.high[first : first + len(present)]
        standing = _standing(obstacles)
        gentle = min(0.4 * vehicle.max_lateral_acceleration / vehicle.cruise_speed**2, 0.06)
        tight = math.tan(steering_limit(vehicle)) / vehicle.wheelbase
        curvatures = np.geomspace(min(gentle, 0.4 * tight), 0.8 * tight, 3)
        # At rest, the vehicle may be nose to nose with another, so it starts with the tightest.
        best, best_run = None, _free_run(navigator.course.path.boxes[navigator.index :], standing, vehicle) - 4
        for curvature in curvatures[:: 1 if motion.speed > STANDSTILL else -1]:
            offsets = swerve(present, pinned, bounds, corridor, curvature)
            if np.abs(offsets - present).max() < WORTH_PROPOSING / 2:
                continue
            course = navigator.draft(offsets)
            if self._drivable(course, motion) and (run := _free_run(course.path.boxes, standing, vehicle)) > best_run:
                best, best_run = course, run + 4
                if run == _ENDLESS:
                    break
        return Proposal(best, fork, now, needed=True) if best else None

    def _drivable(self, course: Course, motion: Motion) -> bool:
        speed = min(motion.speed, self._navigator.course.speed_limit(motion.station))
        inside = course.trespass <= max(self._navigator.course.trespass, 0.02)
        return inside and course.steerable and course.speed_limit(motion.station) > speed - 0.1

    def _negotiated(
        self, now: float, fork: float, motion: Motion, everyone: Collection[PairConflicts], trajectory: Trajectory
    ) -> Proposal | None:
        """The path that the ADMM plan takes beyond the fork."""
        navigator, old = self._navigator, self._navigator.course
        if np.abs(trajectory.offsets).max() < WORTH_PROPOSING or not trajectory.usable:
            return None
        self._next_draft = now + INTERVAL / 2
        if any(
            max(pair.neighbour.latency, pair.neighbour.lapse, pair.neighbour.silence) > SLOW_LINK for pair in everyone
        ):
            return None
        ahead, pinned = slice(navigator.index, None), navigator.pinned(fork)
        present = old.offsets[ahead]
        if pinned + 8 > len(present):
            return None
        wish = np.interp(
            old.path.stations[ahead], np.maximum.accumulate(trajectory.stations), trajectory.offsets, right=0
        )
        wish[:pinned] = 0
        low, high = np.minimum(old.low[ahead] - present, 0), np.maximum(old.high[ahead] - present, 0)
        shift = smooth_within(
            wish, low, high, pinned, max(0.3 * self._vehicle.cruise_speed, 0.45 * self._vehicle.wheelbase, 1.0)
        )
        if np.abs(shift).max() < WORTH_PROPOSING:
            return None
        course = navigator.draft(present + shift)
        slower = course.free_times[-1] - (old.free_times[-1] - old.free_times[navigator.index])
        return (
            Proposal(course, fork, now, needed=False)
            if self._drivable(course, motion) and slower < TIME_TO_SPARE
            else None
        )


def _standoff_at_rest(everyone: Collection[PairConflicts], motion: Motion) -> Neighbour | None:
    """A neighbour that stands in this vehicle's way, while this one stands in its way."""
    for pair in everyone if motion.speed < STANDSTILL else ():
        neighbour = pair.neighbour
        standing = neighbour.message.speed < STANDSTILL and neighbour.silence < UNANSWERED
        if standing and any(right.peer_cannot_yield for right in pair.standoffs(motion)):
            return neighbour
    return None


def _standing(obstacles: list[Obstacle]) -> list[np.ndarray]:
    return [obstacle.boxes[0] for obstacle in obstacles if obstacle.room is None and len(obstacle.boxes) < 8]


def _in_the_way(pair: PairConflicts) -> bool:
    return pair.neighbour.parked or any(right.zone.head_on for right in pair.present)


def _free_run(boxes: np.ndarray, standing: list[np.ndarray], vehicle: Parameters) -> int:
    """How many of the boxes come before the first that perception would stop the vehicle for."""
    if not standing:
        return _ENDLESS
    clearances = gaps(boxes[:, None], np.array(standing))
    touching = (clearances < least_clearance(boxes[0], np.array(standing), vehicle)).any(axis=1)
    return int(touching.argmax()) if touching.any() else _ENDLESS
