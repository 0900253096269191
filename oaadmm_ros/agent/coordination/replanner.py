"""Decides when the path should change: to get round something, to reach further, or because ADMM found a better one."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import Scene, least_clearance
from oaadmm_ros.agent.planning.detour import Obstacle, passage, swerve
from oaadmm_ros.agent.planning.path_manager import PathManager, Proposal
from oaadmm_ros.agent.planning.pull_out import PullOut, leaves_a_follower
from oaadmm_ros.agent.planning.reference_path import OVERRUN, ReferencePath
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.values import Plan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.road.smoothing import smooth_within

CROWD = 3  # neighbours
LOOK_AGAIN = 0.12  # s
INTERVAL = 0.5  # s between drafts
TRY_AGAIN = 3.0  # s after which a standoff is searched again although no path has changed
WORTH_PROPOSING = 0.06  # m
TIME_TO_SPARE = 0.02  # s that a better path may add to the drive
LIFETIME = {True: 3.0, False: 1.0}  # s, of a proposal that is needed and of one that is not
SLOW_LINK = 0.2  # s of latency or lapse at which better paths would come too late to help
SPARE = 0.05  # m that a detour keeps from a neighbour's margin
LEAST_DETOUR, LEAST_SHIFT = 4, 8  # samples beyond the pinned ones that a detour and a better path need
BETTER_RUN = 4  # samples by which one detour has to get further than another
STANDING_SAMPLES = 8  # an obstacle with fewer is not going anywhere
GENTLE, TIGHT = 0.4, 0.8  # shares of the vehicle's limits that its gentlest and its tightest detour use
GENTLE_CURVATURE = 0.06  # 1/m, at most
TRESPASS = 0.02  # m beyond the corridor
SLOWER = 0.1  # m/s by which a new path's limit may be under the present speed
SPAN_TIME, SPAN_WHEELBASES, LEAST_SPAN = 0.3, 0.45, 1.0  # a better path is smoothed over the most of these; s, 1, m
_ENDLESS = 10**6


class Replanner:
    def __init__(self, path_manager: PathManager, vehicle: Parameters, identity: tuple[str, int]) -> None:
        self._path_manager, self._vehicle, self._identity = path_manager, vehicle, identity
        self._layout: list[Path] = []  # the paths of a standoff
        self._next_draft = self._next_wish = self._pull_out_at = -math.inf

    def revise(
        self,
        now: float,
        motion: Motion,
        everyone: Collection[PairConflicts],
        scene: Scene,
        plan: Plan,
    ) -> None:
        path_manager, proposal = self._path_manager, self._path_manager.proposal
        if proposal and not proposal.extension and now - proposal.made_at > LIFETIME[proposal.needed]:
            path_manager.abandon()
        if (
            now < self._next_draft
            or self._vehicle.cruise_speed == 0
            or path_manager.reference.line.leads_nowhere
            or (path_manager.proposal and path_manager.proposal.needed)
        ):
            return
        fork, self._next_draft = path_manager.fork(motion.speed), now + LOOK_AGAIN
        if facing := _standoff_at_rest(everyone, motion):
            path_manager.proposal = self._pull_out(now, motion, facing, everyone, scene) or path_manager.proposal
            return
        blocked = scene.in_the_way or any(_in_the_way(pair) for pair in everyone if pair.present)
        # A single lane can be taken in turns only once the path shows where it ends.
        draft = path_manager.extension(now, longest=True) if blocked and self._ends_head_on(everyone) else None
        if blocked and not draft:
            draft = self._detour(now, fork, motion, everyone, scene)
        if scene.in_the_way and everyone and not draft:
            # There is no room for the oncoming as well, so the passing order has to settle that.
            draft = self._detour(now, fork, motion, [pair for pair in everyone if pair.neighbour.parked], scene)
        draft = draft or path_manager.extension(now)
        if not (draft or blocked or path_manager.proposal or scene.obstacles or now < self._next_wish):
            draft = self._negotiated(now, fork, motion, everyone, plan)
            # Every neighbour has to survey each new path, so a crowd revises less often.
            self._next_wish = now + INTERVAL * len(everyone) / CROWD if draft else self._next_wish
        if draft or blocked:
            path_manager.proposal, self._next_draft = draft or path_manager.proposal, now + INTERVAL

    def _pull_out(
        self, now: float, motion: Motion, facing: Neighbour, everyone: Collection[PairConflicts], scene: Scene
    ) -> Proposal | None:
        path_manager, vehicle, neighbours = self._path_manager, self._vehicle, [pair.neighbour for pair in everyone]
        # Each answers the other's path, so the two must not choose at the same time.
        layout = [path_manager.reference.path, *(neighbour.path for neighbour in neighbours)]
        if layout != self._layout:
            second = (facing.message.vehicle_id, facing.message.incarnation) < self._identity
            self._layout, self._pull_out_at = layout, now + second * (INTERVAL + 2 * (facing.latency + facing.lapse))
        if now < self._pull_out_at or len(facing.paths) > 1:
            return None
        self._pull_out_at = now + TRY_AGAIN
        standing, ways = (
            _standing(scene.obstacles),
            PullOut(path_manager, vehicle, facing.message.x, facing.message.y),
        )
        run = _free_run(path_manager.reference.path.boxes[path_manager.index :], standing, vehicle)

        def usable(reference: ReferencePath) -> bool:
            return self._drivable(reference, motion) and _free_run(reference.path.boxes, standing, vehicle) >= run

        solutions = (c for c in ways.ways() if usable(c) and leaves_a_follower(c.path, motion.station, neighbours))
        reference = next(solutions, None) or next(filter(usable, ways.ways_to_make_room()), None)
        return path_manager.from_rest(reference, now) if reference else None

    def _ends_head_on(self, everyone: Collection[PairConflicts]) -> bool:
        end = self._path_manager.reference.path.end - OVERRUN
        return any(right.zone.head_on and right.zone.ends[0] > end for pair in everyone for right in pair.present)

    def _detour(
        self, now: float, fork: float, motion: Motion, everyone: Collection[PairConflicts], scene: Scene
    ) -> Proposal | None:
        path_manager, vehicle = self._path_manager, self._vehicle
        obstacles = list(scene.obstacles)
        for pair in everyone:
            path = pair.neighbour.path
            room = None if pair.neighbour.parked else path.room
            obstacles.append(
                Obstacle(path.boxes_from(pair.neighbour.message.station), path.margin + SPARE, room, room is not None)
            )
        present, pinned = path_manager.offsets_ahead(), path_manager.pinned(fork)
        if pinned + LEAST_DETOUR > len(present):
            return None
        line, first = path_manager.reference.line, path_manager.reference.first + path_manager.index
        bounds = passage(line, first, present, obstacles, vehicle)
        corridor = line.low[first : first + len(present)], line.high[first : first + len(present)]
        standing = _standing(obstacles)
        gentle = min(GENTLE * vehicle.max_lateral_acceleration / vehicle.cruise_speed**2, GENTLE_CURVATURE)
        tight = math.tan(steering_limit(vehicle)) / vehicle.wheelbase
        curvatures = np.geomspace(min(gentle, GENTLE * tight), TIGHT * tight, 3)
        # At rest, the vehicle may be nose to nose with another, so it starts with the tightest.
        best, best_run = (
            None,
            _free_run(path_manager.reference.path.boxes[path_manager.index :], standing, vehicle) - BETTER_RUN,
        )
        for curvature in curvatures[:: 1 if motion.speed > STANDSTILL else -1]:
            offsets = swerve(present, pinned, bounds, corridor, curvature)
            if np.abs(offsets - present).max() < WORTH_PROPOSING / 2:
                continue
            reference = path_manager.draft(offsets)
            if (
                self._drivable(reference, motion)
                and (run := _free_run(reference.path.boxes, standing, vehicle)) > best_run
            ):
                best, best_run = reference, run + BETTER_RUN
                if run == _ENDLESS:
                    break
        return Proposal(best, fork, now, needed=True) if best else None

    def _drivable(self, reference: ReferencePath, motion: Motion) -> bool:
        speed = min(motion.speed, self._path_manager.reference.speed_limit(motion.station))
        inside = reference.trespass <= max(self._path_manager.reference.trespass, TRESPASS)
        return inside and reference.steerable and reference.speed_limit(motion.station) > speed - SLOWER

    def _negotiated(
        self, now: float, fork: float, motion: Motion, everyone: Collection[PairConflicts], plan: Plan
    ) -> Proposal | None:
        """The path that the ADMM plan takes beyond the fork."""
        path_manager, old = self._path_manager, self._path_manager.reference
        if np.abs(plan.offsets).max() < WORTH_PROPOSING or not plan.usable:
            return None
        self._next_draft = now + INTERVAL / 2
        if any(
            max(pair.neighbour.latency, pair.neighbour.lapse, pair.neighbour.silence) > SLOW_LINK for pair in everyone
        ):
            return None
        ahead, pinned = slice(path_manager.index, None), path_manager.pinned(fork)
        present = old.offsets[ahead]
        if pinned + LEAST_SHIFT > len(present):
            return None
        wish = np.interp(old.path.stations[ahead], np.maximum.accumulate(plan.stations), plan.offsets, right=0)
        wish[:pinned] = 0
        low, high = np.minimum(old.low[ahead] - present, 0), np.maximum(old.high[ahead] - present, 0)
        shift = smooth_within(
            wish,
            low,
            high,
            pinned,
            max(SPAN_TIME * self._vehicle.cruise_speed, SPAN_WHEELBASES * self._vehicle.wheelbase, LEAST_SPAN),
        )
        if np.abs(shift).max() < WORTH_PROPOSING:
            return None
        reference = path_manager.draft(present + shift)
        slower = reference.free_times[-1] - (old.free_times[-1] - old.free_times[path_manager.index])
        return (
            Proposal(reference, fork, now, needed=False)
            if self._drivable(reference, motion) and slower < TIME_TO_SPARE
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
    return [
        obstacle.boxes[0] for obstacle in obstacles if obstacle.room is None and len(obstacle.boxes) < STANDING_SAMPLES
    ]


def _in_the_way(pair: PairConflicts) -> bool:
    return pair.neighbour.parked or any(right.zone.head_on for right in pair.present)


def _free_run(boxes: np.ndarray, standing: list[np.ndarray], vehicle: Parameters) -> int:
    """How many of the boxes come before the first that perception would stop the vehicle for."""
    if not standing:
        return _ENDLESS
    clearances = gaps(boxes[:, None], np.array(standing))
    touching = (clearances < least_clearance(boxes[0], np.array(standing), vehicle)).any(axis=1)
    return int(touching.argmax()) if touching.any() else _ENDLESS
