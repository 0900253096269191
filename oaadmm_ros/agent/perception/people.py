"""Which bodies are people, where more could be hidden, and how the vehicle had best drive among them."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.perception.prediction import Track
from oaadmm_ros.agent.perception.shadows import RADIUS, hiding_places
from oaadmm_ros.agent.planning.reference_path import LIMIT_GRID, ReferencePath
from oaadmm_ros.agent.safety.people import CREEP, HURRY
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import POSE, Box
from oaadmm_ros.native.loader import address, loop
from oaadmm_ros.native.people.layout import HIDDEN, MAX_WAY, STILL, WALKING, DodgeOutcome, DodgeTask, Person
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.sight import centres_of
from oaadmm_ros.road.smoothing import SPACING

SMALLEST, LARGEST = 0.2, 1.2  # true metres, of a person's longer side
WALKS = 0.3  # true m/s
STANDS_AFTER = 1.0  # s
SPEED_ERROR = 0.3  # true m/s, of the velocity that a tracker gives
FASTER = 1.2  # times the speed that they are seen to have
NOTICING = 0.1  # s from stepping out to being in `objects`
HORIZON = 7.0  # s, as in native/people/dodge.c
CAUTION = 0.9  # the share of its acceleration, jerk and gentle braking that the vehicle counts on
MOST = 48  # people and hiding places that are planned for, the nearest


def note_walking(track: Track, is_labelled: bool, vehicle: Parameters) -> None:
    """A small body that has never moved may be a cone, unless the detector says that it is a person."""
    walks = track.speed * vehicle.unit > WALKS
    is_small = SMALLEST <= max(track.length, track.width) * vehicle.unit <= LARGEST
    track.is_person = bool(vehicle.person_speed) and (track.is_person or is_labelled or (walks and is_small))
    track.still_for = 0.0 if walks else track.still_for


def person_row(track: Track, vehicle: Parameters) -> list[float]:
    velocity, radius = cmath.rect(track.speed, track.course), math.hypot(track.length, track.width) / 2
    top_speed, kind = (
        max(vehicle.person_speed, FASTER * track.speed),
        STILL if track.still_for > STANDS_AFTER else WALKING,
    )
    # Of one that has been hidden for longer, no more is known than where they should be by now.
    unseen = track.unseen * (track.unseen <= vehicle.max_dropout)
    error = SPEED_ERROR / vehicle.unit if unseen == track.unseen else 2 * top_speed
    return [track.x, track.y, radius, velocity.real, velocity.imag, top_speed, error, kind, unseen]


def hidden_rows(eye: complex, standing: np.ndarray, floor: Floor | None, vehicle: Parameters) -> np.ndarray:
    """Rows of Person, behind the walls and behind those of the `standing` rows of Box that could hide one."""
    metre, speed = 1 / vehicle.unit, vehicle.cruise_speed
    reach = speed * speed / vehicle.gentle_braking + 2 * (
        speed + vehicle.person_speed * (1 + speed / vehicle.assured_braking)
    )
    large = np.maximum(standing[:, Box.half_length], standing[:, Box.half_width]) > LARGEST * metre / 2
    near = np.abs(centres_of(standing) - eye) < reach + standing[:, Box.half_length]
    places = hiding_places(eye, standing[large & near], floor, reach, metre)
    rows = np.zeros((len(places), Person.size))
    rows[:, Person.x], rows[:, Person.y], rows[:, Person.kind] = places.real, places.imag, HIDDEN
    rows[:, [Person.top_speed, Person.speed_error]] = vehicle.person_speed
    rows[:, Person.radius], rows[:, Person.unseen] = RADIUS * metre, NOTICING
    return rows


class Drive(NamedTuple):
    cost: float  # s
    wait_at: float  # a station; infinite if it need not wait
    slowed_by: int | None  # the first of the people in sight to do so, by its place among them


class Crowd:
    """The people near the path, and what a drive among them would cost. `people` are rows of Person."""

    def __init__(
        self, people: np.ndarray, reference: ReferencePath, motion: Motion, acceleration: float, vehicle: Parameters
    ) -> None:
        path, speed = reference.path, min(vehicle.cruise_speed, reference.top_speed)
        first = path.index(motion.station)
        self.part = slice(first, first + min(int((HORIZON + 1) * speed / SPACING) + 4, MAX_WAY))
        self.stations = path.stations[self.part]
        limits = np.interp(self.stations, path.start + LIMIT_GRID, reference.speed_limits)
        self._samples = np.column_stack((path.boxes[self.part, POSE], limits))
        distances = np.abs(centres_of(self._samples[::4, None]) - centres_of(people)).min(axis=0)
        self._nearest = np.argsort(distances - HORIZON * np.hypot(*people[:, Person.velocity].T))[:MOST]
        self._people, self._braking, self._task = (
            people[self._nearest],
            CAUTION * vehicle.gentle_braking,
            np.empty(DodgeTask.size),
        )
        for name, value in {
            "half_length": vehicle.length / 2,
            "half_width": vehicle.width / 2,
            "margin": vehicle.tracking_error,
            "speed": motion.speed,
            "cruise_speed": speed,
            "present_acceleration": acceleration,
            "jerk": CAUTION * vehicle.max_jerk,
            "hurry": HURRY / vehicle.unit,
            "creep": CAUTION * CREEP / vehicle.unit,
            "acceleration": CAUTION * vehicle.max_acceleration,
            "gentle_braking": self._braking,
            "braking": vehicle.assured_braking,
            "reaction": vehicle.reaction_time,
            "start": motion.station - self.stations.item(0),
            "end": min(reference.goal, self.stations.item(-1)) - self.stations.item(0),
            "metre": 1 / vehicle.unit,
        }.items():
            self._task[getattr(DodgeTask, name)] = value
        allowed = np.full(len(self.stations), speed)
        self.present = self.drive(np.zeros(len(self.stations)), math.inf, allowed)
        self.slows = bool(allowed.min() < speed)
        shed = 2 * self._braking * self.stations
        allowed = np.where(allowed < speed, allowed, np.inf)
        self.speed_limits = np.sqrt(np.minimum.accumulate((allowed**2 + shed)[::-1])[::-1] - shed + 1e-9)

    def drive(self, shifts: np.ndarray, most: float, allowed: np.ndarray | None = None) -> Drive:
        """On the path with its samples shifted to the left. `allowed` gets the speeds that the people allow.

        A cost over `most` may come out too high.
        """
        outcome = np.empty(DodgeOutcome.size)
        way = address(self._samples), address(shifts), len(shifts), address(self._people), len(self._people)
        loop("dodge")(address(outcome), None if allowed is None else address(allowed), address(self._task), *way, most)
        cost, wait_at, nearest = outcome.tolist()
        return Drive(cost, self.stations.item(0) + wait_at, self._nearest.item(int(nearest)) if nearest >= 0 else None)
