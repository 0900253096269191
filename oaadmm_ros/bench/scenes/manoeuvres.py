"""Seeded scenes in which a vehicle has to leave its route: other sizes, speeds and bends each time, and either side."""

import cmath
import math
import random
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oaadmm_ros.bench.scenes import hazards
from oaadmm_ros.bench.scenes.common import BODIES, Document, as_points
from oaadmm_ros.config.parameters import Parameters

MAP_LENGTH = 260.0  # m
_MAP = """<?xml version="1.0"?><OpenDRIVE><header revMajor="1" revMinor="4"/>
<road id="1" length="{length}" junction="-1">
<planView><geometry s="0" x="0" y="0" hdg="0" length="{length}">{shape}</geometry></planView>
<lanes><laneSection s="0"><center><lane id="0" type="none"/></center><right>{lanes}</right></laneSection></lanes>
</road></OpenDRIVE>"""
_LANE = """<lane id="{}" type="driving"><width sOffset="0" a="{}" b="0" c="0" d="0"/>
<roadMark sOffset="0" type="broken" laneChange="both"/></lane>"""


class _Road(NamedTuple):
    """An arc from the origin, heading east."""

    curvature: float

    def at(self, stations: np.ndarray, left: float) -> np.ndarray:
        turns = self.curvature * stations
        return stations * np.sinc(turns / math.tau) * np.exp(0.5j * turns) + 1j * left * np.exp(1j * turns)

    def route(self, first: float, last: float, left: float = 0.0) -> list[list[float]]:
        return as_points(self.at(np.linspace(first, last, max(round(abs(last - first)), 2)), left))

    def point(self, station: float, left: float) -> list[float]:
        return as_points(self.at(np.array([station]), left))[0]

    def stranger(self, first: float, last: float, left: float, speed: float, body: Document) -> Document:
        return {"cooperative": False, "speed": speed, "route": self.route(first, last, left)} | body


class _Draw(random.Random):
    folder = Path()  # for maps

    def between(self, low: float, high: float) -> float:
        return round(self.uniform(low, high), 2)

    def side(self) -> int:
        return self.choice((-1, 1))

    def road(self, tightest: float) -> _Road:
        return _Road(self.choice((0, self.side() * self.uniform(0.3, 1) / tightest)))

    def body(self) -> tuple[Document, Parameters]:
        body: Document = self.choice(BODIES[:3])
        return body, Parameters(**body)

    def lanes(self) -> tuple[_Road, Document, float, float]:
        """A road of two or three lanes, its map, and the middles of two lanes side by side."""
        road, count, width = self.road(150), self.choice((2, 2, 3)), self.between(3.2, 3.8)
        shape = f'<arc curvature="{road.curvature}"/>' if road.curvature else "<line/>"
        lanes = "".join(_LANE.format(-number, width) for number in range(1, count + 1))
        file = self.folder / f"road_{self.getrandbits(48):x}.xodr"
        file.write_text(_MAP.format(length=MAP_LENGTH, shape=shape, lanes=lanes))
        first = self.randrange(count - 1)
        own, other = self.sample([-(first + 0.5) * width, -(first + 1.5) * width], 2)
        return road, {"map": str(file)}, own, other


def _slow_on_lanes(draw: _Draw) -> Document:
    (road, keys, own, _), speed = draw.lanes(), draw.between(8, 15)
    car = {"speed": speed, "route": {"from": road.point(5, own), "to": road.point(250, own)}} | draw.body()[0]
    body = draw.choice(({"length": 1.8, "width": 0.6}, draw.body()[0]))
    ahead, left = 12 + speed * draw.uniform(2, 4), own + draw.between(-0.7, 0.7)
    slow = road.stranger(ahead, ahead + 90, left, draw.between(2, speed / 3), body)
    return keys | {"vehicles": [car, slow | {"cooperative": draw.random() < 0.3}]}


def _lane_closed(draw: _Draw) -> Document:
    (road, keys, own, _), (body, size), (parked, its_size) = draw.lanes(), draw.body(), draw.body()
    route, speed = {"from": road.point(20, own), "to": road.point(110, own)}, draw.between(4, 12)
    car = {"speed": speed, "initial_speed": 0, "route": route} | body
    at = 20 + (size.length + its_size.length) / 2 + draw.uniform(5, 25)
    wreck = road.stranger(at, at + 1, own + draw.between(-0.5, 0.5), 0, parked)
    return keys | {"vehicles": [car, wreck | {"cooperative": draw.random() < 0.3}]}


def _lane_change(draw: _Draw) -> Document:
    (road, keys, own, other), speed = draw.lanes(), draw.between(6, 11)
    car = {"speed": speed, "route": {"from": road.point(70, own), "to": road.point(250, other)}} | draw.body()[0]
    fast = road.stranger(70 - draw.uniform(20, 60), 258, other, speed + draw.between(4, 8), draw.body()[0])
    follower = road.stranger(62 - speed * draw.uniform(1.8, 3), 258, own, speed, {})
    return keys | {"vehicles": [car, fast, follower][: draw.choice((2, 3))]}


