"""Offsets that take the vehicle past slower ones: out in time, alongside for as long as it takes, and back."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.detour import KEEP_RIGHT
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.line import Line, steering_limit
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import HEAD_ON, SAME_WAY

SLOWER, LEAST_GAIN = 0.75, 0.5  # a vehicle is overtaken under this share of the own speed, and so many m/s less
LEAST_SPARE, WANTED_SPARE = 0.1, 0.45  # m beyond the margins
LATERAL_SHARE, LOCK_SHARE = 0.5, 0.4  # of the limits on lateral acceleration and on curvature
RATE_SHARE = 0.6  # of the limit on the steering rate
CLEAR_AFTER = 0.8  # share of the way out after which the vehicle is beside the other's way
ACCELERATION_SHARE = 0.5
HEADWAY, ONCOMING_RESERVE = 1.0, 2.0  # s left to the one that is overtaken, and to the oncoming
SPEEDS, RESERVE = 5, 0.3  # that are tried for pulling out; s that a follower keeps beyond its stopping distance
IN_TIME = 4.0  # s before it has to pull out at which a vehicle decides; any sooner, and the road may have changed
TIMES = np.arange(0, 40, 0.2)


class Mover(NamedTuple):
    """Another body, measured against the own line."""

    station: float
    left: float
    speed: float  # along the line; negative if it comes towards the vehicle
    wanted_speed: float
    half_length: float  # with its margin, as is the width
    half_width: float

    @classmethod
    def on(cls, line: Line, part: slice, x: float, y: float, course: float, *rest: float) -> "Mover | None":
        """`rest` is the other fields from `speed` on. None unless it moves along this part of the line."""
        (index,), (ahead,), (left,) = line.project(np.array([[x, y]]), part)
        alignment, (speed, *others) = math.cos(course - line.headings[index]), rest
        if HEAD_ON < alignment < SAME_WAY or abs(ahead) > 2 * SPACING:
            return None
        return cls(float(line.stations[index] + ahead), float(left), math.copysign(speed, alignment), *others)


def is_slow(speed: float, vehicle: Parameters) -> bool:
    return speed < min(SLOWER * vehicle.cruise_speed, vehicle.cruise_speed - LEAST_GAIN)


def _blend(along: np.ndarray, start: float, length: float) -> np.ndarray:
    done = np.clip((along - start) / length, 0, 1)
    return done**3 * (10 - 15 * done + 6 * done**2)


class Overtaking:
    def __init__(self, line: Line, first: int, present: np.ndarray, motion: Motion, vehicle: Parameters) -> None:
        """`present` are the offsets from the line's sample `first` on, where the vehicle is."""
        self._line, self._present, self._motion, self._vehicle = line, present, motion, vehicle
        self._part = slice(first, first + len(present))
        self._along = line.stations[self._part]
        swing = vehicle.length / 2 * np.abs(np.sin(line.headings - line.yaws)[self._part])
        self._half_widths = vehicle.width / 2 + vehicle.tracking_error + swing

    def offsets(self, pinned: int, movers: Sequence[Mover]) -> np.ndarray | None:
        """None if there is nobody to overtake yet, or no room, or no time before the oncoming."""
        here, vehicle = self._along[0], self._vehicle
        ahead = sorted(m for m in movers if m.speed >= 0 and m.station > here - m.half_length and self._meets(m))
        if not ahead or not ahead[0].speed or not is_slow(ahead[0].speed, vehicle):
            return None
        if self._gets_past(ahead[0]):
            return None
        fork, beside = self._along[pinned], self._present[pinned] - ahead[0].left
        committed, side = abs(beside) > ahead[0].half_width, -1.0 if ahead[0].left > KEEP_RIGHT else 1.0
        sides = (math.copysign(1.0, beside),) if committed else (side, -side)
        ways = [way for way in (self._on_side(side, fork, ahead) for side in sides) if way]
        if not ways:
            return None
        offsets, passed, stations = min(ways, key=lambda way: self._is_blind(way[0], way[2]))
        others = [mover for mover in movers if mover not in passed]
        return None if any(self._is_in_the_way(mover, offsets, stations) for mover in others) else offsets

    def _gets_past(self, leader: Mover) -> bool:
        """The present offsets do, as long as nothing holds the vehicle back."""
        stations, places = (
            self._free_run(0.0, self._along[0], self._motion.speed),
            leader.station + leader.speed * TIMES,
        )
        reach = leader.half_length + self._vehicle.length / 2
        beside = (stations > places - reach) & (
            stations < places + reach + self._vehicle.stopping_distance(leader.speed)
        )
        apart = np.abs(self._present - leader.left) - self._half_widths - leader.half_width
        return bool(beside.any() and np.interp(stations[beside], self._along, apart).min() > 0)

    def _is_blind(self, offsets: np.ndarray, stations: np.ndarray) -> bool:
        """A stranger that is not yet in sight could come along on the left, as fast as this vehicle, and meet it."""
        vehicle, out = self._vehicle, self._along[offsets > self._vehicle.width / 2]
        if not (len(out) and vehicle.perception_range):
            return False
        needed = out[-1] - self._along[0] + vehicle.cruise_speed * np.interp(out[-1], stations, TIMES)
        return bool(needed > vehicle.perception_range)

    def ways_back(self, pinned: int, movers: Sequence[Mover]) -> Iterator[np.ndarray]:
        """The sharpest first. None, unless something has come in the way and the vehicle is not yet alongside."""
        fork, free = self._along[pinned], self._free_run(0.0, self._along[0], self._motion.speed)
        oncoming = any(m.speed < 0 and self._is_in_the_way(m, self._present, free) for m in movers)
        soon = float(np.interp(fork, free, TIMES))
        alongside = any(
            m.speed >= 0 and self._along[0] - 2 * m.half_length < m.station < fork + 2 * m.half_length - m.speed * soon
            for m in movers
        )
        shift = max(2 * abs(self._present[pinned]), WANTED_SPARE)
        for speed in np.geomspace(1.0, max(self._motion.speed, 1.0), SPEEDS) if oncoming and not alongside else ():
            yield self._present * (1 - _blend(self._along, fork, self._shift_length(shift, speed)))

    def _meets(self, mover: Mover) -> bool:
        """The present path runs into it, somewhere ahead."""
        beyond = self._along > mover.station
        return bool((np.abs(self._present - mover.left) < self._half_widths + mover.half_width)[beyond].any())

    def _shift_length(self, shift: float, speed: float) -> float:
        vehicle = self._vehicle
        tightest = LOCK_SHARE * math.tan(steering_limit(vehicle)) / vehicle.wheelbase
        curvature = min(LATERAL_SHARE * vehicle.max_lateral_acceleration / speed**2, tightest)
        winding = 60 * abs(shift) * vehicle.wheelbase * speed / (RATE_SHARE * vehicle.max_steering_rate)
        return max(math.sqrt(5.8 * abs(shift) / curvature), winding ** (1 / 3), speed)

    def _free_run(self, since: float, station: float, speed: float) -> np.ndarray:
        """Stations at TIMES, if nothing holds the vehicle back after `since`."""
        vehicle = self._vehicle
        gained = ACCELERATION_SHARE * vehicle.max_acceleration * np.maximum(TIMES - since, 0)
        stations = np.cumsum(np.minimum(speed + gained, max(vehicle.cruise_speed, speed))) * TIMES[1]
        return station + stations - np.interp(since, TIMES, stations)

    def _way_out(self, fork: float, shift: float, leader: Mover) -> tuple[float, float, np.ndarray]:
        """Where it starts, its length, and the own stations at TIMES.

        The vehicle follows the leader until it is out. So where room is short, it pulls out slowly and sharply.
        """
        vehicle, free = self._vehicle, self._free_run(0.0, self._along[0], self._motion.speed)
        tail = leader.station + leader.speed * TIMES - leader.half_length - vehicle.length / 2 - vehicle.tracking_error
        slowest = min(max(1.3 * leader.speed, 1.5), vehicle.cruise_speed)
        ways = []
        for speed in np.geomspace(vehicle.cruise_speed, slowest, SPEEDS).tolist():
            out, gap = self._shift_length(shift, speed), vehicle.stopping_distance(speed) + RESERVE * speed
            start = max(float(tail[np.argmax(free + gap > tail)]) - CLEAR_AFTER * out, fork)
            clear = start + CLEAR_AFTER * out
            since = max(np.interp(clear, tail, TIMES), np.interp(clear - gap, free, TIMES))
            held = np.minimum(free, self._free_run(since, clear - gap, speed))
            ways.append((start, out, held if abs(shift) > WANTED_SPARE else free))
        return max(ways, key=lambda way: round(way[2].item(-1)))

    def _on_side(
        self, side: float, fork: float, ahead: list[Mover]
    ) -> tuple[np.ndarray, list[Mover], np.ndarray] | None:
        """The offsets, those that they pass, and the own stations at TIMES."""
        vehicle, along = self._vehicle, self._along
        half_length, wanted = vehicle.length / 2 + vehicle.tracking_error, self._beside(side, ahead[0], WANTED_SPARE)
        start, out, stations = self._way_out(fork, wanted - float(np.interp(fork, along, self._present)), ahead[0])
        if start > fork + IN_TIME * self._motion.speed:
            return None
        back, end = self._shift_length(wanted, vehicle.cruise_speed), -math.inf
        passed: list[Mover] = []
        for mover in ahead:
            places = mover.station + mover.speed * TIMES
            gap = mover.half_length + half_length
            if passed and np.interp(end + back, stations, places) - gap - HEADWAY * vehicle.cruise_speed > end + back:
                break
            past = stations > places + gap + vehicle.stopping_distance(mover.speed) + HEADWAY * mover.speed
            if not past.any():
                return None
            passed, end = [*passed, mover], max(stations[past.argmax()] - (1 - CLEAR_AFTER) * back, start + out)
        # A queue is not jumped: one of them has to be slow by its own wish.
        if end + back > min(along[-1], self._line.goal) or not is_slow(min(m.wanted_speed for m in passed), vehicle):
            return None
        if any(entry < end + back and start < exit for entry, exit in self._line.junctions):
            return None
        beside = (along > start + CLEAR_AFTER * out) & (along < end + SPACING)
        room = (self._line.high if side > 0 else -self._line.low)[self._part][beside].min(initial=np.inf)
        least, most = (
            max(side * self._beside(side, m, s, beside) for m in passed) for s in (LEAST_SPARE, WANTED_SPARE)
        )
        if least > room:
            return None
        # A path that is already out stays out, where it would have come back.
        held = side * np.maximum.accumulate(np.where(along < fork, -np.inf, side * self._present))
        held, leaving = np.where(along < fork, self._present, held), _blend(along, start, out)
        offsets = held * (1 - leaving) + side * min(most, room) * leaving
        return offsets * (1 - _blend(along, end, back)), passed, stations

    def _beside(self, side: float, mover: Mover, spare: float, where: np.ndarray | slice = slice(1)) -> float:
        return mover.left + side * (mover.half_width + float(self._half_widths[where].max(initial=0)) + spare)

    def _is_in_the_way(self, mover: Mover, offsets: np.ndarray, stations: np.ndarray) -> bool:
        """It would be on the stretch that only these offsets share with it, while the vehicle is."""
        width = self._half_widths + mover.half_width
        shared = self._along[(np.abs(offsets - mover.left) < width) & (np.abs(offsets) > LEAST_SPARE)]
        if not len(shared) or (mover.speed >= 0 and abs(mover.left) < width[0]):
            return False
        entered, left = np.interp(shared[[0, -1]], stations, TIMES)
        during = TIMES[(entered - ONCOMING_RESERVE < TIMES) & (left + ONCOMING_RESERVE > TIMES)]
        speed = mover.speed if mover.speed >= 0 else -mover.wanted_speed
        apart = mover.station + speed * during - np.interp(np.minimum(during, left), TIMES, stations)
        reach = mover.half_length + self._vehicle.length / 2 + HEADWAY * max(speed, 0)
        return bool(apart.min() < reach and apart.max() > -reach)
