"""A way from rest round standing bodies, anywhere in the corridor: a breadth-first search over steering."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.planning.constraints import STANDING_GAP
from oaadmm_ros.agent.planning.manoeuvres import TRESPASS, onto, trespass
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import XY, Pose
from oaadmm_ros.road.cells import cells_between, touch_any
from oaadmm_ros.road.line import LEAD_OUT, Line, steering_limit
from oaadmm_ros.road.rollout import Guide, roll_out
from oaadmm_ros.road.smoothing import SPACING

LEVELS = 2  # wheel angles to each side; a move of two samples changes by at most one
LOCK_SHARE = 0.9  # of the wheel angle that a path may use; the samples of a sharp turn ask for a little more
SPARE = 0.04  # m beyond the margin, for the rounding that makes a path of the moves
MOVES, BEAM = 110, 1000
WORK = 2500  # moves tried in one period
AHEAD, BEHIND = 200, 4  # samples of the leg that are searched
CLEAR_RUN = 30  # samples without a body, after which the next one is left to a later search
LANES = 24  # across the corridor; of the moves that end in one, with about one heading, the cheapest is kept
STEERING_COST, OFFSET_COST = 0.25, 0.03  # m of way, for a change of level and for each m beside the leg
MISS_COST, SKEW_COST, PATIENCE = 2.0, 4.0, 8  # m of way for each m and rad at the goal; moves tried after the first
NEAR, PARALLEL, ASKEW = 0.8, 0.35, 1.0  # m and rad from which to steer onto the leg; rad at the goal
_NEIGHBOURS = np.arange(-2, 13)

Search = Generator[None, None, Line | None]


class _Moves(NamedTuple):
    """Those that end after the same distance."""

    parents: np.ndarray  # in the moves before
    halfway: np.ndarray  # poses
    poses: np.ndarray
    levels: np.ndarray
    places: np.ndarray  # samples along the leg
    offsets: np.ndarray  # to its left
    costs: np.ndarray

    def only(self, chosen: np.ndarray) -> "_Moves":
        return _Moves(*(values[chosen] for values in self))


class WayRound:
    def __init__(self, leg: Line, first: int, pose: np.ndarray, bodies: np.ndarray, vehicle: Parameters) -> None:
        """`pose` is near the leg's sample `first`, and `bodies` are rows of Cell."""
        self._leg, self._first, self._pose, self._bodies, self._vehicle = leg, first, pose, bodies, vehicle
        self._slip = math.atan(math.tan(LOCK_SHARE * steering_limit(vehicle)) / 2) / LEVELS
        self._points, self._goal = leg.points @ (1, 1j), leg.sample_at(leg.goal)
        # One that stands just outside its corridor may stay as far out.
        self._trespass = min(max(trespass(leg, pose[None], np.array([first])).item(), 0.0), NEAR)
        self._lane = max(float(leg.high[first] - leg.low[first]) / LANES, 0.05)
        self._seen: set[int] = set()
        self._layers: list[_Moves] = []

    def search(self) -> Search:
        """Yields whenever a period's work is done."""
        levels, work, past = np.arange(-LEVELS, LEVELS + 1), 0, self._first_sample_past()
        start, nothing = np.tile(self._pose, (len(levels), 1)), np.zeros(len(levels))
        moves = _Moves(levels, start, start, levels, nothing + self._first, nothing, nothing)
        best, last_layer = (math.inf, 0, 0), MOVES
        while len(moves.levels) and len(self._layers) < last_layer:
            if (work := work + 3 * len(moves.levels)) > WORK:
                work = 0
                yield
            self._layers.append(moves := self._after(moves))
            skews = np.abs(np.angle(np.exp(1j * (moves.poses[:, Pose.yaw] - self._leg.yaws[self._samples(moves)]))))
            misses = moves.costs + MISS_COST * np.abs(moves.offsets) + SKEW_COST * skews + len(self._layers)
            arrived = moves.places >= self._goal
            for number in _cheapest(misses, arrived & (skews < ASKEW)):
                best = min(best, (misses[number], len(self._layers), number))
                last_layer = min(last_layer, len(self._layers) + PATIENCE)
            ready = ~arrived & (moves.places >= past) & (np.abs(moves.offsets) < NEAR) & (skews < PARALLEL)
            for number in _cheapest(misses, ready):
                if line := self._steered_onto_leg(number):
                    return line
            moves = moves._replace(parents=np.arange(len(arrived))).only(~arrived)
        return self._straight_on(*best[1:]) if best[0] < math.inf else None

    def _touch(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        body = self._vehicle
        return touch_any(
            cells_between(before, after, body.length, body.width, body.tracking_error + SPARE), self._bodies
        )

    def _first_sample_past(self) -> int:
        poses = self._leg.poses[self._first : min(self._first + AHEAD, math.ceil(self._goal) + 1)]
        blocked = np.flatnonzero(self._touch(poses[:-1], poses[1:]))
        last = blocked[np.diff(blocked, append=2 * AHEAD) > CLEAR_RUN][:1]
        return self._first + int(last.sum()) - BEHIND

    def _samples(self, moves: _Moves) -> np.ndarray:
        return np.clip(moves.places.round().astype(int), 0, len(self._points) - 1)

    def _step(self, poses: np.ndarray, levels: np.ndarray) -> np.ndarray:
        slips = levels * self._slip
        turns = 2 * SPACING / self._vehicle.wheelbase * np.sin(slips)
        courses = poses[:, Pose.yaw] + slips + turns / 2
        return poses + np.column_stack((SPACING * np.cos(courses), SPACING * np.sin(courses), turns))

    def _after(self, before: _Moves) -> _Moves:
        """`before.parents` are their own places in the last layer."""
        leg, changes = self._leg, np.tile((-1, 0, 1), len(before.levels))
        before = before.only(np.repeat(np.arange(len(before.levels)), 3))
        halfway = self._step(before.poses, before.levels + changes / 2)
        poses = self._step(halfway, levels := before.levels + changes)

        centres = poses[:, XY] @ (1, 1j)
        guesses = np.clip(self._samples(before)[:, None] + _NEIGHBOURS, 0, len(self._points) - 1)
        index = guesses[np.arange(len(poses)), np.abs(centres[:, None] - self._points[guesses]).argmin(axis=1)]
        local = (centres - self._points[index]) * np.exp(-1j * leg.headings[index])
        offsets, places = np.copysign(np.abs(local), local.imag), index + np.clip(local.real / SPACING, -1, 1)
        offsets = np.where(np.abs(local.real) < SPACING, local.imag, offsets)
        costs = before.costs + STEERING_COST * np.abs(changes) + OFFSET_COST * np.abs(offsets)
        allowed = (np.abs(levels) <= LEVELS) & (index >= self._first - BEHIND) & (index < self._first + AHEAD)
        allowed &= np.maximum(leg.low[index] - offsets, offsets - leg.high[index]) <= self._trespass
        allowed[allowed] = ~self._touch(before.poses[allowed], halfway[allowed])
        allowed[allowed] = ~self._touch(halfway[allowed], poses[allowed])
        return self._thinned(_Moves(before.parents, halfway, poses, levels, places, offsets, costs).only(allowed))

    def _thinned(self, moves: _Moves) -> _Moves:
        """The cheapest of those that end alike, unless a shorter way has led there."""
        order = (moves.costs - SPACING * moves.places).argsort(kind="stable")
        turn = 2 * SPACING / self._vehicle.wheelbase * self._slip
        headings = ((moves.poses[:, Pose.yaw] - self._pose[Pose.yaw]) / turn).round()
        lanes = (moves.offsets / self._lane).round()
        keys = ((moves.places.round() * 4096 + lanes) * 4096 + headings) * 4 + np.sign(moves.levels)
        kept = []
        for number, key in zip(order.tolist(), keys[order].astype(int).tolist(), strict=True):
            if key not in self._seen:
                self._seen.add(key)
                kept.append(number)
        # The best alone would all be heading for the same dead end.
        chosen = kept[: BEAM // 2] + kept[BEAM // 2 :: max(math.ceil(2 * len(kept) / BEAM) - 1, 1)]
        return moves.only(np.array(chosen, int))

    def _way_to(self, layers: int, number: int) -> tuple[np.ndarray, np.ndarray]:
        poses: list[np.ndarray] = []
        places = []
        for moves in reversed(self._layers[:layers]):
            poses += moves.poses[number], moves.halfway[number]
            places.append(moves.places[number])
            number = moves.parents[number]
        along = np.interp(np.arange(2 * layers + 1) / 2, np.arange(layers + 1), [self._first, *reversed(places)])
        return np.array([self._pose, *reversed(poses)]), along

    def _steered_onto_leg(self, number: int) -> Line | None:
        leg, vehicle, (poses, places) = self._leg, self._vehicle, self._way_to(len(self._layers), number)
        curvature = 2 * math.tan(self._layers[-1].levels[number] * self._slip) / vehicle.wheelbase
        begin = max(int(places[-1]) - BEHIND, 0)
        guide = Guide.under(leg.poses[begin : begin + AHEAD], vehicle.wheelbase)
        end = min(self._goal - begin, AHEAD / 2)
        rest = roll_out(guide, BEHIND, end, poses[-1], vehicle.wheelbase, vehicle, curvature, until_settled=True)
        driven = rest.poses[: int(np.count_nonzero(rest.places < end)) + 1]
        if not rest.settled and rest.places[-1] + begin < self._goal:
            return None
        outside = trespass(leg, rest.poses, rest.places + begin).max() > self._trespass + TRESPASS
        if outside or self._touch(driven[:-1], driven[1:])[:CLEAR_RUN].any():
            return None
        return onto(
            leg, np.concatenate((poses[:-1], rest.poses)), np.append(places[:-1], rest.places + begin), rest.settled
        )

    def _straight_on(self, layers: int, number: int) -> Line:
        """A line goes on beyond its goal."""
        poses, places = self._way_to(layers, number)
        level = self._layers[layers - 1].levels[[number]]
        for _ in range(round(LEAD_OUT / SPACING)):
            level = np.trunc(level * 0.99 * 2) / 2
            poses, places = np.concatenate((poses, self._step(poses[-1:], level))), np.append(places, places[-1] + 1)
        return onto(self._leg, poses, places, settled=False)


def _cheapest(costs: np.ndarray, among: np.ndarray) -> list[int]:
    return [int(np.where(among, costs, np.inf).argmin())] if among.any() else []


def steering_room(vehicle: Parameters) -> float:
    """How far before a body a vehicle has to stop, to be able to steer round it from there."""
    radius = vehicle.wheelbase / math.tan(LOCK_SHARE * steering_limit(vehicle)) + vehicle.width / 2
    nose = (vehicle.length + vehicle.wheelbase) / 2
    return math.hypot(radius, nose) - nose + STANDING_GAP


def room_to_pass(leg: Line, width: float, vehicle: Parameters) -> float:
    """What to keep from a body of this width that may stay where it stops. None, if there is no way past anyway."""
    return steering_room(vehicle) if leg.room > (vehicle.width + width) / 2 else 0.0
