"""The vehicles that meet in one conflict area, and the tickets that a search of their order gives them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.coordination.sequence import APART, Problem, evaluate, search
from oaadmm_ros.agent.schedule import Approach, Slot, Tickets

PATIENCE = 10.0  # s: nobody is held up by one who was due so much later
LARGEST_SEARCH = 24  # the latest of a larger group keep their order
LARGEST_GROUP = 64
LEAST_SAVING = 0.1  # s in all, for a change of order
SPACING = 0.1  # s at least between the tickets of two that have a conflict
NEAR_AREA = 5.0  # m by which the station of a headway may miss its area


class Member(NamedTuple):
    approach: Approach
    made_at: float  # on the shared clock
    tickets: Tickets
    weight: float


Key = tuple[int, int]  # a vehicle's incarnation, and the number of its passage
_Gaps = dict[tuple[Key, Key], tuple[float, bool]]  # by leader and follower: the gap, and whether that order is fixed


def _ticket(members: Mapping[int, Member], key: Key) -> tuple[float, Key]:
    member = members[key[0]]
    return member.tickets.at(member.approach.passages[key[1]].exit), key


def _gaps(members: Mapping[int, Member]) -> _Gaps:
    gaps: _Gaps = {}
    for follower, member in members.items():
        for leader, passage, station, time, fixed in member.approach.headways:
            if (other := members.get(leader)) and (
                number := other.approach.passage_near(station, NEAR_AREA)
            ) is not None:
                gap = other.made_at + other.approach.time_to(station) - member.made_at - time
                gaps[(leader, number), (follower, passage)] = gap, fixed
    return gaps


def _connected(start: Key, gaps: _Gaps) -> set[Key]:
    links = defaultdict(list)
    for first, second in gaps:
        links[first].append(second)
        links[second].append(first)
    found, unvisited = {start}, [start]
    while unvisited:
        new = set(links[unvisited.pop()]) - found
        found |= new
        unvisited += new
    return found


def _problem(members: Mapping[int, Member], keys: list[Key], known: _Gaps) -> Problem:
    """`keys` are in the present order."""
    place, rows = {key: number for number, key in enumerate(keys)}, []
    for vehicle, number in keys:
        approach, made_at, _, weight = members[vehicle]
        passage = approach.passages[number]
        rows.append((weight, made_at + approach.time_to(passage.entry), passage.least_delay, made_at + passage.due))
    weights, arrivals, least_delays, dues = np.array(rows).T
    gaps, fixed = np.full((len(keys), len(keys)), APART), np.zeros((len(keys), len(keys)), bool)
    for (leader, follower), (gap, forced) in known.items():
        if leader in place and follower in place:
            first, second = place[leader], place[follower]
            gaps[first, second] = gap
            if forced:
                fixed[first, second] = True
            elif (follower, leader) not in known:
                # The other one will not give up its lead, or has not been heard to say what that would cost.
                fixed[min(first, second), max(first, second)] = True
    return Problem(weights, arrivals, least_delays, gaps, fixed, dues[:, None] > dues + PATIENCE)


def _earliest(problem: Problem, count: int) -> Problem:
    weights, arrivals, least_delays, gaps, fixed, overdue = problem
    part, square = slice(count), (slice(count), slice(count))
    return Problem(weights[part], arrivals[part], least_delays[part], gaps[square], fixed[square], overdue[square])


def reorder(members: Mapping[int, Member], own: Key, clock: float) -> list[tuple[int, Slot]]:
    """A slot for each vehicle in the group of the passage `own`. None, unless that is the first in the group."""
    known = _gaps(members)
    keys = sorted(_connected(own, known), key=lambda key: _ticket(members, key))[:LARGEST_GROUP]
    if keys[0] != own or len(keys) == 1:
        return []
    problem, present = _problem(members, keys, known), list(range(len(keys)))
    found = search(_earliest(problem, LARGEST_SEARCH)).sequence + present[LARGEST_SEARCH:]
    best = evaluate(problem, present)
    if found != present and (other := evaluate(problem, found)).cost < best.cost - LEAST_SAVING * problem.weights.min():
        best = other

    meets = (problem.gaps > APART) | (problem.gaps.T > APART)
    tickets, waiting, slots = problem.arrivals + best.delays, np.ones(len(keys), bool), []
    for first in best.sequence:
        waiting[first] = False
        np.maximum(tickets, tickets[first] + SPACING, out=tickets, where=meets[first] & waiting)
        vehicle, number = keys[first]
        passage = members[vehicle].approach.passages[number]
        slots.append((vehicle, Slot((passage.entry + passage.exit) / 2, tickets.item(first), clock)))
    return slots
