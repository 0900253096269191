"""Holds Gazebo's poses against what each vehicle has announced to its neighbours."""

import math
from dataclasses import dataclass, field
from typing import Any

from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.road.path import Path
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.monitor.geometry import SampledPath
from oaadmm_ros.sim.monitor.invariant import STRAY

OVERRUN = "overrun"


@dataclass
class _Announced:
    message: Negotiation
    paths: dict[int, Path] = field(default_factory=dict)
    path: SampledPath | None = None
    station: float = 0.0  # the true one


class Judge:
    def __init__(self) -> None:
        self._announced: dict[str, _Announced] = {}
        self._strays: dict[str, float] = {}
        self._stops: dict[str, dict[str, float]] = {}
        self._violations: dict[tuple[str, str], float] = {}

    def hear(self, name: str, message: Negotiation) -> None:
        known = self._announced.get(name)
        if not known or known.message.incarnation != message.incarnation:
            known = self._announced[name] = _Announced(message)
        known.message, paths = message, known.paths | {path.version: path for path in message.paths}
        known.paths = {version: paths[version] for version in message.path_versions if version in paths}
        path = known.paths.get(message.path_versions[0]) if message.path_versions else None
        if path and not (known.path and known.path.path.version == path.version):
            known.path, known.station = SampledPath(path), message.station

    def check(self, time: float, body: Body, has_planner: bool) -> None:
        name, vehicle = body.participant.id, body.participant.parameters
        if not ((known := self._announced.get(name)) and known.path):
            return
        last = known.message
        known.station, stray = known.path.locate(body.x, body.y, body.yaw + math.pi * last.reversing, known.station)
        self._strays[name] = max(stray, self._strays.get(name, 0.0))
        if stray > vehicle.tracking_error:
            self._violations.setdefault((STRAY, name), time)
        if not has_planner:
            stop = {"speed": last.speed, "distance": known.station - last.station, "announced": last.stopping_distance}
            self._stops[name] = {key: round(value, 4) for key, value in stop.items()}
            if stop["distance"] > stop["announced"]:
                self._violations.setdefault((OVERRUN, name), time)

    def summary(self) -> dict[str, Any]:
        return {
            "violations": [{"t": t, "kind": kind, "vehicles": [name]} for (kind, name), t in self._violations.items()],
            "strays": {name: round(stray, 4) for name, stray in self._strays.items()},
            "stops": self._stops,
        }
