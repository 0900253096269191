"""What a vehicle at rest does when waiting will not help: it steers out, finds a way round, or backs out."""

import math
from collections.abc import Collection, Generator, Iterator
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.coordination.standoff import Standoff
from oaadmm_ros.agent.messages import UNDECIDED
from oaadmm_ros.agent.perception.objects import STILL_MARGIN, Scene
from oaadmm_ros.agent.planning.manoeuvres import back_along
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.retreat import Retreats, body_of
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.agent.planning.way_round import Search, WayRound, steering_room
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import Box, Cell
from oaadmm_ros.road.cells import cells_at_rest, touch_any
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.smoothing import SPACING

# For how many seconds a vehicle is blocked before it acts. Behind one that is blocked, it lets that one try first.
SEARCH_AFTER, IN_A_QUEUE, RETREAT_AFTER, GIVE_UP = 0.25, 5.0, 1.5, 4.0
SOONEST_AGAIN, LATEST_AGAIN = 1.0, 8.0  # s between searches: if something has moved, and if not
NO_SECOND_TRY = 60.0  # s after a retreat that was given up
NEARBY = 100.0  # m


class _Surroundings(NamedTuple):
    standing: list[Neighbour]
    objects: np.ndarray  # rows of Cell

    @classmethod
    def of(cls, everyone: Collection[PairConflicts], scene: Scene) -> "_Surroundings":
        standing = [pair.neighbour for pair in everyone if pair.neighbour.message.speed < STANDSTILL]
        boxes = np.array([track.box for track in scene.tracks if not track.moving]).reshape(-1, Box.size)
        return cls(standing, cells_at_rest(boxes, STILL_MARGIN))

    @property
    def bodies(self) -> np.ndarray:
        return np.vstack((self.objects, *map(body_of, self.standing)))

    @property
    def layout(self) -> tuple:
        return len(self.objects), *((n.message.incarnation, round(n.message.station)) for n in self.standing)


class _Retreat(NamedTuple):
    line: Line
    for_room: bool  # to steer round something from there


