"""One scenario, run for its outcome."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from oaadmm_ros.road.line import line_speeds
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.metrics import late_vehicles
from oaadmm_ros.sim.scenario import Participant
from oaadmm_ros.sim.scenario_file import build_scenario

_BOUND = re.compile("(more than|beyond|much for|and) `(tracking_error|braking_error|actuator_delay)`")


@dataclass
class Outcome:
    contact: bool
    stuck: bool
    min_gap: float | None
    closed_in: bool  # the smallest gap is not just the one that they were placed at
    travel_times: dict[str, float | None]
    mean_delay: float | None  # against `free_time`
    stray: float  # the furthest that any body truly left its path, in units of its `tracking_error`
    violations: list[dict[str, Any]]  # as the monitor found them
    faults: int  # periods in which a solve failed
    alarms: list[str]  # the first word of each vehicle that took one of its bounds for broken

    @property
    def unsafe(self) -> bool:
        return self.contact or bool(self.violations)

    @property
    def failed(self) -> bool:
        return self.unsafe or self.stuck


def free_time(participant: Participant) -> float:
    """The time for the route with nothing in the way, from the speed and acceleration limits."""
    line, vehicle = participant.line, participant.parameters
    limits = line_speeds(line, vehicle)
    start = line.start + participant.start_distance
    along = np.linspace(0, line.goal - start, 1000)
    squares = np.minimum(np.interp(start + along, line.stations, limits), vehicle.cruise_speed) ** 2
    braking, gaining = 2 * vehicle.gentle_braking * along, 2 * vehicle.max_acceleration * along
    squares = np.minimum.accumulate((squares + braking)[::-1])[::-1] - braking
    squares[0] = min(squares[0], participant.initial_speed**2)
    speeds = np.sqrt(np.maximum(np.minimum.accumulate(squares - gaining) + gaining, 0))
    return float(np.sum(2 * np.diff(along) / (speeds[1:] + speeds[:-1])))


def trial(document: dict[str, Any], overrides: dict[str, Any]) -> Outcome:
    """Ends at the first contact, or at a standstill."""
    scenario = build_scenario(document, **overrides)
    simulation, faults, first_gap = Simulation(scenario), 0, math.inf
    alarms: dict[str, str] = {}
    while not (simulation.over or simulation.metrics.contacts):
        frame = simulation.tick()
        first_gap = frame.gap if first_gap == math.inf else first_gap
        faults += sum(status.mode == "fault" and status.solver_ms > 0 for status in frame.statuses.values())
        alarms = {name: s.detail for name, s in frame.statuses.items() if _BOUND.search(s.detail)} | alarms
    summary, participants = simulation.summary(), scenario.participants
    times = {name: trip["travel_time"] for name, trip in summary["vehicles"].items()}
    late, contact = bool(late_vehicles(summary)), bool(summary["collisions"])
    timed = [p for p in participants if times[p.id] is not None and not (p.events or p.goals or len(p.legs) > 1)]
    delays = [times[p.id] - free_time(p) for p in timed]
    delay = float(np.mean(delays)) if delays and not late else None
    stray = max(summary.get("strays", {}).get(p.id, 0.0) / p.parameters.tracking_error for p in participants)
    violations = summary.get("violations", [])
    return Outcome(
        contact,
        late and not contact,
        summary["min_gap"],
        simulation.metrics.min_gap < first_gap - 0.01,
        times,
        delay,
        stray,
        violations,
        faults,
        list(alarms.values()),
    )
