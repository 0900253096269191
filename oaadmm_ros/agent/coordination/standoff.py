"""Two vehicles at rest, each in the other's way, take turns to move their paths aside."""

import math
from collections.abc import Collection

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.objects import Scene, free_run, standing_boxes
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.pull_out import PullOut, leaves_a_follower
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.road.path import Path

TURN = 0.5  # s for which the second waits for the first, beside two ways on the link
TRY_AGAIN = 3.0  # s after which it is tried again although no path has changed


def _facing(everyone: Collection[PairConflicts], motion: Motion) -> Neighbour | None:
    for pair in everyone:
        neighbour = pair.neighbour
        standing = neighbour.message.speed < STANDSTILL and neighbour.silence < UNANSWERED
        if standing and any(right.peer_cannot_yield for right in pair.standoffs(motion)):
            return neighbour
    return None


class Standoff:
    def __init__(self, paths: PathManager, vehicle: Parameters, identity: tuple[str, int]) -> None:
        self._paths, self._vehicle, self._identity = paths, vehicle, identity
        self._layout: list[Path] = []
        self._due, self.is_on = -math.inf, False

    def steer_out(self, now: float, motion: Motion, everyone: Collection[PairConflicts], scene: Scene) -> bool:
        """For a vehicle at rest. Returns whether it has proposed a path."""
        paths, vehicle, facing = self._paths, self._vehicle, _facing(everyone, motion)
        self.is_on = facing is not None
        if facing is None:
            return False
        # Each answers the other's path, so the two must not choose at the same time.
        neighbours = [pair.neighbour for pair in everyone]
        if (layout := [paths.reference.path, *(neighbour.path for neighbour in neighbours)]) != self._layout:
            second = (facing.message.vehicle_id, facing.message.incarnation) < self._identity
            self._layout, self._due = layout, now + second * (TURN + 2 * (facing.latency + facing.lapse))
        if now < self._due or len(facing.paths) > 1:
            return False
        self._due = now + TRY_AGAIN
        standing, ways = standing_boxes(scene.obstacles), PullOut(paths, vehicle, facing.message.x, facing.message.y)
        run = free_run(paths.reference.path.boxes[paths.index :], standing, vehicle)

        def usable(reference: ReferencePath) -> bool:
            return paths.can_drive(reference, motion) and free_run(reference.path.boxes, standing, vehicle) >= run

        solutions = (c for c in ways.ways() if usable(c) and leaves_a_follower(c.path, motion.station, neighbours))
        if reference := next(solutions, None) or next(filter(usable, ways.ways_to_make_room()), None):
            paths.proposal = paths.from_rest(reference, now)
        return reference is not None