class Recovery:
    def __init__(self, paths: PathManager, vehicle: Parameters, identity: tuple[str, int]) -> None:
        self._paths, self._vehicle, self._standoff = paths, vehicle, Standoff(paths, vehicle, identity)
        self._attempt: Iterator[None] | None = None
        self._retreat: _Retreat | None = None  # the way out that was found last
        self._layout: tuple = ()
        self._solved: tuple = ()  # the layout for which a way round was last proposed
        self._tried_at = self._gave_up_at = self._idle_since = -math.inf

    def propose(
        self, situation: Situation, everyone: Collection[PairConflicts], scene: Scene, waiting: Waiting
    ) -> bool:
        """Returns whether it is at work, so that no other path should be proposed."""
        paths, now, motion = self._paths, situation.now, situation.motion
        if motion.speed >= STANDSTILL or (paths.proposal and paths.proposal.rerouting):
            self._attempt, waiting.way_out, self._idle_since = None, UNDECIDED, now
            self._layout = () if motion.speed >= STANDSTILL else self._layout
            return paths.is_retreating
        line = paths.reference.line
        free = not (self._attempt or line.reverses or line.retreats or line.leads_nowhere)
        free = free and not (paths.proposal and paths.proposal.needed)
        if free and self._standoff.steer_out(now, motion, everyone, scene):
            return True
        if self._attempt is None:
            self._attempt = self._begin(situation, everyone, scene, waiting)
        if self._attempt is not None and next(self._attempt, True):
            self._attempt = None
        elif self._attempt is None and not paths.is_retreating and self._retreat and self._must_retreat(waiting):
            self._propose(self._retreat.line, now)
        return bool(self._attempt or paths.is_retreating or waiting.in_cycle or self._standoff.is_on)

    def _propose(self, line: Line, now: float) -> None:
        if self._paths.starts_here(line):
            self._paths.proposal = self._paths.manoeuvre(line, now)
        else:
            self._layout = ()

    def _must_retreat(self, waiting: Waiting) -> bool:
        if not (self._layout and UNDECIDED < waiting.way_out < math.inf and waiting.blocked_for > RETREAT_AFTER):
            return False
        return waiting.has_the_cheapest_way_out if waiting.in_cycle else waiting.obstructed

    def _begin(
        self, situation: Situation, everyone: Collection[PairConflicts], scene: Scene, waiting: Waiting
    ) -> Iterator[None] | None:
        paths, now = self._paths, situation.now
        if now - self._tried_at < SOONEST_AGAIN:
            return None
        link = 4 * (waiting.neighbour.latency + waiting.neighbour.lapse) if waiting.neighbour else 0.0
        if paths.is_retreating:
            if not paths.is_at_end(situation.motion):
                # Whoever still blocks it, once they have agreed on the new path, has to make room.
                stalled = min(waiting.blocked_for, now - self._idle_since) - link
                waiting.way_out = math.inf if stalled > 2 * SEARCH_AFTER else UNDECIDED
                if stalled < GIVE_UP or not waiting.is_hopeless:
                    return None
                self._gave_up_at, self._retreat = now, None
            self._tried_at = now
            return self._resume(situation, _Surroundings.of(everyone, scene))
        patience = SEARCH_AFTER + link * waiting.in_cycle if waiting.in_cycle or waiting.obstructed else IN_A_QUEUE
        if waiting.blocked_for < patience:
            self._layout, waiting.way_out = (), UNDECIDED
            return None
        around = _Surroundings.of(everyone, scene)
        layout = round(paths.station), waiting.name, waiting.in_cycle, *around.layout
        if layout == self._layout and now - self._tried_at < LATEST_AGAIN and waiting.way_out != UNDECIDED:
            return None
        self._layout, self._tried_at = layout, now
        return self._find_a_way(now, around, waiting)

    def _search(self, pose: np.ndarray, sample: int, bodies: np.ndarray) -> Search:
        x, y = bodies[:, Cell.middle].T
        near = np.abs(x + 1j * y - complex(*pose[:2])) < NEARBY
        return WayRound(self._paths.leg, max(sample, 0), pose, bodies[near], self._vehicle).search()

    def _propose_way_round(self, now: float, bodies: np.ndarray) -> Generator[None, None, bool]:
        paths = self._paths
        if line := (yield from self._search(paths.body_pose, paths.sample_on(paths.leg), bodies)):
            self._propose(line, now)
        return line is not None

    def _resume(self, situation: Situation, around: _Surroundings) -> Iterator[None]:
        """Back to the route, after a retreat."""
        for_room, now = bool(self._retreat and self._retreat.for_room), situation.now
        if for_room and (yield from self._propose_way_round(now, around.bodies)):
            return
        try:
            self._paths.proposal = self._paths.transfer(situation.motion, now)
        except InputError:
            yield from self._propose_way_round(now, around.bodies[:0])

    def _find_a_way(self, now: float, around: _Surroundings, waiting: Waiting) -> Iterator[None]:
        paths, bodies, blocker = self._paths, around.bodies, waiting.neighbour
        in_the_way = touch_any(paths.reference.path.cells[paths.index :], bodies).any()
        # One that does not answer blocks its whole path, and not just the place where it was last heard.
        unheard = blocker is not None and blocker.silence > UNANSWERED and not blocker.parked
        can_pass = (in_the_way and not (unheard or paths.reference.line.reverses)) or not paths.is_on_leg
        if can_pass and self._solved != self._layout and (yield from self._propose_way_round(now, bodies)):
            self._solved = self._layout
            return
        self._retreat, cost = None, math.inf
        if self._vehicle.max_reverse_speed and now - self._gave_up_at > NO_SECOND_TRY:
            cost = yield from self._find_a_retreat(around, waiting.held_up_by_it, can_pass)
        waiting.way_out = cost

    def _find_a_retreat(
        self, around: _Surroundings, held_up: Neighbour | None, can_pass: bool
    ) -> Generator[None, None, float]:
        """Returns its cost."""
        paths, vehicle, (trail, reverses) = self._paths, self._vehicle, self._paths.way_back()
        retreats, room = Retreats(trail, vehicle), math.ceil(steering_room(vehicle) / SPACING) + 1
        standing = [neighbour for neighbour in around.standing if neighbour is not held_up]
        samples, for_room = retreats.to_let_by(held_up) if held_up else None, False
        if not paths.is_on_leg:
            samples = retreats.to_reach(paths.leg)
        elif can_pass:
            for back in (b for b in (room, 3 * room) if b < (samples or math.inf)):
                if retreats.cost(back, around.objects, standing) < math.inf and (
                    yield from self._search(retreats.pose_after(back), paths.sample_on(paths.leg) - back, around.bodies)
                ):
                    samples, for_room = back, True
                    break
        if samples is None or (cost := retreats.cost(samples, around.objects, standing)) == math.inf:
            return math.inf
        try:
            self._retreat = _Retreat(back_along(trail, samples, reverses, paths.leg, vehicle), for_room)
        except InputError:
            return math.inf
        return cost
