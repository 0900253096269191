"""What an agent takes and gives. msg/ has the same things for ROS, with the meaning of each field."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.schedule import Approach, Slot, Tickets
from oaadmm_ros.native.layouts import POSE, XY, Pose
from oaadmm_ros.native.packing import Layout, number, numbers
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.smoothing import SPACING

MAX_LINKS, MAX_ZONES, MAX_REGIONS, MAX_NAME, MAX_RESERVATIONS = 256, 128, 512, 128, 64
FURTHEST, FASTEST = 1e9, 100.0  # m from the origin and m/s, beyond which a number is taken for garbage
MAX_COUNT = 2**31
OBJECTS_STALE = 1.0  # s
MODES = (
    "driving",
    "yielding",
    "safety_stop",
    "listening",
    "arrived",
    "fault",
    "no_route",
    "departed",
    "blocked",
    "planning",
)
MAX_CHAIN, MAX_TURNS = 64, 2
UNDECIDED = -1.0
COMPLETE_EVERY = 10  # of the messages, at the least; those in between are brief


class State(NamedTuple):
    """The centre of the body. The speed is negative in reverse; in a turn on the spot it is that of the corners."""

    x: float
    y: float
    yaw: float
    speed: float

    @property
    def is_plausible(self) -> bool:
        return math.isfinite(self.yaw) and abs(self.x) + abs(self.y) < FURTHEST and abs(self.speed) < FASTEST

    def turned_round(self) -> "State":
        return State(self.x, self.y, self.yaw + math.pi, -self.speed)


class ObjectRow(Pose):
    velocity, length, width = numbers(2), number(), number()


class Reservation(Layout):
    cell, times = number(), numbers(2)  # of entry and exit, from the stamp


class Objects(NamedTuple):
    ids: Sequence[int]
    boxes: np.ndarray  # an ObjectRow each
    complete: bool = False  # perception is alive, and these are all the bodies within its range
    heights: np.ndarray | None = None  # of the road under each; NaN where that is not known
    people: Collection[int] = ()  # the ids that the detector calls so
    age: float = 0.0  # for which the boxes have been moved on

    def aged(self, seconds: float) -> "Objects":
        """Moved on at their velocities. Stale ones stand where they were last expected."""
        boxes = self.boxes.copy()
        boxes[:, XY] += min(max(seconds, -OBJECTS_STALE), OBJECTS_STALE) * boxes[:, ObjectRow.velocity]
        if seconds > OBJECTS_STALE:
            boxes[:, ObjectRow.velocity] = 0
        return self._replace(boxes=boxes, complete=self.complete and seconds <= OBJECTS_STALE, age=max(seconds, 0.0))

    def with_more(self, ids: Sequence[int], rows: np.ndarray, heights: Sequence[float] | None = None) -> "Objects":
        """A list that is empty has no heights, but what is added to it may."""
        known, added = self.heights, heights or [math.nan] * len(ids)
        if known is not None or not all(map(math.isnan, added)):
            known = np.append([math.nan] * len(self.ids) if known is None else known, added)
        return self._replace(ids=[*self.ids, *ids], boxes=np.vstack((self.boxes, rows)), heights=known)

    @property
    def bodies(self) -> np.ndarray:
        """Rows of Box."""
        return np.column_stack((self.boxes[:, POSE], self.boxes[:, [ObjectRow.length, ObjectRow.width]] / 2))

    def only(self, which: np.ndarray) -> "Objects":
        heights = None if self.heights is None else self.heights[which]
        return self._replace(ids=np.asarray(self.ids, int)[which].tolist(), boxes=self.boxes[which], heights=heights)


NO_OBJECTS = Objects((), np.empty((0, ObjectRow.size)))


class Scan(NamedTuple):
    stamp: float
    hits: np.ndarray  # complex points in the shared frame, in the order of the beams
    age: float = 0.0


class Response(NamedTuple):
    """How a base answers its set-points."""

    dead_time: float = 0.0
    steering_lag: float = 0.0
    steering_gain: float = 1.0
    speed_lag: float = 0.0


class StopPath(NamedTuple):
    stamp: float
    reverse: bool
    poses: np.ndarray  # a Pose each, seen from the body along its travel
    wheel_angles: np.ndarray
    response: Response


class Health(NamedTuple):
    """What the agent's caller knows about the vehicle's equipment."""

    uncertainty: float = 0.0  # how far the localiser says that any point of the body may be off
    problem: str = ""  # why the vehicle must not move


HEALTHY = Health()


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
    reverse: bool = False
    steering_spacing: float = SPACING
    stop_path: StopPath | None = None  # only for a vehicle with a `drive`


@dataclass(slots=True)
class Link:
    heard_path: int = 0
    claims: dict[int, tuple[int, int, bool]] = field(default_factory=dict)  # zone: given, received, locked
    copy: np.ndarray | None = None  # a Copy for each stage, float32
    stations: np.ndarray | None = None  # rows of StationCopy, float32


class Wait(NamedTuple):
    """Of a vehicle at rest."""

    chain: tuple[int, ...] = ()  # incarnations: for whom it waits, for whom that one waits, and so on
    ways_out: tuple[float, ...] = ()  # the `way_out` of each
    way_out: float = UNDECIDED  # what its way out of a cycle would cost; infinite if it has none
    blocked: bool = False  # the chain is a cycle, or ends at something that is not going to move


NO_WAIT = Wait()


class Turn(NamedTuple):
    """A vehicle's place in the queue for a long single lane. The lower `ticket` goes first."""

    entry: float  # stations
    exit: float
    ticket: tuple[int, int]  # a number, 0 once it can no longer stay out, and the incarnation that drew it
    waiting: bool


@dataclass(slots=True, kw_only=True)
class Negotiation:
    stamp: float
    vehicle_id: str
    incarnation: int
    sequence: int
    departed: bool = False
    brief: bool = False  # it goes out as msg/Brief.msg, without the plan but for its first yaw, and without `Link.copy`
    x: float
    y: float
    station: float
    speed: float
    hardest_braking: float
    weight: float
    range: float
    regions: frozenset[tuple[int, int]]
    ticket: float = 0.0
    protocol: str
    lookahead: float
    top_speed: float
    stopping_distance: float
    committed_at: float = 0.0
    path_versions: tuple[int, ...]
    paths: tuple[Path, ...]
    plan: np.ndarray  # a Pose for each stage, float32
    forecast: np.ndarray  # float32
    links: dict[int, Link]
    reservations: np.ndarray | None = None  # rows of Reservation, float32
    clock: float = 0.0
    goal: float = math.inf
    tickets: Tickets = field(default_factory=Tickets)
    approach: Approach | None = None
    slots: dict[int, list[Slot]] = field(default_factory=dict)  # by incarnation
    reversing: bool = False
    can_reverse: bool = False
    turns_back: float = 0.0
    wait: Wait = NO_WAIT
    turns: tuple[Turn, ...] = ()
    # Never sent: the sender's unit of length and the message in that, for readers in the same process.
    as_made: "tuple[float, Negotiation] | None" = field(default=None, init=False, repr=False, compare=False)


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
    overruled: bool = False
    blocked_by: str = ""
    step_ms: float = 0.0  # these four are filled in by the caller, who has the clock and the wire
    cpu_ms: float = 0.0
    step_cpu_ms: float = 0.0
    bytes_received: int = 0


class Output(NamedTuple):
    command: Command | None  # None: let the drive time out, which brakes it along the last path
    message: Negotiation | None
    status: Status
