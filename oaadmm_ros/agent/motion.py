"""Bounds on motion along a path: the least that a leader will do, and the most that this vehicle can."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.zones import YieldBoundary


@dataclass(eq=False, slots=True)
class LeastProgress:
    """What a leader is certain to do. It rests on physics, not on a promise, so it holds through any silence."""

    station: float
    speed: float
    braking: float
    elapsed: float = 0.0  # since that state; time since reception will do, so clocks need not agree

    @property
    def stop(self) -> float:
        return self.station + self.speed * self.speed / (2 * self.braking)

    @property
    def now(self) -> float:
        time = min(self.elapsed, self.speed / self.braking)
        return self.station + time * (self.speed - self.braking * time / 2)

    def time_to(self, station: float) -> float:
        left = self.speed * self.speed - 2 * self.braking * (station - self.station)
        return (self.speed - math.sqrt(left)) / self.braking - self.elapsed if left >= 0 else math.inf


STANDING = LeastProgress(0.0, 0.0, 1.0)


class MostProgress:
    """The furthest this vehicle can get: an acceleration for a while, then assured braking to rest."""

    __slots__ = ("_phases", "speed", "station", "stop")

    def __init__(self, station: float, speed: float, age: float, *phases: tuple[float, float]) -> None:
        """`phases` are (acceleration, duration); the last must brake for ever. They began `age` seconds ago."""
        self.station, self.speed = station, speed
        self._phases = []
        time = -age
        for acceleration, duration in phases:
            moving = min(duration, speed / -acceleration) if acceleration < 0 else duration
            self._phases.append((time, moving, station, speed, acceleration))
            station += moving * (speed + acceleration * moving / 2)
            speed += acceleration * moving
            time += duration
        self.stop = station

    @property
    def duration(self) -> float:
        """Until it is at rest for good."""
        return max((start + moving for start, moving, *_ in self._phases if moving), default=0.0)

    @property
    def top_speed(self) -> float:
        return max(speed for *_, speed, _ in self._phases)

    def at(self, time: float) -> float:
        for start, moving, station, speed, acceleration in reversed(self._phases):
            if time >= start:
                time = min(time - start, moving)
                return station + time * (speed + acceleration * time / 2)
        return self.station

    def can_follow(self, boundary: YieldBoundary, leader: LeastProgress) -> bool:
        holds, releases = boundary.hold_list, boundary.release_list
        if holds[0] >= self.stop:
            return True
        for step in range(bisect_right(releases, leader.now), len(holds)):
            if holds[step] >= self.stop:
                break
            if self.at(leader.time_to(releases[step])) > holds[step]:
                return False
        return True


class InFlight(NamedTuple):
    """What earlier commands may still do to the measured state. Braking among them is not counted on."""

    acceleration: float = 0.0  # the highest
    speed_gain: float = 0.0


class Motion:
    """Where the odometry shows the vehicle on its path, and how far each command could take it from there."""

    __slots__ = ("_age", "_lingering", "_vehicle", "coasting", "speed", "station")

    def __init__(
        self, station: float, speed: float, in_flight: InFlight, vehicle: Parameters, age: float = 0.0
    ) -> None:
        """`age` is the odometry's. At worst, what is in flight comes first, and the next command as late as it may."""
        self.station, self.speed, self._vehicle, self._age = station, speed, vehicle, age
        delay = age + vehicle.actuator_delay
        speeding = min(in_flight.speed_gain / in_flight.acceleration, delay) if in_flight.speed_gain else 0.0
        self._lingering = ((self._at_most(in_flight.acceleration), speeding), (0.0, delay - speeding)) if delay else ()
        self.coasting = self.after(0.0)

    @property
    def gentle_stop(self) -> float:
        """The station at which a stop by choice would end."""
        braking = self._vehicle.gentle_braking
        return self.station + self.speed * (self.speed / braking + braking / self._vehicle.max_jerk) / 2

    def after(self, acceleration: float, extra_time: float = 0.0) -> MostProgress:
        """The command lasts until it times out, in case it is the last."""
        command = self._at_most(acceleration), self._vehicle.command_timeout + extra_time
        braking = -self._vehicle.assured_braking, math.inf
        return MostProgress(self.station, self.speed, self._age, *self._lingering, command, braking)

    def _at_most(self, acceleration: float) -> float:
        """The pedals may be as wrong, in proportion, as full braking."""
        return acceleration + abs(acceleration) * self._vehicle.braking_error / self._vehicle.max_braking
