"""What a run achieved, in memory that does not grow with its length."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from oaadmm_ros.agent.messages import State, Status
from oaadmm_ros.agent.planning.constraints import WALL
from oaadmm_ros.native.layouts import Box
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.sim.monitor.walls import TrueWalls
from oaadmm_ros.sim.ride import Ride
from oaadmm_ros.sim.scenario import Scenario
from oaadmm_ros.sim.standstill import Standstill

SUMMARY_VERSION = 1
FAR_FROM_WALLS = 2.0  # m; no wider gap is measured


class Histogram:
    """Percentiles of positive values, to half a percent."""

    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()

    def add(self, value: float) -> None:
        self.counts[round(math.log(max(value, 1e-6)) * 200)] += 1

    def percentile(self, share: float) -> float | None:
        rank = share / 100 * self.counts.total()
        for step in sorted(self.counts):
            rank -= self.counts[step]
            if rank <= 0:
                return round(math.exp(step / 200), 4)
        return None


class Metrics:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._halves = {p.id: (p.parameters.length / 2, p.parameters.width / 2) for p in scenario.participants}
        self.walls = TrueWalls(scenario.floor) if scenario.floor else None
        self.min_gap = self.min_wall_gap = math.inf
        self.contacts: dict[tuple[str, str], float] = {}  # when each pair first touched
        self._details: dict[str, str] = {}
        self._rides: dict[str, Ride] = {}
        self._vehicles = {p.id: p.parameters for p in scenario.participants}
        self._driven = {p.id for p in scenario.cooperative}
        self._recorded = {p.id for p in scenario.participants if p.recording}
        self._at_rest: set[tuple[str, str]] = set()  # the contacts in which no vehicle of ours has moved
        self.standstill = Standstill(scenario)
        self.step_ms, self.solver_ms = Histogram(), Histogram()

    def observe(self, time: float, states: Mapping[str, State], heights: Mapping[str, float] | None = None) -> float:
        """Returns the closest gap at this instant."""
        self.standstill.observe(time, states)
        for name, state in states.items():
            if name not in self._rides:
                self._rides[name] = Ride(min(self._vehicles[name].scale, 1.0))
            self._rides[name].add(state.speed)
        names = list(states)
        boxes = np.array([(state.x, state.y, state.yaw, *self._halves[name]) for name, state in states.items()])
        if self.walls and (driven := [row for row, name in enumerate(names) if name in self._driven]):
            found = self.walls.gaps(boxes[driven], min(self.min_wall_gap + 1e-6, FAR_FROM_WALLS))
            self.min_wall_gap = min(self.min_wall_gap, float(found.min()))
            for row in np.flatnonzero(found == 0):
                self.contacts.setdefault((names[driven[row]], WALL), time)
        if len(states) < 2:
            return math.inf
        centres, radii = (
            boxes[:, Box.x] + 1j * boxes[:, Box.y],
            np.hypot(boxes[:, Box.half_length], boxes[:, Box.half_width]),
        )
        distances = np.abs(centres[:, None] - centres)
        distances[np.tri(len(names), dtype=bool)] = np.inf
        if self._recorded:  # they may touch whatever is not ours
            recorded, ours = (np.array([name in some for name in names]) for some in (self._recorded, self._driven))
            distances[(recorded[:, None] & ~ours) | (~ours[:, None] & recorded)] = np.inf
        if heights:
            z, headroom = np.array([(heights[name], self._vehicles[name].true_headroom) for name in names]).T
            distances[np.abs(z[:, None] - z) > np.maximum(headroom[:, None], headroom)] = np.inf
        if distances.min() == np.inf:
            return math.inf
        # No gap exceeds the least distance between centres, so only pairs that could be under it are measured.
        first, second = np.nonzero(distances - radii[:, None] - radii <= distances.min())
        measured = np.maximum(gaps(boxes[first], boxes[second]), 0)
        self.min_gap = min(self.min_gap, float(measured.min()))
        for pair in np.flatnonzero(measured == 0):
            self._note_contact((names[first[pair]], names[second[pair]]), time, states)
        return float(measured.min())

    def _note_contact(self, pair: tuple[str, str], time: float, states: Mapping[str, State]) -> None:
        ours = [name for name in pair if name in self._driven]
        if any(abs(states[name].speed) > self._vehicles[name].standstill for name in ours):
            self._at_rest.discard(pair)
        elif len(ours) == 1 and pair not in self.contacts:
            self._at_rest.add(pair)
        self.contacts.setdefault(pair, time)

    def count(self, name: str, status: Status) -> None:
        self._details[name] = status.detail
        self.standstill.count(name, status)
        self._rides[name].count(status.overruled)
        if status.solver_ms > 0:
            self.step_ms.add(status.step_ms)
            self.solver_ms.add(status.solver_ms)

    def summary(
        self,
        arrivals: Mapping[str, float],
        duration: float,
        retired: Mapping[str, str],
        objects_are_numbered: bool = False,
    ) -> dict[str, Any]:
        vehicles, standstill = {}, self.standstill.summary(objects_are_numbered)
        lasted = duration >= self._scenario.timeout
        for p in self._scenario.participants:
            travel_time = round(arrivals[p.id] - p.start_time, 4) if p.id in arrivals else None
            still_at_work = lasted and not p.repeat and p.id in self._rides and p.id not in standstill["blocked"]
            vehicles[p.id] = {
                "arrived": not p.has_to_arrive or p.id in arrivals or still_at_work,
                "travel_time": travel_time,
            }
        timings = {"step_ms": self.step_ms, "solver_ms": self.solver_ms}
        return {
            "version": SUMMARY_VERSION,
            "duration": duration,
            "vehicles": vehicles,
            "rides": {name: ride.summary() for name, ride in self._rides.items()},
            "retired": dict(retired),
            **standstill,
            "warnings": {name: detail for name, detail in self._details.items() if detail},
            "collisions": len(self.contacts),
            "contacts": [
                {"t": time, "vehicles": list(pair), **({"at_rest": True} if pair in self._at_rest else {})}
                for pair, time in self.contacts.items()
            ],
            "min_gap": None if math.isinf(self.min_gap) else round(self.min_gap, 4),
            **({"min_wall_gap": round(min(self.min_wall_gap, FAR_FROM_WALLS), 4)} if self.walls else {}),
            **{name: {"p50": h.percentile(50), "p99": h.percentile(99)} for name, h in timings.items()},
        }


def late_vehicles(summary: Mapping[str, Any]) -> list[str]:
    """Those that were meant to arrive, and have not."""
    retired = summary.get("retired", {})
    return [name for name, trip in summary["vehicles"].items() if not (trip["arrived"] or name in retired)]


def succeeded(summary: Mapping[str, Any]) -> bool:
    return not (summary["collisions"] or late_vehicles(summary))