def _cones(draw: _Draw) -> Document:
    road, side, (body, size), speed = draw.road(80), draw.side(), draw.body(), draw.between(4, 12)
    first, apart, half = 25 + 3 * speed, draw.uniform(3, 7), draw.uniform(0.9, 1.5)
    lefts = [*np.linspace(-half, half, draw.randint(3, 5)).tolist(), half, half]
    cone = {"length": 0.4, "width": 0.4}
    cones = [road.stranger(first + apart * n, first + apart * n + 1, side * y, 0, cone) for n, y in enumerate(lefts)]
    corridor = round(half + size.width / 2 + draw.uniform(0.8, 1.6), 2)
    return {"vehicles": [{"speed": speed, "corridor": corridor, "route": road.route(0, first + 85)} | body, *cones]}


def _parked_in(draw: _Draw) -> Document:
    road, (body, size), (parked, its_size) = draw.road(40), draw.body(), draw.body()
    keys = {"speed": draw.between(2, 6), "corridor": draw.between(3.2, 4.5), "max_reverse_speed": draw.between(0.7, 2)}
    at = (size.length + its_size.length) / 2 + draw.uniform(0.4, 1.5)
    van = road.stranger(at, at + 1, draw.between(-0.4, 0.4), 0, parked) | {"cooperative": draw.random() < 0.3}
    return {"vehicles": [{"initial_speed": 0, "route": road.route(0, 45)} | keys | body, van]}


def _face_to_face(draw: _Draw) -> Document:
    road, bodies = draw.road(40), [draw.body(), draw.body()]
    keys = {"speed": draw.between(2, 5), "corridor": draw.between(2.8, 5), "max_reverse_speed": draw.between(0.7, 2)}
    apart = (bodies[0][1].length + bodies[1][1].length) / 2 + draw.uniform(0.4, 3)
    routes = road.route(0, 35), road.route(apart, apart - 35, draw.between(-0.8, 0.8))
    vehicles = [{"route": route} | body for route, (body, _) in zip(routes, bodies, strict=True)]
    return {"parameters": keys | {"initial_speed": 0}, "vehicles": vehicles}


def _into_a_corner(draw: _Draw) -> Document:
    """Model cars on a closed track. They have a person's size, so the slow one would else be taken for one."""
    long, wide, cut, side = draw.between(9, 16), draw.between(5, 8), draw.between(1.5, 2.2), draw.side()
    half = [(long / 2, 0), (long / 2 + cut, cut), (long / 2 + cut, wide - cut), (long / 2, wide)]
    lap = [[x, side * y] for x, y in [(0, 0), *half, *((-x, wide - y) for x, y in half), (0, 0)]]
    body = {"length": 0.55, "width": 0.3, "wheelbase": 0.33, "max_steering_angle": 0.42}
    slow = {"cooperative": False, "speed": draw.between(0.7, 1.4), "start_distance": draw.between(4, 10)}
    vehicles = [vehicle | {"route": lap, "repeat": 2} for vehicle in ({"speed": draw.between(2, 3.2)}, slow)]
    return {"parameters": body | {"corridor": draw.between(0.55, 0.9), "person_speed": 0}, "vehicles": vehicles}


def _close_goals(draw: _Draw) -> Document:
    road, turn = draw.road(20), cmath.rect(1, draw.uniform(0, math.tau))
    stops = np.cumsum([0, draw.uniform(8, 25), draw.uniform(0.3, 1.5), draw.uniform(0.3, 3)]).tolist()
    routes = [as_points(road.at(np.linspace(*ends, 8), 0) * turn) for ends in pairwise(stops)]
    goals = [{"route": route, "dwell": draw.between(0, 2)} for route in routes]
    return {"vehicles": [{"speed": draw.between(1, 6), "goals": goals} | draw.body()[0]]}


KINDS: dict[str, Callable[[_Draw], Document]] = {
    "slow on lanes": _slow_on_lanes,
    "lane closed": _lane_closed,
    "lane change": _lane_change,
    "cones": _cones,
    "parked in": _parked_in,
    "face to face": _face_to_face,
    "into a corner": _into_a_corner,
    "close goals": _close_goals,
}


def scene(kind: str, seed: int, folder: Path) -> Document:
    """A map, if it has one, is written to `folder`. The first vehicle is the one that has to manoeuvre."""
    draw = _Draw(f"{kind}/{seed}")
    draw.folder = folder
    document = KINDS[kind](draw)
    vehicles = [{"id": f"v{number}"} | vehicle for number, vehicle in enumerate(document["vehicles"])]
    return document | {"title": kind, "seed": seed, "timeout": 150, "vehicles": vehicles}


def close_start(seed: int) -> Document:
    """The safety campaign's, with its faults, for vehicles that may reverse."""
    return hazards.scene("close start", seed) | {"parameters": {"max_reverse_speed": 1.5}}
