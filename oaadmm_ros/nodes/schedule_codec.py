"""Between the passing order's values and msg/Schedule.msg."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.schedule import Approach, Headway, Passage, Slot, Tickets


def _flat(rows: Iterable[Sequence[float]]) -> array:
    return array("d", chain.from_iterable(rows))


def _rows(values: array, columns: int) -> list[list[float]]:
    return np.array(values).reshape(-1, columns).tolist()


def fill_schedule(message: msg.Schedule, m: Negotiation, with_tickets: bool = True) -> msg.Schedule:
    message.clock, message.goal = m.clock, m.goal
    if with_tickets:
        message.ticket_stations, message.tickets = array("d", m.tickets.stations), array("d", m.tickets.values)
    if approach := m.approach:
        message.free_start, message.passages = approach.free_run.item(0), _flat(approach.passages)
        message.free_run = array("f", (approach.free_run - message.free_start).tolist())
        message.leaders = array("Q", [headway.leader for headway in approach.headways])
        message.headways = _flat(headway[1:] for headway in approach.headways)
    if m.slots:
        message.slot_holders = array("Q", [holder for holder, slots in m.slots.items() for _ in slots])
        message.slots = _flat(chain.from_iterable(m.slots.values()))
    return message


def _approach(message: msg.Schedule) -> Approach:
    if not np.isfinite(message.headways).all():
        raise ValueError("its headways are not finite")
    rows = zip(message.leaders, _rows(message.headways, len(Headway._fields) - 1), strict=True)
    headways = [
        Headway(leader, int(passage), station, time, bool(fixed)) for leader, (passage, station, time, fixed) in rows
    ]
    passages = [Passage(*row) for row in _rows(message.passages, len(Passage._fields))]
    return Approach(np.array(message.free_run, float) + message.free_start, passages, headways)


def schedule_from_ros(message: msg.Schedule) -> dict[str, Any]:
    """The fields of a Negotiation that it holds. Raises ValueError if its arrays do not fit together."""
    slots: dict[int, list[Slot]] = {}
    if message.slot_holders or message.slots:
        for holder, row in zip(message.slot_holders, _rows(message.slots, len(Slot._fields)), strict=True):
            slots.setdefault(holder, []).append(Slot(*row))
    return {
        "clock": message.clock,
        "goal": message.goal,
        "tickets": Tickets(message.ticket_stations.tolist(), message.tickets.tolist()),
        "approach": _approach(message) if message.free_run else None,
        "slots": slots,
    }
