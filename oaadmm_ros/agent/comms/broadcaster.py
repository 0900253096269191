"""The part of a vehicle's message that is the same under every method."""

import math

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbourhood
from oaadmm_ros.agent.comms.regions import Region, regions_along
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import XY, Pose
from oaadmm_ros.road.path import Path

PATH_REPEAT = 10  # every so many messages carry the paths, for vehicles that are not yet known, or long silent
BESIDE_THE_ROUTE = 60.0  # m; one that is about to turn into it has to hear in time to stop


class Broadcaster:
    def __init__(self, name: str, vehicle: Parameters, neighbourhood: Neighbourhood) -> None:
        self._name, self._vehicle, self._neighbourhood = name, vehicle, neighbourhood
        self._incarnation = self._sequence = 0
        self._announced: tuple[Path | None, frozenset[Region]] = None, frozenset()

    def restart(self, incarnation: int) -> None:
        self._incarnation, self._sequence = incarnation, 0

    def compose(self, situation: Situation, paths: list[Path], plan: Plan, announces: bool) -> Negotiation:
        """`announces`: now and then the message also goes along the route, to those who may come the other way."""
        vehicle, neighbourhood, station = self._vehicle, self._neighbourhood, situation.motion.station
        x, y, _, speed = situation.state
        top_speed, known = max(vehicle.top_speed, speed), self._version_known_to_all()
        # Single precision needs an origin nearby.
        poses = plan.poses.copy()
        poses[:, Pose.x] -= x
        poses[:, Pose.y] -= y
        regions = neighbourhood.regions(x, y)
        if announces and self._sequence % PATH_REPEAT == 0:
            regions |= self._along_the_route(paths[0])
        self._sequence += 1
        return Negotiation(
            stamp=situation.stamp,
            vehicle_id=self._name,
            incarnation=self._incarnation,
            sequence=self._sequence,
            x=x,
            y=y,
            station=station,
            speed=speed,
            hardest_braking=vehicle.hardest_braking,
            weight=vehicle.weight,
            range=vehicle.range,
            regions=regions,
            can_reverse=vehicle.max_reverse_speed > 0,
            protocol=neighbourhood.foreign.protocol,
            lookahead=situation.prediction.lookahead,
            top_speed=top_speed,
            stopping_distance=vehicle.stopping_distance(top_speed),
            path_versions=tuple(path.version for path in paths),
            paths=tuple(path for path in paths if path.version > known),
            plan=poses.astype(np.float32),
            forecast=(plan.speeds.stations - station).astype(np.float32),
            links={key: neighbour.reply for key, neighbour in neighbourhood.members.items()},
        )

    def _along_the_route(self, path: Path) -> frozenset[Region]:
        if self._announced[0] is not path:
            points = path.route[:, XY].astype(float) @ (1, 1j) + complex(path.origin_x, path.origin_y)
            self._announced = path, regions_along(points * (unit := self._vehicle.unit), BESIDE_THE_ROUTE * unit)
        return self._announced[1]

    def _version_known_to_all(self) -> float:
        neighbourhood = self._neighbourhood
        if self._sequence < PATH_REPEAT or self._sequence % PATH_REPEAT == 0 or neighbourhood.stranger_heard:
            return 0
        return min(
            [n.link.heard_path for n in neighbourhood.members.values() if n.silence < UNANSWERED], default=math.inf
        )
