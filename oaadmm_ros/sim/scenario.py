"""What a scenario is. scenario_file.py reads one."""

from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.settings import setting
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.route import Route
from oaadmm_ros.sim.events import Event
from oaadmm_ros.sim.goals import Goal
from oaadmm_ros.sim.radio import Network, Radio
from oaadmm_ros.sim.tracks import Recording

FORMAT_VERSION = 1
MAX_VEHICLES = 5000


@dataclass(frozen=True)
class Mismatch:
    """Each vehicle draws its own errors and lag within these bounds. It has the last three in full."""

    acceleration: float = setting(0.0, "Relative error of acceleration and braking", "", 0, 0.4)
    steering: float = setting(0.0, "Relative error of the wheel angle", "", 0, 0.4)
    lag: float = setting(0.0, "Time constant of the pedals; half of it for the steering", "s", 0, 0.5)
    steering_lag: float = setting(0.0, "Time constant of the steering, if that is more than half of `lag`", "s", 0, 1.5)
    dead_time: float = setting(0.0, "Time from a command to its effect, on pedals and steering alike", "s", 0, 0.5)
    odometry_age: float = setting(0.0, "How old odometry is when it arrives; its stamp is true", "s", 0, 0.3)


@dataclass(frozen=True)
class Noise:
    """Drawn evenly within these bounds, for each measurement."""

    position: float = setting(0.0, "Error of x and of y", "m", 0, 0.5)
    yaw: float = setting(0.0, "Error of the heading", "rad", 0, 0.1)
    speed: float = setting(0.0, "Error of the speed, while moving", "m/s", 0, 0.5)
    bias: float = setting(0.0, "Constant error of the position: in full, in each vehicle's own direction", "m", 0, 0.5)


@dataclass(frozen=True)
class PerceptionFaults:
    """Each vehicle has its own."""

    occlusion: bool = setting(False, "Bodies and walls hide what is behind them")
    dropout: float = setting(0.0, "The share of frames in which an object is missing", "", 0, 0.9)
    id_switches: float = setting(0.0, "How often a track gets a new id", "1/s", 0, 20)


@dataclass(frozen=True)
class Flow:
    id: str = setting("car", "Its vehicles are named this, followed by a number")
    rate: float = setting(600.0, "Poisson arrivals, shared evenly among the routes", "1/h", 1, 100_000)
    duration: float = setting(60.0, "How long arrivals go on", "s", 0, 86_400)
    arm_length: float = setting(
        100.0, "Without `routes`: all twelve on the built-in junction, with arms this long", "m", 9, 5000
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Participant:
    id: str
    route: Route  # where the vehicle plans its own, a stub at its start
    legs: tuple[Line, ...]  # of the route, between its cusps
    parameters: Parameters
    initial_speed: float = setting(
        0.0, "Speed on appearing; by default `speed`, or less if a curve is too near for that", "m/s", 0, 45
    )
    start_time: float = setting(
        0.0, "It appears at this time, or as soon after as is safe; waiting counts as delay", "s", 0, 86_400
    )
    start_distance: float = setting(
        0.0, "How far along its route it appears; what lies behind is road that it may back onto", "m", 0, 50_000
    )
    start_reversed: bool = setting(False, "It appears at rest and facing against its route, so it begins in reverse")
    repeat: int = setting(
        1, "How often it drives its `goals`, or laps its closed route; 0: until the timeout", "", 0, 100_000
    )
    cooperative: bool = setting(True, "false: follows its route blindly, sends nothing, is only perceived")
    start: GoalPose | None = None
    events: tuple[Event, ...] = ()  # in the order of their times
    goals: tuple[Goal, ...] = ()  # the first has its `route`
    timetable: np.ndarray | None = None  # of a recorded body: times, and its stations then
    recording: Recording | None = None  # of one from `tracks`, which need not arrive

    @property
    def line(self) -> Line:
        return self.legs[0]

    def goal(self, number: int) -> Goal | None:
        """Counted on through the repeats."""
        remains = self.goals and (not self.repeat or number < self.repeat * len(self.goals))
        goal = self.goals[number % len(self.goals)] if remains else None
        return goal.again if goal and goal.again and number else goal

    @property
    def parked(self) -> bool:
        return self.parameters.cruise_speed == 0

    @property
    def has_to_arrive(self) -> bool:
        return not (self.parked or self.recording)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    participants: tuple[Participant, ...]
    version: int = setting(FORMAT_VERSION, "Format of the file", choices=(FORMAT_VERSION,))
    title: str = setting("", "Shown in the report")
    seed: int = setting(0, "Of every random choice", "", 0, 2**53)
    timeout: float = setting(
        120.0, "The run fails if it is not over by then; with flows, 120 s after the last arrival", "s", 0.05, 86_400
    )
    sensor_range: float = setting(80.0, "Every body within this distance is perceived", "m", 0, 1000)
    network: Network = field(default_factory=Network)
    mismatch: Mismatch = field(default_factory=Mismatch)
    noise: Noise = field(default_factory=Noise)
    perception: PerceptionFaults = field(default_factory=PerceptionFaults)
    map_file: Path | None = None
    floor: Floor | None = None
    lanes: tuple[np.ndarray, ...] = ()  # to draw: rows of (x, y, width)

    @property
    def cooperative(self) -> list[Participant]:
        return [participant for participant in self.participants if participant.cooperative]

    @property
    def has_heights(self) -> bool:
        routes = (vars(way)["route"] for p in self.participants for way in chain([p], p.goals, p.events))
        return any(route is not None and route.heights is not None for route in routes)

    @property
    def scale(self) -> float:
        """Of the drawing: under 1 if all vehicles are small."""
        return min(max(p.parameters.scale for p in self.participants if not p.recording), 1.0)

    def radio(self, receiver: str) -> Radio:
        return Radio(self.network, self.seed, receiver, self.mismatch.odometry_age)
