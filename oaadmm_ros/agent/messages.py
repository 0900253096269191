"""What an agent takes and gives. msg/ has the same things for ROS, with the meaning of each field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oaadmm_ros.road import outline
from oaadmm_ros.road.path import MAX_POSES, Path
from oaadmm_ros.timing import FORECAST_STAGES, STAGES

MAX_LINKS, MAX_ZONES, MAX_REGIONS, MAX_NAME, MAX_RESERVATIONS = 256, 128, 512, 128, 64
MAX_COUNT = 2**31
OBJECTS_STALE = 1.0  # s
MODES = ("driving", "yielding", "safety_stop", "listening", "arrived", "fault", "no_route", "departed")


class State(NamedTuple):
    """The centre of the body."""

    x: float
    y: float
    yaw: float
    speed: float


class Objects(NamedTuple):
    ids: Sequence[int]
    boxes: np.ndarray  # (n, 7): x, y, yaw, vx, vy, length, width
    complete: bool = False  # perception is alive, and these are all the bodies within its range

    def aged(self, seconds: float) -> "Objects":
        """Moved on at their velocities. Stale ones stand where they were last expected."""
        boxes = self.boxes.copy()
        boxes[:, :2] += min(max(seconds, -OBJECTS_STALE), OBJECTS_STALE) * boxes[:, 3:5]
        if seconds > OBJECTS_STALE:
            boxes[:, 3:5] = 0
        return Objects(self.ids, boxes, self.complete and seconds <= OBJECTS_STALE)


NO_OBJECTS = Objects((), np.empty((0, 7)))


@dataclass(slots=True)
class Command:
    stamp: float
    acceleration: float
    speed: float
    steering_angle: float
    steering_rate: float
    timeout: float
    braking: float
    steering_ahead: np.ndarray


@dataclass(slots=True)
class Link:
    heard_path: int = 0
    ask: float = -1.0
    claims: dict[int, tuple[int, int, bool]] = field(default_factory=dict)  # zone: given, received, locked
    copy: np.ndarray | None = None  # (stages, 5), float32: z, lambda, rho


@dataclass(slots=True, kw_only=True)
class Negotiation:
    stamp: float
    vehicle_id: str
    incarnation: int
    sequence: int
    departed: bool = False
    x: float
    y: float
    station: float
    speed: float
    hardest_braking: float
    weight: float
    range: float
    regions: frozenset[tuple[int, int]]
    ticket: float = 0.0
    wish: float = 0.0
    ring: int = 0
    distance: float = 0.0
    protocol: str
    lookahead: float
    top_speed: float
    stopping_distance: float
    path_versions: tuple[int, ...]
    paths: tuple[Path, ...]
    plan: np.ndarray  # (stages, 3), float32
    forecast: np.ndarray  # float32
    links: dict[int, Link]
    reservations: np.ndarray | None = None  # (n, 3), float32


@dataclass(slots=True)
class Status:
    mode: str
    detail: str = ""
    yields_to: tuple[str, ...] = ()
    neighbours: int = 0
    solver_ms: float = 0.0
    primal_residual: float = 0.0
    dual_residual: float = 0.0
    rho: float = 0.0
    step_ms: float = 0.0  # these two are filled in by the caller, who has the clock and the wire
    bytes_received: int = 0


class Output(NamedTuple):
    command: Command | None  # None: let the drive time out, which brakes it along the last path
    message: Negotiation | None
    status: Status


def _sound(array: np.ndarray, shape: tuple[int, ...]) -> bool:
    # One product finds NaN, infinity and absurd sizes alike.
    flat = array.ravel()
    return array.shape == shape and float(flat.dot(flat)) < 1e14


def path_is_sound(path: Path) -> bool:
    count = len(path.poses)
    if not (2 <= count <= MAX_POSES and _sound(path.poses, (count, 3)) and 0 <= path.room <= 100):
        return False
    if not _sound(path.route, (min(len(path.route), outline.MAX_POINTS), 3)):
        return False
    placed = abs(path.start) + abs(path.origin_x) + abs(path.origin_y) < 1e9
    return placed and 0 < path.length <= 25 and 0 < path.width <= 5 and 0 <= path.margin <= 2 and path.longest_step < 5


def defect(message: Negotiation, reader: int) -> str:
    """Why a message cannot be used by the incarnation `reader`, or "" if it can. Paths are checked when new."""
    m = message
    if (
        not math.isfinite(m.stamp + m.x + m.y + m.station + m.ticket + m.wish + m.distance + m.lookahead)
        or abs(m.x) + abs(m.y) > 1e9
    ):
        return "a stamp, position or ticket is not finite"
    if not (0 <= m.speed <= 100 and 0 < m.hardest_braking <= 50 and 0 < m.weight <= 100 and 0 < m.range <= 300):
        return "its speed, braking, weight or range is out of bounds"
    if not (m.speed <= m.top_speed <= 100 and 0 <= m.stopping_distance < 1e5):
        return "its top speed or stopping distance is out of bounds"
    if (
        len(m.vehicle_id) > MAX_NAME
        or len(m.links) > MAX_LINKS
        or len(m.paths) > 2
        or not 1 <= len(m.path_versions) <= 2
    ):
        return "it is oversized"
    if not (_sound(m.plan, (STAGES + 1, 3)) and _sound(m.forecast, (FORECAST_STAGES + 1,))):
        return "its plan or forecast has a wrong size or is not finite"
    if m.reservations is not None and not _sound(m.reservations, (min(len(m.reservations), MAX_RESERVATIONS), 3)):
        return "its reservations are oversized or not finite"
    link = m.links.get(reader)
    if link is not None:
        if len(link.claims) > MAX_ZONES or not math.isfinite(link.ask):
            return "its link is malformed"
        for given, received, _ in link.claims.values():
            if given + received > MAX_COUNT:
                return "a count is out of bounds"
        if link.copy is not None and not _sound(link.copy, (STAGES + 1, 5)):
            return "its z, lambda or rho has a wrong size or is not finite"
    return ""
