"""Decides when the path should change: to get round something, to reach further, or because ADMM found a better one."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbourhood
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import ENDLESS, Scene, free_run, standing_boxes
from oaadmm_ros.agent.perception.prediction import MARGIN
from oaadmm_ros.agent.planning.detour import Obstacle, passage, swerve
from oaadmm_ros.agent.planning.drafting import LONGEST
from oaadmm_ros.agent.planning.overtaking import Mover, Overtaking, is_slow
from oaadmm_ros.agent.planning.path_manager import PathManager, Proposal
from oaadmm_ros.agent.planning.reference_path import OVERRUN
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.values import Plan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.road.smoothing import smooth_within

CROWD = 3  # neighbours
LOOK_AGAIN = 0.12  # s
INTERVAL = 0.5  # s between drafts
WORTH_PROPOSING = 0.06  # m
TIME_TO_SPARE = 0.02  # s that a better path may add to the drive
SLOW_LINK = 0.2  # s of latency or lapse at which better paths would come too late to help
SPARE = 0.05  # m that a detour keeps from a neighbour's margin
LEAST_DETOUR, LEAST_SHIFT = 4, 8  # samples beyond the pinned ones that a detour and a better path need
BETTER_RUN = 4  # samples by which one detour has to get further than another
GENTLE, TIGHT = 0.4, 0.8  # shares of the vehicle's limits that its gentlest and its tightest detour use
GENTLE_CURVATURE = 0.06  # 1/m, at most
SPAN_TIME, SPAN_WHEELBASES, LEAST_SPAN = 0.3, 0.45, 1.0  # a better path is smoothed over the most of these; s, 1, m
LOOK_BACK, LOOK_ON = 120, 1200  # samples of the line on which other traffic matters to overtaking


class Replanner:
    def __init__(self, path_manager: PathManager, vehicle: Parameters, neighbourhood: Neighbourhood) -> None:
        self._path_manager, self._vehicle, self._neighbourhood = path_manager, vehicle, neighbourhood
        self._next_draft = self._next_wish = self._next_overtaking = -math.inf

    def revise(
        self,
        now: float,
        motion: Motion,
        everyone: Collection[PairConflicts],
        scene: Scene,
        plan: Plan,
    ) -> None:
        path_manager = self._path_manager
        if now < self._next_draft or (path_manager.proposal and path_manager.proposal.needed):
            return
        fork, self._next_draft = path_manager.fork(motion.speed), now + LOOK_AGAIN
        if path_manager.reference.line.reverses or path_manager.is_retreating:
            path_manager.proposal = path_manager.extension(now)
            return
        if overtaking := self._overtaking(now, fork, motion, scene):
            path_manager.proposal = overtaking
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

    def _movers(self, scene: Scene) -> list[Mover]:
        paths, others = self._path_manager, self._neighbourhood
        line, first = paths.reference.line, paths.reference.first + paths.index
        part, tracks = slice(max(first - LOOK_BACK, 0), first + LOOK_ON), [t for t in scene.tracks if t.moving]
        bodies = [(t.x, t.y, t.course, t.speed, t.speed, t.length / 2 + MARGIN, t.width / 2 + MARGIN) for t in tracks]
        for n in (others.members | others.distant).values():
            if n.is_over_or_under(paths.reference.path):
                continue
            m, path, yaw = n.message, n.path, n.message.plan.item(0, Pose.yaw)
            driven, size = (
                m.speed * (n.silence + n.latency),
                (path.length / 2 + path.margin, path.width / 2 + path.margin),
            )
            bodies.append(
                (m.x + driven * math.cos(yaw), m.y + driven * math.sin(yaw), yaw, m.speed, m.top_speed, *size)
            )
        return [mover for body in bodies if (mover := Mover.on(line, part, *body))]

    def _overtaking(self, now: float, fork: float, motion: Motion, scene: Scene) -> Proposal | None:
        """Or calling that off."""
        paths, vehicle = self._path_manager, self._vehicle
        line, first = paths.reference.line, paths.reference.first + paths.index
        if line.room < vehicle.width / 2:
            return None
        speeds = [n.message.top_speed for n in self._neighbourhood.members.values()]
        if not is_slow(min(speeds + [t.speed for t in scene.tracks if t.moving], default=math.inf), vehicle):
            return None
        present, pinned = paths.offsets_ahead(LONGEST), paths.pinned(fork)
        if pinned + LEAST_DETOUR > len(present):
            return None
        overtaking, movers = Overtaking(line, first, present, motion, vehicle), self._movers(scene)
        drafts = list(overtaking.ways_back(pinned, movers)) if np.abs(present[pinned:]).max() > vehicle.width else []
        if not drafts and now >= self._next_overtaking:
            self._next_overtaking, offsets = now + INTERVAL, overtaking.offsets(pinned, movers)
            drafts = [offsets] if offsets is not None and _lengthens(offsets, present) else []
        standing = standing_boxes(scene.obstacles)
        run = free_run(paths.draft(present).path.boxes, standing, vehicle) if drafts and standing else ENDLESS
        for reference in map(paths.draft, drafts):
            if paths.can_drive(reference, motion) and free_run(reference.path.boxes, standing, vehicle) >= run:
                return Proposal(reference, fork, now, needed=True)
        return None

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
        standing = standing_boxes(obstacles)
        gentle = min(GENTLE * vehicle.max_lateral_acceleration / vehicle.cruise_speed**2, GENTLE_CURVATURE)
        tight = math.tan(steering_limit(vehicle)) / vehicle.wheelbase
        curvatures = np.geomspace(min(gentle, GENTLE * tight), TIGHT * tight, 3)
        # At rest, the vehicle may be nose to nose with another, so it starts with the tightest.
        best, best_run = (
            None,
            free_run(path_manager.reference.path.boxes[path_manager.index :], standing, vehicle) - BETTER_RUN,
        )
        for curvature in curvatures[:: 1 if motion.speed > STANDSTILL else -1]:
            offsets = swerve(present, pinned, bounds, corridor, curvature)
            if np.abs(offsets - present).max() < WORTH_PROPOSING / 2:
                continue
            reference = path_manager.draft(offsets)
            if (
                path_manager.can_drive(reference, motion)
                and (run := free_run(reference.path.boxes, standing, vehicle)) > best_run
            ):
                best, best_run = reference, run + BETTER_RUN
                if run == ENDLESS:
                    break
        return Proposal(best, fork, now, needed=True) if best else None

    def _negotiated(
        self, now: float, fork: float, motion: Motion, everyone: Collection[PairConflicts], plan: Plan
    ) -> Proposal | None:
        """The path that the ADMM plan takes beyond the fork."""
        path_manager, old = self._path_manager, self._path_manager.reference
        if np.abs(plan.offsets).max() < WORTH_PROPOSING or not plan.usable:
            return None
        if np.abs(old.offsets[path_manager.index :]).max() > self._vehicle.width:
            return None  # shifts on top of a way past something would make that slow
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
            if path_manager.can_drive(reference, motion) and slower < TIME_TO_SPARE
            else None
        )


def _lengthens(offsets: np.ndarray, present: np.ndarray) -> bool:
    """They get out sooner or keep out for longer than the present ones, by enough to matter."""
    return bool((np.abs(offsets) - np.abs(present)).max() > np.abs(offsets).max() / 3)


def _in_the_way(pair: PairConflicts) -> bool:
    return pair.neighbour.parked or any(right.zone.head_on for right in pair.present)
