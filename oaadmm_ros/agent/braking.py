"""The safety check: could this vehicle still stop behind a leader that brakes as hard as it can, right now?"""

import math
from bisect import bisect_right
from dataclasses import dataclass

from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.zones import Stairs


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

    def __init__(self, station: float, speed: float, *phases: tuple[float, float]) -> None:
        """`phases` are (acceleration, duration); the last must brake for ever."""
        self.station, self.speed = station, speed
        self._phases = []
        time = 0.0
        for acceleration, duration in phases:
            moving = min(duration, speed / -acceleration) if acceleration < 0 else duration
            self._phases.append((time, moving, station, speed, acceleration))
            station += moving * (speed + acceleration * moving / 2)
            speed += acceleration * moving
            time += duration
        self.stop = station

    def at(self, time: float) -> float:
        for start, moving, station, speed, acceleration in reversed(self._phases):
            if time >= start:
                time = min(time - start, moving)
                return station + time * (speed + acceleration * time / 2)
        return self.station

    def can_follow(self, stairs: Stairs, leader: LeastProgress) -> bool:
        holds, releases = stairs.hold_list, stairs.release_list
        if holds[0] >= self.stop:
            return True
        for step in range(bisect_right(releases, leader.now), len(holds)):
            if holds[step] >= self.stop:
                break
            if self.at(leader.time_to(releases[step])) > holds[step]:
                return False
        return True


class Motion:
    """Where the vehicle is on its path, and how far each command could take it."""

    __slots__ = ("_lingering", "_vehicle", "coasting", "speed", "station")

    def __init__(self, station: float, speed: float, last_acceleration: float, vehicle: Parameters) -> None:
        self.station, self.speed, self._vehicle = station, speed, vehicle
        self._lingering = max(last_acceleration, 0.0), vehicle.actuator_delay
        self.coasting = self.after(0.0)

    def after(self, acceleration: float, extra_time: float = 0.0) -> MostProgress:
        """The command lasts until it times out, in case it is the last."""
        command = acceleration, self._vehicle.command_timeout + extra_time
        return MostProgress(
            self.station, self.speed, self._lingering, command, (-self._vehicle.assured_braking, math.inf)
        )

    def admissible(self, wanted: float, duties: list[tuple[Stairs, LeastProgress]]) -> float:
        """The highest acceleration up to `wanted` that keeps every duty; full braking if none does."""
        reach = self.after(wanted)
        at_risk = [duty for duty in duties if not reach.can_follow(*duty)]
        if not at_risk:
            return wanted
        safe, unsafe = -self._vehicle.max_braking, wanted
        for _ in range(5):
            trial = (safe + unsafe) / 2
            reach = self.after(trial)
            if all(reach.can_follow(*duty) for duty in at_risk):
                safe = trial
            else:
                unsafe = trial
        return safe
