"""A robot on a given route makes way by going back along it, also round the corners at which it has turned."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.manoeuvres.bodies import SPARE, SearchBody, boxes_to_clear
from oaadmm_ros.agent.manoeuvres.search import Search, Way
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.route_search import RESTART, PlannedRoute
from oaadmm_ros.agent.safety import parting
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.native.search.layout import Body
from oaadmm_ros.road.legs import the_other_way
from oaadmm_ros.road.line import Line, in_sequence
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.smoothing import SPACING

FURTHEST = 150.0  # m that it goes back
PASSED = 2.0  # of both lengths, by which the other has left the place where they met
HELD_UP, LONGEST_WAIT = 3.0, 60.0  # s for which the other may itself stand, and in all


class WayBack:
    def __init__(self, mission: Mission, paths: PathManager, vehicle: Parameters) -> None:
        self._mission, self._paths, self._vehicle = mission, paths, vehicle
        self._other: Neighbour | None = None
        self._met_at, self._distance = paths.pose[XY], 0.0
        self._arrived_at = self._other_moved_at = -math.inf

    @property
    def is_possible(self) -> bool:
        return self._vehicle.is_differential and not (self._mission.destination or self.is_taken)

    @property
    def is_taken(self) -> bool:
        return self._mission.itinerary.goes_back

    def search(self, other: Neighbour, standing: Sequence[SearchBody]) -> Search:
        """To the nearest place at which it could turn round without touching the other's way."""
        itinerary, way, back, left = self._mission.itinerary, boxes_to_clear(other, FURTHEST), list[Line](), FURTHEST
        legs = (*itinerary.driven, *itinerary.legs)
        for number in range(len(itinerary.driven), -1, -1):
            leg = legs[number]
            here = min(self._station_on(leg), leg.goal) if number == len(itinerary.driven) else leg.goal
            if leg.spin or here - leg.start < SPACING:
                continue
            yield
            # It has to move, or the other would not know that it has given up its claim.
            latest = here - (SPACING if back else self._vehicle.length)
            refuge = self._refuge(leg, max(here - left, leg.start), latest, way)
            back.append(the_other_way(leg, here, leg.start if refuge is None else refuge))
            if refuge is not None:
                route = PlannedRoute((*in_sequence((*back, leg))[:-1], *legs[number:]), self._cost(back, standing))
                return Way(back[0], route.cost, False, route) if route.cost < math.inf else None
            if (left := left - (here - leg.start)) < 0:
                break
        return None

    def take(self, route: PlannedRoute, other: Neighbour) -> None:
        self._other, self._met_at = other, self._paths.pose[XY]
        self._distance = math.dist(self._met_at, (other.message.x, other.message.y))
        self._paths.leg = self._mission.itinerary.go_back(route.legs)

    def let_the_other_pass(self, situation: Situation, neighbours: Collection[Neighbour]) -> None:
        """Its path ends at its next corner, so the passing order would not keep this robot away for long enough."""
        itinerary, other = self._mission.itinerary, self._other
        if other is None:
            itinerary.waits = False  # the itinerary outlasts a fresh start, which forgets the neighbours
            return
        now, m = situation.now, other.message
        if not (itinerary.resumes_next and self._paths.is_at_end(situation.motion)):
            self._arrived_at = self._other_moved_at = now
        elif other in neighbours and m.speed >= STANDSTILL and other.silence < HELD_UP:
            self._other_moved_at = now
        away = self._distance + PASSED * (self._vehicle.length + other.path.length) / 2
        patience = HELD_UP + other.agreement_time
        in_time = now - self._other_moved_at < patience and now - self._arrived_at < LONGEST_WAIT
        itinerary.waits = itinerary.resumes_next and in_time and math.dist(self._met_at, (m.x, m.y)) < away
        self._other = other if self.is_taken else None

    def give_up(self) -> None:
        self._mission.itinerary.go_on()

    def _station_on(self, leg: Line) -> float:
        paths = self._paths
        near = slice(max(paths.leg_sample - 2, 0), paths.leg_sample + 3) if paths.is_on_leg else slice(0, None)
        (index,), (ahead,), _ = leg.project(paths.pose[None, XY], near)
        return float(leg.stations[index] + ahead)

    def _refuge(self, leg: Line, first: float, last: float, way: np.ndarray) -> float | None:
        between = (first <= leg.stations) & (leg.stations <= last)
        middles = boxes_at(leg.poses[between], 0.0, 0.0)
        room = self._vehicle.radius + self._vehicle.tracking_error + SPARE
        clear = leg.stations[between][gaps(middles[:, None], way).min(axis=1) > room]
        return clear.item(-1) if len(clear) else None

    def _cost(self, back: Sequence[Line], standing: Sequence[SearchBody]) -> float:
        """In seconds. Infinite if something that cannot move stands in the way."""
        vehicle, pose = self._vehicle, self._paths.body_pose
        turn = self._paths.turn_before(back[0], pose, round(back[0].sample_at(back[0].start)))
        lines = [*([turn] if turn else []), *back]
        poses = np.vstack(
            [pose, *(line.poses[(line.start < line.stations) & (line.stations < line.goal)] for line in lines)]
        )
        boxes, cost = boxes_at(poses, vehicle.length, vehicle.width), 0.0
        for body in standing:
            found = gaps(boxes, body.row[Body.box])
            if touching := np.count_nonzero(found < min(body.row[Body.gap], found[0] - parting.SLACK)):
                cost += touching * body.row[Body.push_cost]
        return cost + sum(RESTART + (line.goal - line.start) / vehicle.cruise_speed for line in lines)
