"""What a vehicle at rest does when waiting will not help. Of those in a cycle, the cheapest way out goes."""

import math
from collections import Counter
from collections.abc import Iterator
from enum import Enum

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour
from oaadmm_ros.agent.manoeuvres.bodies import way_to_clear
from oaadmm_ros.agent.manoeuvres.navigator import FREE_DETOUR, Navigator
from oaadmm_ros.agent.manoeuvres.search import FAR_BEHIND, Aim, Search, Way, search
from oaadmm_ros.agent.manoeuvres.surroundings import Surroundings
from oaadmm_ros.agent.manoeuvres.way_back import WayBack
from oaadmm_ros.agent.messages import UNDECIDED
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.waiting import Waiting
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.smoothing import SPACING

# For how many seconds a vehicle is blocked before it acts. Behind one that is blocked, it lets that one try first.
SEARCH_AFTER, IN_A_QUEUE, REVERSE_AFTER, GIVE_UP = 0.25, 5.0, 1.5, 4.0
SWERVE_FIRST, FAR_APART = 1.25, 2.5  # s, and its lengths: with that much room, the search under way gets its turn
SOONEST_AGAIN, LATEST_AGAIN = 1.0, 8.0  # s between searches: if something has moved, and if not
DETOUR_RATE = 3.0  # s more that another route may cost for each second of waiting
TRIES, MOST_SHUNTS = 2, 12  # for each purpose, and the changes of gear in one
FORGOTTEN, GOT_ON = 60.0, 2.0  # s, or its lengths along the route, after which it may try again
REACH = 160  # samples
CANDIDATES = 120  # samples that lie within about a metre of the new leg
ON_LEG, RUN_UP = 0.1, 4  # m within which two legs are one, and the samples that a vehicle backs beyond their fork


class Purpose(Enum):
    """The value is what each costs beyond its own drive, in seconds."""

    GET_PAST = 0
    CLEAR_THE_WAY = 10
    BACK_TO_FORK = 11  # of a new route that came too late
    SHARE_THE_ROAD = 30  # on a path as far to its own side as there is room; the other then has to do the same
    MOVE_OVER = 40  # only by enough for the other to steer round it
    GO_BACK = 45  # along its route, which a robot can do without reversing and round corners


