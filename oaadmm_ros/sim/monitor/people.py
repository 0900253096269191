"""The guarantee for people, from true poses: a vehicle can be at rest before one of them reaches it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from oaadmm_ros.agent.perception.people import LARGEST, SMALLEST, WALKS
from oaadmm_ros.agent.safety.people import CREEP, HURRY
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.native.layouts import XY
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.plant import PLANT_PERIOD, Car

IN_REACH, TOUCHED = "person_in_reach", "touched_under_way"
KNOWN_AFTER = 1.0  # s for which they have to have been there, and to have been seen to walk
SAMPLES = 8  # of the stop
_DIRECTIONS = np.exp(2j * math.pi * np.arange(24) / 24)[:, None]

Moves = Callable[[np.ndarray], np.ndarray]  # how the pose changes in so many metres along the path


def _box(body: Body) -> np.ndarray:
    size = body.participant.parameters
    return boxes_at(np.array([body.x, body.y, body.yaw]), size.length, size.width)


class PeopleMonitor:
    def __init__(self) -> None:
        self._walking_since: dict[str, float] = {}
        self._places: dict[str, complex] = {}
        self._velocities: dict[str, complex] = {}
        self._covered: dict[str, set[str]] = defaultdict(set)  # by vehicle: those for whom the guarantee holds
        self._people: dict[str, Body] = {}
        self._erratic: set[str] = set()  # they have just broken their bounds

    def follow(self, time: float, bodies: Mapping[str, Body]) -> None:
        """Once a period."""
        self._people, self._erratic = {}, set()
        for name, body in bodies.items():
            size = body.participant.parameters
            if body.participant.cooperative or not SMALLEST <= max(size.length, size.width) <= LARGEST:
                continue
            place = complex(body.x, body.y)
            velocity = (place - self._places.get(name, place)) / PERIOD
            if abs(velocity - self._velocities.get(name, velocity)) > HURRY * PERIOD + 2 * WALKS:
                self._erratic.add(name)
            self._places[name], self._velocities[name] = place, velocity
            if abs(body.velocity) > WALKS:
                self._walking_since.setdefault(name, time)
            if name in self._walking_since:
                self._people[name] = body

    def check(self, time: float, car: Car, moves: Moves, unseen: Mapping[str, float]) -> Iterator[tuple[str, str]]:
        """The kind of each fault, and with whom. `unseen` is for how long the vehicle's sensor has not shown them."""
        vehicle, covered = car.participant.parameters, self._covered[car.participant.id]
        reach = (
            car.stopping_bound + vehicle.radius + 2 * vehicle.person_speed * (1 + car.speed / vehicle.assured_braking)
        )
        for name, person in self._people.items() if vehicle.person_speed else ():
            is_tracked = unseen.get(name, math.inf) <= vehicle.max_dropout
            is_far = math.hypot(person.x - car.x, person.y - car.y) > reach
            if is_far or car.speed <= CREEP or abs(person.height - car.height) > vehicle.true_headroom:
                covered.discard(name)
                continue
            if not is_tracked or name in self._erratic or time < self._walking_since[name] + KNOWN_AFTER:
                covered.discard(name)
            elif self._is_out_of_reach(time, car, moves, name):
                covered.add(name)
            elif name in covered:
                yield IN_REACH, name
            has_been_there = time > person.participant.start_time + KNOWN_AFTER
            if has_been_there and gaps(_box(car), _box(person)) <= 0 and (name in covered or _is_ahead(car, person)):
                yield TOUCHED, name

    def _is_out_of_reach(self, time: float, car: Car, moves: Moves, name: str) -> bool:
        """Whether they would miss every moment of its true stop, though they ran for it from their true velocity."""
        vehicle, profile, velocity = car.participant.parameters, car.stopping_profile(time), self._velocities[name]
        steps = np.linspace(0, profile.searchsorted(profile[-1] - 1e-3), SAMPLES).astype(int)
        times, poses = steps * PLANT_PERIOD, np.array([car.x, car.y, car.yaw]) + moves(profile[steps])
        # Each run turns the velocity, as fast as it can, to the top speed in one direction.
        changes = max(vehicle.person_speed, abs(velocity)) * _DIRECTIONS - velocity
        turning = np.minimum(times, np.abs(changes) / HURRY)
        ways = velocity * times + changes * HURRY * turning * (times - turning / 2) / np.maximum(np.abs(changes), 1e-9)
        runs = np.tile(_box(self._people[name]), (*ways.shape, 1))
        runs[..., XY] += np.stack((ways.real, ways.imag), axis=-1)
        return bool((gaps(boxes_at(poses, vehicle.length, vehicle.width), runs) > 0).all())


def _is_ahead(car: Car, person: Body) -> bool:
    ahead = math.cos(car.travel) * (person.x - car.x) + math.sin(car.travel) * (person.y - car.y)
    return ahead > car.participant.parameters.length / 2
