"""Decides when the path should change: to get past something, to reach further, or because ADMM found a better one."""

import itertools
import math
from collections.abc import Iterator

from oaadmm_ros.agent.comms.neighbours import Neighbourhood
from oaadmm_ros.agent.manoeuvres.avoidance import Avoidance
from oaadmm_ros.agent.manoeuvres.navigator import Navigator
from oaadmm_ros.agent.manoeuvres.search import PERIODS_UNDER_WAY, Aim, search
from oaadmm_ros.agent.manoeuvres.sidestep import HOLDS, sidestep
from oaadmm_ros.agent.manoeuvres.standoff import Standoff
from oaadmm_ros.agent.manoeuvres.surroundings import Surroundings
from oaadmm_ros.agent.manoeuvres.way_back import WayBack
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.bent_path import WORTH_PROPOSING, bent_to_plan
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_builder import LONGEST
from oaadmm_ros.agent.planning.path_manager import PathManager, Proposal
from oaadmm_ros.agent.planning.reference_path import OVERRUN
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.agent.safety.guard import Guard
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.driven_line import TRESPASS

LOOK_AGAIN, INTERVAL = 0.12, 0.5  # s: for a reason to change the path, and between two changes
IN_VAIN = 1.0  # s after a search that has found nothing better, unless something has changed
CROWD = 3  # neighbours
SLOW_LINK = 0.2  # s of latency or lapse at which ADMM's paths would come too late to help
LEAST_DETOUR = 4  # samples of path beyond the fork


class Manoeuvres:
    def __init__(
        self, mission: Mission, paths: PathManager, vehicle: Parameters, neighbourhood: Neighbourhood, guard: Guard
    ) -> None:
        self._paths, self._vehicle, self._guard = paths, vehicle, guard
        self._around = Surroundings(paths, vehicle, neighbourhood, guard)
        self._navigator = Navigator(mission, paths, vehicle, self._around)
        self._avoidance = Avoidance(mission, paths, vehicle, self._around)
        self._standoff = Standoff(paths, vehicle, self._around, self._navigator, WayBack(mission, paths, vehicle))
        self._job: Iterator[None] | None = None
        self._next_look = self._searched_at = self._next_bend = -math.inf
        self._holds = itertools.cycle(HOLDS)
        self._layout: tuple = ()

    @property
    def has_a_way(self) -> bool:
        """From rest, past what blocks it; or it is still looking for one."""
        return self._standoff.has_a_way

    def propose(self, situation: Situation, plan: Plan, scene: Scene, waiting: Waiting, obstructed_at: float) -> None:
        paths, now, line = self._paths, situation.now, self._paths.reference.line
        # The other methods keep to their routes.
        if self._navigator.propose(situation, scene, obstructed_at) or not self._vehicle.guarded:
            self._job, paths.proposal = None, paths.proposal or paths.extension(now)
            return
        if paths.proposal and paths.proposal.is_stale(situation):
            paths.abandon()
        if self._vehicle.cruise_speed == 0 or paths.leg.leads_nowhere:
            return
        held = self._standoff.propose(situation, scene, waiting)
        if line.leads_nowhere or line.spin or paths.leg.spin or (paths.proposal and paths.proposal.needed):
            self._job = None
        elif held or line.reverses:
            self._job, paths.proposal = None, paths.extension(now) or paths.proposal
        elif not self._job and now >= self._next_look:
            self._next_look = now + LOOK_AGAIN
            self._look(situation, plan, scene)
        if self._job and next(self._job, True):
            self._job = None
            self._avoidance.propose(situation)

    def _look(self, situation: Situation, plan: Plan, scene: Scene) -> None:
        paths, now = self._paths, situation.now
        in_the_way, overtaking = self._around.have_one_in_the_way(scene), self._around.have_a_slow_one(scene)
        # A single lane can be taken in turns only once the path shows where it ends.
        if extension := paths.extension(now, longest=in_the_way and self._ends_head_on()):
            paths.proposal = extension
        elif step := self._sidestep(situation, scene):
            paths.proposal = step
        elif job := self._avoidance.search(situation, scene):
            self._job, paths.proposal = job, None
        elif (in_the_way or overtaking) and self._is_time_to_search(situation, scene):
            self._job, paths.proposal = self._get_past(situation, scene, overtaking), None
        elif not (in_the_way or overtaking or paths.proposal or scene.crowded or scene.crowd or now < self._next_bend):
            self._bend(situation, plan)

    def _sidestep(self, situation: Situation, scene: Scene) -> Proposal | None:
        if not scene.crowd:
            return None
        return sidestep(self._paths, situation, scene, self._vehicle, next(self._holds), alone=not self._guard.pairs)

    def _is_time_to_search(self, situation: Situation, scene: Scene) -> bool:
        now, layout = situation.now, (self._around.layout(scene), round(situation.motion.speed / 2))
        if now - self._searched_at < (IN_VAIN if layout == self._layout else INTERVAL):
            return False
        self._searched_at, self._layout = now, () if scene.in_the_way else layout
        return True

    def _ends_head_on(self) -> bool:
        end = self._paths.reference.path.end - OVERRUN
        return any(r.zone.head_on and r.zone.ends[0] > end for pair in self._guard.involved for r in pair.present)

    def _get_past(self, situation: Situation, scene: Scene, overtaking: bool) -> Iterator[None]:
        paths, vehicle, around, motion = self._paths, self._vehicle, self._around, situation.motion
        link = max((2 * (n.latency + n.lapse + PERIOD) for n in around.neighbours), default=0.0)
        searching = (PERIODS_UNDER_WAY + 1) * PERIOD + max(link - paths.handshake, 0)
        fork = paths.fork(motion.speed, alone=not self._guard.pairs) + motion.speed * searching
        root, length = paths.index + paths.pinned(fork), len(paths.reference.offsets)
        if root + LEAST_DETOUR > length:
            return
        parked = [neighbour for neighbour in around.neighbours if neighbour.parked]
        bodies = around.standing(scene, parked) + around.moving(scene, parked, overtaking)
        aim = Aim(LONGEST if overtaking else max(length - paths.index, paths.window), overtaking=overtaking)
        if way := (yield from search(paths, situation, vehicle, aim, bodies, root)):
            reference = paths.along(way.line, LONGEST if overtaking else length - paths.index)
            if paths.can_drive(reference, motion, needed=True):
                off_route = way.line.outside_corridor.max() > TRESPASS
                paths.proposal = Proposal(reference, fork, situation.now, needed=True, off_route=bool(off_route))
                self._layout = ()

    def _bend(self, situation: Situation, plan: Plan) -> None:
        paths, now = self._paths, situation.now
        if abs(plan.offsets).max() < WORTH_PROPOSING or not plan.usable:
            return
        self._next_look, neighbours = now + INTERVAL / 2, self._around.neighbours
        if all(max(n.latency, n.lapse, n.silence) <= SLOW_LINK for n in neighbours):
            paths.proposal = bent_to_plan(paths, plan, situation, self._vehicle)
        if paths.proposal:
            # Every neighbour has to compare each new path with its own, so a crowd revises less often.
            self._next_look, self._next_bend = now + INTERVAL, now + INTERVAL * len(neighbours) / CROWD
