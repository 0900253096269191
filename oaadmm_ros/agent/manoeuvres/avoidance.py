"""A vehicle with a goal pose looks for a quicker route when the neighbours are going to hold it up on its own."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oaadmm_ros.agent.manoeuvres.route_requests import RouteRequests
from oaadmm_ros.agent.manoeuvres.surroundings import Surroundings
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.constraints import SILENT
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.route_search import PlannedRoute, Request, moves_along, route_cost
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import POSE, XY, Pose

GLANCE, SEARCH_AGAIN = 0.5, 2.5  # s: between looks at the traffic, and between searches while that gets no worse
WORTH_AVOIDING, LEAST_GAIN = 0.8, 0.5  # s: lost to traffic, and saved by another route


class Avoidance:
    """The vehicle drives on meanwhile, and keeps its route unless the neighbours agree to the new one in time."""

    def __init__(self, mission: Mission, paths: PathManager, vehicle: Parameters, around: Surroundings) -> None:
        self._mission, self._paths, self._vehicle, self._around = mission, paths, vehicle, around
        self._requests = RouteRequests(mission, paths, vehicle, around)
        self._next_glance = self._searched_at = -math.inf
        self._delay = 0.0  # that it expected when it last searched
        self._found: PlannedRoute | None = None

    def search(self, situation: Situation, scene: Scene) -> Iterator[None] | None:
        """None if there is no cause for one."""
        now = situation.now
        if now < self._next_glance or not self._is_free_to_choose():
            return None
        self._next_glance = now + GLANCE
        if not (root := self._requests.root(situation.motion)):
            return None
        request, present = self._requests.at(root, self._around.involved), self._moves_from(root)
        delay = self._cost(present, request) - self._cost(present, request._replace(traffic=request.traffic[:0]))
        if delay < WORTH_AVOIDING or (delay < self._delay + WORTH_AVOIDING and now < self._searched_at + SEARCH_AGAIN):
            return None
        self._delay, self._searched_at = delay, now
        return self._search(scene, root, present)

    def propose(self, situation: Situation) -> None:
        """What a search has just found, if anything."""
        route, paths, self._found = self._found, self._paths, None
        if route is None or situation.motion.speed < STANDSTILL:
            return
        try:
            proposal = paths.branch_onto(route.legs[0], situation.motion, situation.now)
        except InputError:
            return
        if paths.can_drive(proposal.reference, situation.motion):
            paths.proposal, self._mission.itinerary.offered = replace(proposal, rerouting=False, off_route=True), route

    def _is_free_to_choose(self) -> bool:
        destination, paths = self._mission.destination, self._paths
        if not (destination and destination.is_open and paths.is_on_leg and paths.leg.planned) or destination.to_refuge:
            return False
        return all(neighbour.silence <= SILENT for neighbour in self._around.neighbours)

    def _search(self, scene: Scene, root: int, present: np.ndarray) -> Iterator[None]:
        requests, reference = self._requests, self._paths.reference
        request = requests.at(root)
        try:
            route = yield from requests.find(request, requests.lasting_obstacles(scene), lambda: request.time)
        except InputError:
            return
        yield
        if self._paths.reference is not reference or self._paths.index >= root or not route.legs:
            return
        # The neighbours may have changed their routes too, in the meantime.
        request, found = requests.at(root), np.vstack([route.moves[0], *(moves[1:] for moves in route.moves[1:])])
        found = found[np.hypot(*(route.moves[0][:, XY] - present[0, XY]).T).argmin() :]
        if self._cost(found, request) < self._cost(present, request) - LEAST_GAIN:
            self._found = route

    def _moves_from(self, root: int) -> np.ndarray:
        """What is left of the present route."""
        reference, leg = self._paths.reference, self._paths.leg
        poses, last = (
            reference.path.boxes[root : reference.path.index(reference.goal) + 1, POSE],
            reference.leg_samples[-1],
        )
        if not reference.final:
            beyond = leg.poses[last + 1 : round(leg.sample_at(leg.goal)) + 1]
            poses = np.vstack((poses, beyond))
            poses[:, Pose.yaw] = np.unwrap(poses[:, Pose.yaw])
        later = self._mission.itinerary.later_moves
        return np.vstack([moves_along(poses, self._vehicle), *(moves[1:] for moves in later)])

    def _cost(self, moves: np.ndarray, request: Request) -> float:
        return route_cost(moves, request, self._paths.floor, self._vehicle)
