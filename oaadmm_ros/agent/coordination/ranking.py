"""The tickets along the own path. They exceed those of everyone whom the vehicle may have to wait for there."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.coordination.areas import ConflictArea
from oaadmm_ros.agent.planning.constraints import STANDING_GAP
from oaadmm_ros.agent.schedule import LAST, MAX_STEPS, Tickets
from oaadmm_ros.road.zones import ConflictZone

BEHIND = 1e-3  # s: the step to just behind another ticket
LONGEST_QUEUE = 100  # vehicles through which LAST is handed on; in a ring it would otherwise outlive its cause


class Rival(NamedTuple):
    """A neighbour in one zone."""

    neighbour: Neighbour
    zone: ConflictZone

    @property
    def ticket(self) -> float:
        return self.neighbour.message.tickets.at(self.zone.clears[1])


def _follow(tickets: Tickets, rival: Rival) -> None:
    """Wherever the rival may wait, this vehicle may have to wait behind it."""
    message, boundary = rival.neighbour.message, rival.zone.following
    theirs, end = message.tickets, boundary.release_list[-1]
    for station, ticket in zip(theirs.stations, theirs.values, strict=True):
        if (station := max(station, message.station)) >= end or ticket > LAST + LONGEST_QUEUE * BEHIND:
            break
        tickets.raise_from(boundary.hold(station) - STANDING_GAP, ticket + BEHIND)


def rank(
    areas: Sequence[ConflictArea],
    milestones: Sequence[tuple[float, float]],
    leaders: Iterable[Rival],
    undecided: Iterable[Rival],
    station: float,
    blocked_at: float,
    goal: float,
) -> Tickets:
    """`leaders` go first whatever the tickets say, and the `undecided` if theirs is the lower."""
    tickets = Tickets()
    if blocked_at < goal:
        tickets.raise_from(blocked_at, LAST)
    for entry, ticket in milestones:
        tickets.raise_from(entry - STANDING_GAP, ticket)
    for leader in leaders:
        _follow(tickets, leader)
    waiting = sorted(undecided, key=lambda rival: rival.ticket)
    for area in areas:
        line, last = area.entry - STANDING_GAP, min(area.exit + STANDING_GAP + area.spare, goal)
        tickets.raise_from(line, area.ticket)
        # The vehicle enters only if it can leave, so outside the area it needs the ticket of the exit.
        outside, later = station < area.entry and (area.crossing or area.spare > 0), []
        for rival in waiting:
            if rival.zone.entries[0] > area.exit:
                later.append(rival)
            elif rival.ticket < tickets.at(last if outside else rival.zone.clears[0]):
                _follow(tickets, rival)
        if outside:
            tickets.raise_from(line, tickets.at(last))
        waiting = later
    for rival in waiting if milestones else ():
        if rival.ticket < tickets.at(rival.zone.clears[0]):
            _follow(tickets, rival)
    return tickets


def trim(tickets: Tickets, station: float, goal: float, time_to_goal: float, end: float) -> None:
    """Makes them fit to send: from `station` to `end`, with the last place in the order beyond the `goal`.

    Of two that would park in each other's way, the one goes first that has less `time_to_goal`. That counts
    in whole seconds: were it to fall in every period, two who follow this vehicle would each see the own ticket lower.
    """
    if goal < end:
        tickets.raise_from(goal, LAST + BEHIND * min(int(time_to_goal), LONGEST_QUEUE // 2))
    stations, values = tickets.stations, tickets.values
    while len(stations) > 1 and stations[1] <= station:
        del stations[0], values[0]
    while stations and stations[-1] > end:
        del stations[-1], values[-1]
    # Taking a ticket earlier than need be keeps the argument for progress.
    del stations[MAX_STEPS:], values[MAX_STEPS - 1 : -1]
