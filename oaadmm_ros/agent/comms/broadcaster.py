"""The part of a vehicle's message that is the same under every method."""

import math
from array import array

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbourhood
from oaadmm_ros.agent.comms.regions import Region, regions_along
from oaadmm_ros.agent.messages import COMPLETE_EVERY, Negotiation
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import FORECAST_POINTS, XY
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.road.path import Path

FIRST_MESSAGES = 2  # they carry the paths, since everybody is a stranger
PATHS_EVERY = 4 * COMPLETE_EVERY  # for vehicles beyond the range; in each complete one once such a one is known
ANSWER_TIME = 0.17  # s before a proposed path is sent again
LOSSY = 0.09  # s of lapse, in one that lacks it, from which it is sent each time
BESIDE_THE_ROUTE = 60.0  # m; one that is about to turn into it has to hear in time to stop
FORECAST_GRAIN = 2.0**-11  # m; so each step of a forecast fits 16 bits


class Broadcaster:
    def __init__(self, name: str, vehicle: Parameters, neighbourhood: Neighbourhood) -> None:
        self._name, self._vehicle, self._neighbourhood = name, vehicle, neighbourhood
        self._incarnation = self._sequence = 0
        self._told_version, self._told_at = 0, -math.inf  # of the paths that were last sent
        self._announced: tuple[Path | None, frozenset[Region]] = None, frozenset()

    def restart(self, incarnation: int) -> None:
        self._incarnation, self._sequence = incarnation, 0

    def compose(self, situation: Situation, paths: list[Path], plan: Plan, announces: bool) -> Negotiation:
        """`announces`: now and then the message also goes along the route, to those who may come the other way."""
        vehicle, neighbourhood, station = self._vehicle, self._neighbourhood, situation.motion.station
        x, y, _, speed = situation.state
        top_speed, regions, repeats = max(vehicle.top_speed, speed), neighbourhood.regions(x, y), self._repeats_paths()
        lacking = tuple(paths) if repeats else self._lacking(paths, situation.now)
        if lacking:
            self._told_version, self._told_at = lacking[-1].version, situation.now
        if announces and repeats:
            regions |= self._along_the_route(paths[0])
        # The other methods need their plans or reservations each time, and another release may not know a brief.
        complete = self._sequence % COMPLETE_EVERY == 0 or not vehicle.guarded or neighbourhood.foreign.problem
        sent = np.empty(FORECAST_POINTS + plan.poses.size, np.float32)
        arrays = map(address, (sent, plan.speeds.stations, plan.poses))
        loop("plan_for_message")(*arrays, station, x, y, FORECAST_GRAIN)
        # In single precision, as a brief has them.
        figures = speed, top_speed, vehicle.stopping_distance(top_speed), situation.prediction.lookahead
        speed, top_speed, stopping_distance, lookahead, braking, weight, range_ = array(
            "f", (*figures, vehicle.hardest_braking, vehicle.weight, vehicle.range)
        )
        self._sequence += 1
        return Negotiation(
            stamp=situation.stamp,
            vehicle_id=self._name,
            incarnation=self._incarnation,
            sequence=self._sequence,
            brief=not complete,
            x=x,
            y=y,
            station=station,
            speed=speed,
            hardest_braking=braking,
            weight=weight,
            range=range_,
            regions=regions,
            can_reverse=vehicle.max_reverse_speed > 0,
            protocol=neighbourhood.foreign.protocol,
            lookahead=lookahead,
            top_speed=top_speed,
            stopping_distance=stopping_distance,
            path_versions=tuple([path.version for path in paths]),
            paths=lacking,
            plan=sent[FORECAST_POINTS:].reshape(plan.poses.shape),
            forecast=sent[:FORECAST_POINTS],
            links={key: neighbour.reply for key, neighbour in neighbourhood.members.items()},
        )

    def _along_the_route(self, path: Path) -> frozenset[Region]:
        if self._announced[0] is not path:
            points = path.route[:, XY].astype(float) @ (1, 1j) + complex(path.origin_x, path.origin_y)
            self._announced = path, regions_along(points * (unit := self._vehicle.unit), BESIDE_THE_ROUTE * unit)
        return self._announced[1]

    def _repeats_paths(self) -> bool:
        if self._sequence % COMPLETE_EVERY:
            return False
        members, distant = self._neighbourhood.members.values(), self._neighbourhood.distant
        return self._sequence % PATHS_EVERY == 0 or bool(distant) or any(n.silence >= UNANSWERED for n in members)

    def _lacking(self, paths: list[Path], now: float) -> tuple[Path, ...]:
        """First contact rests on their being in every message until they have been heard."""
        neighbourhood, newest = self._neighbourhood, paths[-1].version
        if self._sequence < FIRST_MESSAGES or neighbourhood.stranger_heard:
            return tuple(paths)
        behind = [n for n in neighbourhood.members.values() if n.link.heard_path < newest and n.silence < UNANSWERED]
        if not behind:
            return ()
        known = min(n.link.heard_path for n in behind)
        on_its_way = newest == self._told_version and now - self._told_at < ANSWER_TIME
        if on_its_way and known >= paths[0].version and all(max(n.lapse, n.silence) < LOSSY for n in behind):
            return ()
        return tuple(path for path in paths if path.version > known)