class Standoff:
    def __init__(
        self, paths: PathManager, vehicle: Parameters, around: Surroundings, navigator: Navigator, way_back: WayBack
    ) -> None:
        self._paths, self._vehicle, self._around = paths, vehicle, around
        self._navigator, self._way_back = navigator, way_back
        self._job: Iterator[None] | None = None
        self._found: Way | None = None
        self._purpose, self._goes_on = Purpose.GET_PAST, False  # of the way that was found last
        self._for_whom: Neighbour | None = None
        self._layout: tuple = ()  # for which it was found
        self._tries: Counter[tuple[Purpose, str]] = Counter()
        self._searched_at = self._moved_at = self._gave_up_at = self._proposed_at = -math.inf
        self._stuck_at: tuple[object, float] = paths.leg, -math.inf  # as `_progress`
        self._shunts = 0

    @property
    def has_a_way(self) -> bool:
        """Or is still looking for one."""
        return bool(self._job or self._found or self._paths.is_retreating)

    def propose(self, situation: Situation, scene: Scene, waiting: Waiting) -> bool:
        """Returns whether it is at work, so that no other path should be proposed."""
        paths, now = self._paths, situation.now
        self._way_back.let_the_other_pass(situation, self._around.neighbours)
        if situation.motion.speed >= STANDSTILL or (paths.proposal and paths.proposal.rerouting):
            self._job, self._found, self._layout, self._moved_at, waiting.way_out = None, None, (), now, UNDECIDED
            return paths.is_retreating
        if paths.is_retreating:
            self._job = self._job or self._after_retreat(situation, scene, waiting)
        elif self._stalled(now, waiting) < self._patience(waiting):
            self._job, self._found, self._layout, waiting.way_out = None, None, (), UNDECIDED
            return False
        elif self._way_back.is_taken and self._stalled(now, waiting) > GIVE_UP and waiting.is_hopeless:
            self._job, self._gave_up_at = None, now
            self._way_back.give_up()
        elif self._job is None and self._is_time_to_search(now, scene, waiting):
            self._job = self._find_a_way(situation, scene, waiting)
        if self._job and next(self._job, True):
            self._job = None
        if self._found and not self._job and self._is_its_turn(waiting):
            self._tries[self._purpose, waiting.name] += 1
            self._proposed_at, self._stuck_at, self._shunts = now, self._progress, 0
            self._take(self._found, now)
        return self.has_a_way or waiting.in_cycle

    @property
    def _progress(self) -> tuple[object, float]:
        """What it is driving to, and how far it has got. A new route to the same goal is no progress."""
        paths = self._paths
        return self._navigator.progress or (paths.leg, paths.reference.line.leg.stations.item(paths.leg_sample))

    def _is_its_turn(self, waiting: Waiting) -> bool:
        assert self._found is not None
        patient = waiting.blocked_for > REVERSE_AFTER or not self._found.line.reverses
        if self._found.route and not waiting.in_cycle:
            patient = self._found.cost < FREE_DETOUR + DETOUR_RATE * waiting.blocked_for
        return patient and (waiting.has_the_cheapest_way_out if waiting.in_cycle else bool(waiting.reason))

    def _take(self, way: Way, now: float) -> None:
        """The vehicle may have crept on while the way was found."""
        self._found, self._layout, self._shunts = None, (), self._shunts + 1
        self._goes_on = way.goes_on and self._shunts < MOST_SHUNTS
        if way.route and self._for_whom and self._purpose is Purpose.GO_BACK:
            self._way_back.take(way.route, self._for_whom)
        elif way.route:
            self._navigator.take(way.route)
        elif (
            self._paths.starts_here(way.line) and (proposal := self._paths.manoeuvre(way.line, now)).reference.steerable
        ):
            self._paths.proposal = proposal

    def _stalled(self, now: float, waiting: Waiting) -> float:
        """For how long it has been blocked on its present path, beyond the time that an agreement takes."""
        blocker = waiting.neighbour
        link = blocker.agreement_time if blocker and waiting.in_cycle else 0.0
        return min(waiting.blocked_for, now - self._moved_at) - link

    def _patience(self, waiting: Waiting) -> float:
        if not (waiting.in_cycle and waiting.neighbour):
            return SEARCH_AFTER if waiting.obstructed else IN_A_QUEUE
        m, (x, y, _) = waiting.neighbour.message, self._paths.pose.tolist()
        return SWERVE_FIRST if math.hypot(m.x - x, m.y - y) > FAR_APART * self._vehicle.length else SEARCH_AFTER

    def _is_time_to_search(self, now: float, scene: Scene, waiting: Waiting) -> bool:
        places = [(n.message.incarnation, n.path.version, round(n.message.station)) for n in self._around.at_rest]
        layout = round(self._paths.station), waiting.name, waiting.in_cycle, len(scene.tracks), *places
        if now - self._searched_at < (LATEST_AGAIN if layout == self._layout else SOONEST_AGAIN):
            return False
        self._layout, self._searched_at = layout, now
        return True

    def _find_a_way(self, situation: Situation, scene: Scene, waiting: Waiting) -> Iterator[None]:
        self._for_whom = waiting.held_up_by_it
        (aim, station), (aim_then, station_then) = self._progress, self._stuck_at
        got_on = aim is not aim_then or station > station_then + GOT_ON * self._vehicle.length
        if got_on or situation.now - self._proposed_at > FORGOTTEN:
            self._tries.clear()
        self._found, cheapest = None, math.inf
        for purpose in self._purposes(waiting.neighbour):
            if purpose.value < cheapest and self._tries[purpose, waiting.name] < TRIES:
                way = yield from self._search(purpose, situation, scene, waiting, any_way=not waiting.name)
                # A shared road's cost is its overlap with the other's path, which that one is going to remove.
                cost = purpose.value + (way.cost if way and purpose is not Purpose.SHARE_THE_ROAD else 0)
                if way and cost < cheapest:
                    self._found, self._purpose, cheapest = way, purpose, cost
                yield
        waiting.way_out = max(cheapest, 0.0)

    def _purposes(self, blocker: Neighbour | None) -> list[Purpose]:
        paths, has_a_goal, makes_way = self._paths, self._navigator.has_a_goal, bool(self._for_whom)
        on_a_road = not (paths.reference.line.spin or paths.leg.spin)  # which the local search needs
        going_back = [Purpose.GO_BACK] * (makes_way and self._way_back.is_possible)
        if not (has_a_goal or (on_a_road and paths.is_on_leg)):
            return [Purpose.BACK_TO_FORK] if on_a_road else going_back
        # One that does not answer blocks its whole path, and not just the place where it was last heard.
        unheard = blocker is not None and blocker.silence > UNANSWERED and not blocker.parked
        possible = {
            Purpose.GET_PAST: not unheard and (has_a_goal or not paths.leg_reversed),
            Purpose.CLEAR_THE_WAY: makes_way,
            Purpose.SHARE_THE_ROAD: makes_way and on_a_road and not paths.leg_reversed,
            Purpose.MOVE_OVER: makes_way and on_a_road,
        }
        return [purpose for purpose in possible if possible[purpose]] + going_back

    def _search(self, purpose: Purpose, situation: Situation, scene: Scene, waiting: Waiting, any_way: bool) -> Search:
        around, other, aim = self._around, self._for_whom, Aim(REACH, any_way=any_way)
        fixed = [n for n in around.at_rest if n.parked or purpose is not Purpose.SHARE_THE_ROAD or n is not other]
        if self._navigator.has_a_goal and purpose in (Purpose.GET_PAST, Purpose.CLEAR_THE_WAY):
            clear_for = other if purpose is Purpose.CLEAR_THE_WAY else None
            return self._navigator.way_out(scene, fixed, clear_for, waiting)
        movable = [n for n in fixed if n is not other and situation.now - self._gave_up_at > FORGOTTEN]
        bodies = around.standing(scene, fixed, movable)
        if other and purpose is Purpose.GO_BACK:
            return self._way_back.search(other, bodies)
        if purpose is Purpose.BACK_TO_FORK:
            aim = Aim(0, self._last_shared_sample() - RUN_UP)
        elif other and purpose in (Purpose.MOVE_OVER, Purpose.CLEAR_THE_WAY):
            aim, bodies = Aim(0), [*bodies, way_to_clear(other, FAR_BEHIND * SPACING, purpose is Purpose.MOVE_OVER)]
        else:
            bodies += around.moving(scene, fixed)
        return search(self._paths, situation, self._vehicle, aim, bodies)

    def _last_shared_sample(self) -> float:
        """Of the leg that the vehicle is on, behind it, that also lies on the leg that it is meant to be on."""
        paths, old = self._paths, self._paths.reference.line.leg
        samples = np.arange(max(paths.leg_sample - FAR_BEHIND, 0), max(paths.leg_sample, 1))
        # Comparing each sample with each would take longer than a period.
        cells, new_cells = (np.round(points) @ (1, 1j) for points in (old.points[samples], paths.leg.points))
        samples = np.append(samples[0], samples[np.isin(cells, new_cells)][-CANDIDATES::2])
        index, ahead, left = paths.leg.project(old.points[samples], slice(0, None))
        along = np.cos(old.headings[samples] - paths.leg.headings[index]) > math.cos(ON_LEG / 2)
        return samples[along & (np.abs(ahead) < SPACING) & (np.abs(left) < ON_LEG)].max(initial=-FAR_BEHIND)

    def _after_retreat(self, situation: Situation, scene: Scene, waiting: Waiting) -> Iterator[None]:
        """On with the way out; or back to the route, if that is done or nobody can make room for it."""
        paths, now = self._paths, situation.now
        if not paths.is_at_end(situation.motion):
            stalled = self._stalled(now, waiting)
            waiting.way_out = math.inf if stalled > 2 * SEARCH_AFTER else UNDECIDED
            if stalled < GIVE_UP or not waiting.is_hopeless:
                return
            self._gave_up_at, self._goes_on = now, False
        if now - self._searched_at < SOONEST_AGAIN:
            return
        self._searched_at = now
        if self._goes_on and (way := (yield from self._search(self._purpose, situation, scene, waiting, any_way=True))):
            self._take(way, now)
            return
        try:
            paths.proposal = paths.transfer(situation.motion, now)
        except InputError:
            if paths.leg_reversed:
                return
            objects = self._around.standing(scene, ())
            if way := (yield from search(paths, situation, self._vehicle, Aim(REACH, any_way=True), objects)):
                self._purpose = Purpose.GET_PAST
                self._take(way, now)
