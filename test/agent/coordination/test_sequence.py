"""The search of an order, and the tickets that carry one."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oaadmm_ros.agent.coordination.ranking import trim
from oaadmm_ros.agent.coordination.sequence import APART, Problem, evaluate, search
from oaadmm_ros.agent.schedule import EARLIEST, LAST, MAX_STEPS, Tickets


def junction(lanes, arrivals, crosses, weights=None, dues=None):
    """Vehicles in one lane keep their order, 0.5 s apart. Those whose lanes cross need 2 s."""
    lanes, arrivals = np.array(lanes), np.array(arrivals, float)
    ahead = arrivals[:, None] - arrivals
    fixed = (lanes[:, None] == lanes) & (np.argsort(np.argsort(arrivals))[:, None] < np.argsort(np.argsort(arrivals)))
    crossing = np.array([[a != b and crosses(min(a, b), max(a, b)) for b in lanes] for a in lanes])
    gaps = np.where(fixed, ahead + 0.5, np.where(crossing, ahead + 2, APART))
    dues = arrivals if dues is None else np.array(dues)
    weights = np.ones(len(lanes)) if weights is None else np.array(weights, float)
    return Problem(weights, arrivals, 0 * arrivals, gaps, fixed, dues[:, None] > dues + 10)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.floats(0, 6), st.sampled_from([0.5, 1, 3])), min_size=1, max_size=6),
    st.sets(st.sampled_from(list(itertools.combinations(range(4), 2)))),
)
def test_no_sequence_of_a_small_group_is_better(vehicles, crossings):
    lanes, arrivals, weights = zip(*vehicles, strict=True)
    problem = junction(lanes, arrivals, lambda *pair: pair in crossings, weights)
    best = min(evaluate(problem, list(order)).cost for order in itertools.permutations(range(len(lanes))))
    assert search(problem).cost == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("arrivals", list(itertools.permutations([0, 0.01, 0.02])))
def test_three_in_a_chain_take_the_cheap_way_round_whoever_is_a_hair_ahead(arrivals):
    """Left turns from neighbouring arms cross early on one path and late on the other."""
    problem = junction([0, 1, 2], arrivals, lambda first, second: second == first + 1)
    problem.gaps[[0, 1], [1, 2]] = 0.5
    assert search(problem).sequence == [0, 1, 2]


def test_a_platoon_goes_as_one_where_no_single_swap_would_help():
    problem = junction([0, 1, 0, 1, 0, 1], [0, 0.1, 0.5, 0.6, 1, 1.1], lambda *_: True)
    assert search(problem).sequence == [0, 2, 4, 1, 3, 5]


def test_one_that_is_overdue_is_not_held_up_by_heavier_newcomers():
    scene = [0, 1, 1], [0.2, 0, 0.5], lambda *_: True, [1, 20, 20]
    assert search(junction(*scene)).sequence == [1, 2, 0]
    assert search(junction(*scene, dues=[-11, 0, 0.5])).sequence == [0, 1, 2]


def test_demands_that_contradict_each_other_still_give_a_sequence():
    problem = junction([0, 1, 2, 3], [0, 1, 2, 3], lambda *_: True)
    problem.fixed[[0, 1, 2], [1, 2, 0]] = True
    assert sorted(search(problem).sequence) == [0, 1, 2, 3]


steps = st.lists(st.tuples(st.integers(0, 200), st.integers(0, 500)), max_size=30)


def tickets_of(bounds):
    tickets = Tickets()
    for station, value in bounds:
        tickets.raise_from(station, value)
    return tickets


@given(steps, st.integers(-1, 201))
def test_a_ticket_is_the_highest_that_applies_by_then(bounds, station):
    tickets = tickets_of(bounds)
    assert tickets.at(station) == max((value for start, value in bounds if start <= station), default=EARLIEST)
    assert (tickets.stations, tickets.values) == (sorted(set(tickets.stations)), sorted(set(tickets.values)))


def test_tickets_are_shortened_for_sending_only_by_raising_them():
    bounds = [(station, station) for station in range(200)]
    whole, sent = tickets_of(bounds), tickets_of(bounds)
    trim(sent, 10, 150, 0.0, 160)
    assert len(sent.stations) == len(sent.values) == MAX_STEPS
    assert all(sent.at(station) >= whole.at(station) for station in range(10, 160))
    assert sent.at(150) == LAST
