"""Between a brief Negotiation and msg/Brief.msg. What that holds arrives to the last bit."""

import math
from array import array
from bisect import bisect_left, bisect_right
from itertools import accumulate, chain

import numpy as np

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import MAX_LINKS, NO_WAIT, Link, Negotiation
from oaadmm_ros.agent.schedule import Tickets
from oaadmm_ros.native.layouts import Pose, StationCopy
from oaadmm_ros.nodes.codec import SHARED_SCALARS, check_frame, copied, deserialised, path_from_ros, path_to_ros
from oaadmm_ros.nodes.schedule_codec import fill_schedule, schedule_from_ros
from oaadmm_ros.nodes.waiting_codec import fill_waiting, waiting_from_ros

_SCALARS = (*SHARED_SCALARS, "stamp", "clock", "goal")
_STEP_BITS = 16


def brief_to_ros(m: Negotiation, frame: str) -> msg.Brief:
    links, steps = list(m.links.values()), m.forecast[1:] - m.forecast[:-1]
    grain = 2.0 ** (math.frexp(steps.max())[1] - _STEP_BITS)
    claims = [(place, zone, *counts) for place, link in enumerate(links) for zone, counts in link.claims.items()]
    copies = [(place, link.stations) for place, link in enumerate(links) if link.stations is not None]
    return msg.Brief(
        **copied(m, _SCALARS),
        frame_id=frame,
        paths=[msg.WholePath(path=p, route=r, detail=d) for p, r, d in map(path_to_ros, m.paths)],
        yaw=m.plan.item(Pose.yaw),
        path_versions=array("I", m.path_versions),
        forecast_start=m.forecast.item(0),
        forecast_grain=grain,
        forecast_steps=array("H", (steps / grain).astype(np.uint16).tobytes()),
        tickets=array("d", chain.from_iterable(zip(m.tickets.stations, m.tickets.values, strict=True))),
        neighbours=array("Q", m.links),
        heard_paths=array("I", [link.heard_path for link in links]),
        zone_links=array("B", [claim[0] for claim in claims]),
        zones=array("Q", [claim[1] for claim in claims]),
        counts=array("I", [n for *_, given, received, locked in claims for n in (given, 2 * received + locked)]),
        station_links=array("B", [place for place, rows in copies for _ in range(len(rows))]),
        station_copies=array("f", b"".join(rows.tobytes() for _, rows in copies)),
        schedule=[fill_schedule(msg.Schedule(), m, with_tickets=False)] if m.approach or m.slots else [],
        waiting=[fill_waiting(msg.Waiting(), m)] if m.turns or m.wait is not NO_WAIT else [],
    )


def _links(m: msg.Brief, reader: int | None) -> dict[int, Link]:
    neighbours, owners, zones, counts, leaders = m.neighbours, m.zone_links, m.zones, m.counts, m.station_links
    if not (len(m.heard_paths) == len(neighbours) <= MAX_LINKS and len(counts) == 2 * len(owners) == 2 * len(zones)):
        raise ValueError("its links do not fit together")
    if len(m.station_copies) != StationCopy.size * len(leaders):
        raise ValueError("its copies of the station do not match their leaders")
    links = {}
    for place, incarnation in enumerate(neighbours):
        if reader not in (None, incarnation):
            continue
        link = links[incarnation] = Link(m.heard_paths[place])
        for row in range(bisect_left(owners, place), bisect_right(owners, place)):
            received, locked = divmod(counts[2 * row + 1], 2)
            link.claims[zones[row]] = counts[2 * row], received, bool(locked)
        if place in leaders:
            rows = np.frombuffer(m.station_copies, np.float32).reshape(-1, StationCopy.size)
            link.stations = rows[np.frombuffer(leaders, np.uint8) == place]
    return links


def brief_from_bytes(data: bytes, frame: str | None = None, reader: int | None = None) -> Negotiation:
    """As `negotiation_from_bytes`."""
    m = deserialised(data, msg.Brief)
    check_frame(m.frame_id, frame)
    values, tickets = copied(m, _SCALARS), m.tickets.tolist()
    if m.schedule:
        schedule = schedule_from_ros(m.schedule[0])
        values["approach"], values["slots"] = schedule["approach"], schedule["slots"]
    if m.waiting:
        values |= waiting_from_ros(m.waiting[0])
    forecast = array("f", accumulate(map(m.forecast_grain.__mul__, m.forecast_steps), initial=m.forecast_start))
    return Negotiation(
        brief=True,
        regions=frozenset(),
        path_versions=tuple(m.path_versions),
        paths=tuple([path_from_ros(whole.path, whole.route, whole.detail) for whole in m.paths]),
        plan=np.array([(0.0, 0.0, m.yaw)], np.float32),
        forecast=np.frombuffer(forecast, np.float32),
        links=_links(m, reader),
        tickets=Tickets(tickets[::2], tickets[1::2]),
        **values,
    )
