"""Whether a neighbour's message can be used."""

import math

import numpy as np

from oaadmm_ros.agent.messages import (
    FASTEST,
    FURTHEST,
    MAX_CHAIN,
    MAX_COUNT,
    MAX_LINKS,
    MAX_NAME,
    MAX_RESERVATIONS,
    MAX_TURNS,
    MAX_ZONES,
    NO_WAIT,
    UNDECIDED,
    Negotiation,
    Reservation,
)
from oaadmm_ros.agent.schedule import FREE_TIMES, LAST, LATEST_CLOCK, MAX_AREAS, MAX_HEADWAYS, MAX_STEPS, Approach, Slot
from oaadmm_ros.config.parameters import MAX_RANGE
from oaadmm_ros.config.timing import KNOTS
from oaadmm_ros.native.layouts import FORECAST_POINTS, PLAN_POINTS, Copy, Pose
from oaadmm_ros.road import outline
from oaadmm_ros.road.path import MAX_POSES, Path, RoutePoint

LARGEST = 1e7  # of an array's norm
OFF_PATH = 100.0  # m beyond a path's ends, far more than a vehicle gets before it starts afresh


def _sound(array: np.ndarray, shape: tuple[int, ...], largest: float = LARGEST) -> bool:
    # One norm finds NaN, infinity and absurd sizes alike.
    return array.shape == shape and math.hypot(*array.ravel().tolist()) < largest


def _plan_is_sound(m: Negotiation) -> bool:
    if not _sound(m.forecast, (FORECAST_POINTS,)):
        return False
    return abs(m.plan.item(Pose.yaw)) < LARGEST if m.brief else _sound(m.plan, (PLAN_POINTS, Pose.size))


def path_is_sound(path: Path) -> bool:
    count, scale = len(path.poses), path.scale
    if not (2 <= count <= MAX_POSES and _sound(path.poses, (count, Pose.size)) and 0 <= path.room <= 100 * scale):
        return False
    if not _sound(path.route, (min(len(path.route), outline.MAX_POINTS), RoutePoint.size)):
        return False
    if len(path.heights) and not (
        path.heights.shape == (count,) and np.isfinite(path.heights).all() and path.headroom > 0
    ):
        return False
    placed = abs(path.start) + abs(path.origin_x) + abs(path.origin_y) < FURTHEST
    sized = 0 < path.length <= 25 * scale and 0 < path.width <= 5 * scale and 0 <= path.margin <= 2 * scale
    return placed and sized and path.longest_step < 5 * scale and bool(path.steps.min() > 0)


def is_near(station: float, path: Path) -> bool:
    """The way from a station to a zone is sampled, so it has to be bounded."""
    return path.start - OFF_PATH * path.scale < station < path.end + OFF_PATH * path.scale


def _approach_is_sound(approach: Approach) -> bool:
    passages, headways = approach.passages, approach.headways
    if not (len(passages) <= MAX_AREAS and len(headways) <= MAX_HEADWAYS):
        return False
    return (
        _sound(approach.free_run, FREE_TIMES.shape, FURTHEST)
        and all(abs(p.entry) + abs(p.exit) + abs(p.due) + abs(p.least_delay) < LAST for p in passages)
        and all(0 <= h.passage < len(passages) and abs(h.station) + abs(h.time) < FURTHEST for h in headways)
    )


def _station_copies_are_sound(copies: np.ndarray) -> bool:
    rows = copies.tolist()
    return len(rows) < KNOTS and all(
        abs(time) + abs(z) < FURTHEST and 0 <= multiplier < FURTHEST and 0 <= rho < FURTHEST
        for time, z, multiplier, rho in rows
    )


def _slot_is_sound(slot: Slot, clock: float) -> bool:
    return abs(slot.station) < FURTHEST and abs(slot.ticket) < LAST and slot.decided_at <= clock + 1


def _order_is_sound(m: Negotiation, reader: int) -> bool:
    stations, values, slots = m.tickets.stations, m.tickets.values, m.slots.get(reader)
    return (
        abs(m.clock) < LATEST_CLOCK
        and m.goal > -FURTHEST
        and len(stations) == len(values) <= MAX_STEPS
        and math.isfinite(sum(stations) + sum(values))
        and (m.approach is None or _approach_is_sound(m.approach))
        and (not slots or all(_slot_is_sound(slot, m.clock) for slot in slots))
    )


def _waiting_is_sound(m: Negotiation) -> bool:
    chain, ways_out, way_out, _ = m.wait
    return (
        0 <= m.turns_back < FURTHEST
        and len(chain) == len(ways_out) <= MAX_CHAIN
        and all(cost >= UNDECIDED for cost in (way_out, *ways_out))
        and len(m.turns) <= MAX_TURNS
        and all(abs(t.entry) + abs(t.exit) < FURTHEST and 0 <= t.ticket[0] < MAX_COUNT for t in m.turns)
    )


def defect(message: Negotiation, reader: int, unit: float = 1.0) -> str:
    """Why a message cannot be used by the incarnation `reader`, or "" if it can. Paths are checked when new."""
    m, speed, top_speed = message, message.speed * unit, message.top_speed * unit
    if not math.isfinite(m.stamp + m.station + m.ticket + m.lookahead + m.committed_at) or not (
        abs(m.x) + abs(m.y) <= FURTHEST
    ):
        return "a stamp, position or ticket is not finite"
    if not (
        0 <= speed <= FASTEST
        and 0 < m.hardest_braking * unit <= 50
        and 0 < m.weight <= 100
        and 0 < m.range * unit <= MAX_RANGE
    ):
        return "its speed, braking, weight or range is out of bounds"
    if not (speed <= top_speed <= FASTEST and 0 <= m.stopping_distance * unit < 1e5):
        return "its top speed or stopping distance is out of bounds"
    if (
        len(m.vehicle_id) > MAX_NAME
        or len(m.links) > MAX_LINKS
        or len(m.paths) > 2
        or not 1 <= len(m.path_versions) <= 2
    ):
        return "it is oversized"
    if not _plan_is_sound(m):
        return "its plan or forecast has a wrong size or is not finite"
    if m.reservations is not None and not _sound(
        m.reservations, (min(len(m.reservations), MAX_RESERVATIONS), Reservation.size)
    ):
        return "its reservations are oversized or not finite"
    if not _order_is_sound(m, reader):
        return "its clock, tickets, approach or slots are malformed"
    if (m.turns_back or m.turns or m.wait is not NO_WAIT) and not _waiting_is_sound(m):
        return "its chain of waiting or its turns are malformed"
    link = m.links.get(reader)
    if link is not None:
        if len(link.claims) > MAX_ZONES:
            return "its link is malformed"
        for given, received, _ in link.claims.values():
            if given + received >= MAX_COUNT:
                return "a count is out of bounds"
        if not (m.brief or link.copy is None or _sound(link.copy, (PLAN_POINTS, Copy.size))):
            return "its z, lambda or rho has a wrong size or is not finite"
        if link.stations is not None and not _station_copies_are_sound(link.stations):
            return "its copies of the station are oversized, negative or not finite"
    return ""
