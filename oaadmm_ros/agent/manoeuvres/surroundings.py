"""Which bodies a search has to reckon with, and as what."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbour, Neighbourhood
from oaadmm_ros.agent.manoeuvres import bodies
from oaadmm_ros.agent.manoeuvres.bodies import SearchBody, Traffic, is_slow
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.safety.guard import Guard
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import Cell
from oaadmm_ros.native.search.layout import MAX_MOVING, MAX_STANDING
from oaadmm_ros.road.route import LaneRoom

PUSH_COST = 1.5  # s for each sample that it reverses through a neighbour, which then has to make way in turn


class Surroundings:
    def __init__(self, paths: PathManager, vehicle: Parameters, neighbourhood: Neighbourhood, guard: Guard) -> None:
        self._paths, self._vehicle, self._neighbourhood, self._guard = paths, vehicle, neighbourhood, guard

    @property
    def neighbours(self) -> list[Neighbour]:
        """On this level."""
        path = self._paths.reference.path
        return [n for n in self._neighbourhood.members.values() if not n.is_over_or_under(path)]

    @property
    def involved(self) -> list[Neighbour]:
        """Those with a zone."""
        return [pair.neighbour for pair in self._guard.involved]

    @property
    def at_rest(self) -> list[Neighbour]:
        return [n for n in self.neighbours if n.message.speed < STANDSTILL]

    def layout(self, scene: Scene) -> tuple:
        """While this stays the same, a search that has failed is likely to fail again."""
        paths = [(n.message.incarnation, n.path.version, n.parked) for n in self.neighbours]
        return self._paths.reference, [track.moving for track in scene.tracks], paths

    def have_one_in_the_way(self, scene: Scene) -> bool:
        """Parked or oncoming; or any stranger at all, before a change of lane."""
        reference = self._paths.reference
        if (lanes := reference.line.leg.lanes) is not None and any(track.moving for track in scene.tracks):
            shifts = lanes[reference.leg_samples[self._paths.index :], LaneRoom.shift]
            if np.ptp(shifts) > self._vehicle.width / 2:
                return True
        pairs = (pair for pair in self._guard.involved if pair.present and pair.neighbour.meets)
        return scene.in_the_way or any(p.neighbour.parked or any(r.zone.head_on for r in p.present) for p in pairs)

    def have_a_slow_one(self, scene: Scene) -> bool:
        """A neighbour has to be slow by its own wish."""
        vehicle = self._vehicle
        if self._paths.reference.line.leg.room_to_pass < vehicle.width / 2:
            return False
        ahead = [
            pair.neighbour.message.top_speed
            for pair in self._guard.involved
            if any(right.zone.same_way for right in pair.present) and not pair.neighbour.parked
        ]
        return is_slow(min([scene.slowest, *ahead]), vehicle)

    def standing(
        self, scene: Scene, fixed: Collection[Neighbour], movable: Collection[Neighbour] = ()
    ) -> list[SearchBody]:
        """The objects at rest, and these neighbours."""
        vehicle, found = self._vehicle, bodies.standing_objects(scene.tracks, self._paths.pose, self._vehicle)
        for neighbour in fixed:
            can_move = neighbour.message.can_reverse and not neighbour.parked and neighbour.silence < UNANSWERED
            cost = PUSH_COST if can_move and neighbour in movable else math.inf
            found.append(bodies.standing_neighbour(neighbour, vehicle, cost))
        return self._nearest(found, MAX_STANDING)

    def moving(self, scene: Scene, but: Collection[Neighbour], overtaking: bool = False) -> list[SearchBody]:
        traffic, found = Traffic(self._paths, self._vehicle), []
        timed = traffic.strangers(scene.tracks)
        for neighbour in (self._neighbourhood.distant | self._neighbourhood.members).values():
            if neighbour in but or not neighbour.meets or neighbour.is_over_or_under(self._paths.reference.path):
                continue
            # Where two that share the road cannot pass, the passing order lets them take turns.
            if (sides := traffic.sharing_sides(neighbour)) is not None:
                found += [bodies.oncoming(neighbour, side) for side in sides[:1]]
            elif not neighbour.message.wait.blocked and (body := traffic.neighbour(neighbour, overtaking)):
                timed.append(body)
        return found + self._nearest(timed, MAX_MOVING)

    def _nearest(self, found: list[SearchBody], most: int) -> list[SearchBody]:
        x, y, _ = self._paths.pose.tolist()
        return sorted(found, key=lambda body: math.dist(body.cells[0, Cell.middle], (x, y)))[:most]
