"""The part of a vehicle's message that is the same under every method."""

import math

import numpy as np

from oaadmm_ros.agent.comms.neighbours import UNANSWERED, Neighbourhood
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import Pose
from oaadmm_ros.road.path import Path

PATH_REPEAT = 10  # every so many messages carry the paths, for vehicles that are not yet known, or long silent


class Broadcaster:
    def __init__(self, name: str, vehicle: Parameters, neighbourhood: Neighbourhood) -> None:
        self._name, self._vehicle, self._neighbourhood = name, vehicle, neighbourhood
        self._incarnation = self._sequence = 0
        self.last: Negotiation | None = None

    def restart(self, incarnation: int) -> None:
        self._incarnation, self._sequence = incarnation, 0

    def compose(self, situation: Situation, paths: list[Path], plan: Plan) -> Negotiation:
        vehicle, neighbourhood, station = self._vehicle, self._neighbourhood, situation.motion.station
        x, y, _, speed = situation.state
        top_speed, known = max(vehicle.top_speed, speed), self._version_known_to_all()
        # Single precision needs an origin nearby.
        poses = plan.poses.copy()
        poses[:, Pose.x] -= x
        poses[:, Pose.y] -= y
        self._sequence += 1
        self.last = Negotiation(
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
            regions=neighbourhood.regions(x, y),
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
        return self.last

    def _version_known_to_all(self) -> float:
        neighbourhood = self._neighbourhood
        if self._sequence < PATH_REPEAT or self._sequence % PATH_REPEAT == 0 or neighbourhood.stranger_heard:
            return 0
        return min(
            [n.link.heard_path for n in neighbourhood.members.values() if n.silence < UNANSWERED], default=math.inf
        )
