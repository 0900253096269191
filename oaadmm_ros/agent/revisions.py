"""Decides when the path should change: to get round something, to reach further, or because ADMM found a better one."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.braking import Motion
from oaadmm_ros.agent.claims import Dealings
from oaadmm_ros.agent.course import Course
from oaadmm_ros.agent.detour import Obstacle, passage, swerve
from oaadmm_ros.agent.navigator import Navigator, Proposal
from oaadmm_ros.agent.perception import STILL_MARGIN, Perception
from oaadmm_ros.agent.trajectory import Trajectory
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.road.smoothing import smooth_within
from oaadmm_ros.timing import STANDSTILL

CROWD = 3  # neighbours
LOOK_AGAIN = 0.12  # s
INTERVAL = 0.5  # s between drafts
WORTH_PROPOSING = 0.06  # m
TIME_TO_SPARE = 0.02  # s that a better path may add to the drive
LIFETIME = {True: 3.0, False: 1.0}  # s, of a proposal that is needed and of one that is not
SLOW_LINK = 0.2  # s of latency or lapse at which better paths would come too late to help
_ENDLESS = 10**6


class Reviser:
    def __init__(self, navigator: Navigator, vehicle: Parameters) -> None:
        self._navigator, self._vehicle = navigator, vehicle
        self._next_draft = self._next_wish = -math.inf

    def revise(
        self, now: float, motion: Motion, everyone: Collection[Dealings], perception: Perception, trajectory: Trajectory
    ) -> None:
        navigator, proposal = self._navigator, self._navigator.proposal
        if proposal and not proposal.extension and now - proposal.made_at > LIFETIME[proposal.needed]:
            navigator.abandon()
        if (
            now < self._next_draft
            or self._vehicle.cruise_speed == 0
            or (navigator.proposal and navigator.proposal.needed)
        ):
            return
        fork, self._next_draft = navigator.fork(motion.speed), now + LOOK_AGAIN
        blocked = perception.in_the_way or any(_in_the_way(d) for d in everyone if d.present)
        # A single lane can be taken in turns only once the path shows where it ends.
        draft = navigator.extension(now, longest=True) if blocked and self._ends_head_on(everyone) else None
        if blocked and not draft:
            draft = self._detour(now, fork, motion, everyone, perception)
        if perception.in_the_way and everyone and not draft:
            # There is no room for the oncoming as well, so the passing order has to settle that.
            draft = self._detour(now, fork, motion, [d for d in everyone if d.neighbour.parked], perception)
        draft = draft or navigator.extension(now)
        if not (draft or blocked or navigator.proposal or perception.obstacles or now < self._next_wish):
            draft = self._negotiated(now, fork, motion, everyone, trajectory)
            # Every neighbour has to survey each new path, so a crowd revises less often.
            self._next_wish = now + INTERVAL * len(everyone) / CROWD if draft else self._next_wish
        if draft or blocked:
            navigator.proposal, self._next_draft = draft or navigator.proposal, now + INTERVAL

    def _ends_head_on(self, everyone: Collection[Dealings]) -> bool:
        end = self._navigator.course.path.end - 1
        return any(claim.zone.head_on and claim.zone.ends[0] > end for d in everyone for claim in d.present)

    def _detour(
        self, now: float, fork: float, motion: Motion, everyone: Collection[Dealings], perception: Perception
    ) -> Proposal | None:
        navigator, vehicle = self._navigator, self._vehicle
        obstacles = list(perception.obstacles)
        for dealings in everyone:
            path = dealings.neighbour.path
            room = None if dealings.neighbour.parked else path.room
            obstacles.append(
                Obstacle(
                    path.boxes_from(dealings.neighbour.message.station), path.margin + 0.05, room, room is not None
                )
            )
        present, pinned = navigator.offsets_ahead(), navigator.pinned(fork)
        if pinned + 4 > len(present):
            return None
        line, first = navigator.course.line, navigator.course.first + navigator.index
        bounds = passage(line, first, present, obstacles, vehicle)
        corridor = line.low[first : first + len(present)], line.high[first : first + len(present)]
        standing = [obstacle.boxes[0] for obstacle in obstacles if obstacle.room is None and len(obstacle.boxes) < 8]
        margin = STILL_MARGIN + vehicle.tracking_error
        gentle = min(0.4 * vehicle.max_lateral_acceleration / vehicle.cruise_speed**2, 0.06)
        tight = math.tan(steering_limit(vehicle)) / vehicle.wheelbase
        curvatures = np.geomspace(min(gentle, 0.4 * tight), 0.8 * tight, 3)
        # At rest, the vehicle may be nose to nose with another, so it starts with the tightest.
        best, best_run = None, _free_run(navigator.course.path.boxes[navigator.index :], standing, margin) - 4
        for curvature in curvatures[:: 1 if motion.speed > STANDSTILL else -1]:
            offsets = swerve(present, pinned, bounds, corridor, curvature)
            if np.abs(offsets - present).max() < WORTH_PROPOSING / 2:
                continue
            course = navigator.draft(offsets)
            if self._drivable(course, motion) and (run := _free_run(course.path.boxes, standing, margin)) > best_run:
                best, best_run = course, run + 4
                if run == _ENDLESS:
                    break
        return Proposal(best, fork, now, needed=True) if best else None

    def _drivable(self, course: Course, motion: Motion) -> bool:
        speed = min(motion.speed, self._navigator.course.speed_limit(motion.station))
        inside = course.trespass <= max(self._navigator.course.trespass, 0.02)
        return inside and course.steerable and course.speed_limit(motion.station) > speed - 0.1

    def _negotiated(
        self, now: float, fork: float, motion: Motion, everyone: Collection[Dealings], trajectory: Trajectory
    ) -> Proposal | None:
        """The path that the ADMM plan takes beyond the fork."""
        navigator, old = self._navigator, self._navigator.course
        if np.abs(trajectory.offsets).max() < WORTH_PROPOSING or not trajectory.usable:
            return None
        self._next_draft = now + INTERVAL / 2
        if any(max(d.neighbour.latency, d.neighbour.lapse, d.neighbour.silence) > SLOW_LINK for d in everyone):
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


def _in_the_way(dealings: Dealings) -> bool:
    return dealings.neighbour.parked or any(claim.zone.head_on for claim in dealings.present)


def _free_run(boxes: np.ndarray, standing: list[np.ndarray], margin: float) -> int:
    """How many of the boxes come before the first that perception would stop the vehicle for."""
    if not standing:
        return _ENDLESS
    clearances = gaps(boxes[:, None], np.array(standing))
    touching = (clearances < np.minimum(margin, clearances[0] - 0.01)).any(axis=1)
    return int(touching.argmax()) if touching.any() else _ENDLESS
