"""One scenario, run for its outcome."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oaadmm_ros.road.line import curve_speeds, steering_for
from oaadmm_ros.sim.loop import Simulation
from oaadmm_ros.sim.scenario import Participant
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.timing import STANDSTILL

GRIDLOCK = 20.0  # s in which nothing moves


@dataclass
class Outcome:
    contact: bool
    stuck: bool
    min_gap: float | None
    travel_times: dict[str, float | None]
    mean_delay: float | None  # against `free_time`
    stray: float  # the furthest that any body left its path, in units of its `tracking_error`
    faults: int  # periods in which a solve failed or a vehicle lost its path

    @property
    def failed(self) -> bool:
        return self.contact or self.stuck


def free_time(participant: Participant) -> float:
    """The time for the route with nothing in the way, from the speed and acceleration limits."""
    line, vehicle = participant.line, participant.parameters
    limits = curve_speeds(line.stations, line.headings, steering_for(line.headings - line.yaws), vehicle)
    along = np.linspace(0, line.goal - line.start, 1000)
    squares = np.minimum(np.interp(line.start + along, line.stations, limits), vehicle.cruise_speed) ** 2
    braking, gaining = 2 * vehicle.gentle_braking * along, 2 * vehicle.max_acceleration * along
    squares = np.minimum.accumulate((squares + braking)[::-1])[::-1] - braking
    squares[0] = min(squares[0], participant.initial_speed**2)
    speeds = np.sqrt(np.maximum(np.minimum.accumulate(squares - gaining) + gaining, 0))
    return float(np.sum(2 * np.diff(along) / (speeds[1:] + speeds[:-1])))


def trial(document: dict[str, Any], overrides: dict[str, Any]) -> Outcome:
    """Ends at the first contact, or at gridlock."""
    simulation = Simulation(build_scenario(document, **overrides))
    moved_at, stray, faults = 0.0, 0.0, 0
    while not (simulation.world.over or simulation.metrics.contacts or simulation.world.time - moved_at > GRIDLOCK):
        frame = simulation.tick()
        if not frame.states or any(state.speed > STANDSTILL for state in frame.states.values()):
            moved_at = frame.time
        for name, status in frame.statuses.items():
            agent, faults = simulation.players[name].agent, faults + (status.mode == "fault")
            stray = max(stray, agent.navigator.stray / agent.vehicle.tracking_error)
    summary = simulation.summary()
    times = {name: trip["travel_time"] for name, trip in summary["vehicles"].items()}
    arrived, contact = all(trip["arrived"] for trip in summary["vehicles"].values()), bool(summary["collisions"])
    moving = [p for p in simulation.scenario.participants if not p.parked]
    delay = float(np.mean([times[p.id] - free_time(p) for p in moving])) if arrived else None
    return Outcome(contact, not (arrived or contact), summary["min_gap"], times, delay, stray, faults)
