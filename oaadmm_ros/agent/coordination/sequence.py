"""The order with the least weighted delay in one conflict area, by a beam search over whole sequences."""

from typing import NamedTuple

import numpy as np

APART = -1e6  # the gap between two that have no conflict
BEAM = 12  # partial sequences kept at each step
# Both times the largest weight, so that no weight can outbid them.
UNFAIR = 100.0  # cost of each second taken from one who is overdue
IMPOSSIBLE = 1e6  # cost of going before one who must be followed
SAME = 1e-3  # s


class Problem(NamedTuple):
    """Delays are against each vehicle's free run. Matrices are [first, second]."""

    weights: np.ndarray
    arrivals: np.ndarray  # on the free run
    least_delays: np.ndarray
    gaps: np.ndarray  # the second's delay is at least the first's plus this
    fixed: np.ndarray  # the first has to go before the second
    overdue: np.ndarray  # the second has waited too long to be held up by the first


class Schedule(NamedTuple):
    sequence: list[int]
    delays: np.ndarray
    cost: float


def evaluate(problem: Problem, sequence: list[int]) -> Schedule:
    delays, waiting, penalty = problem.least_delays.copy(), np.ones(len(sequence), bool), 0.0
    for first in sequence:
        waiting[first] = False
        added = np.maximum(delays[first] + problem.gaps[first] - delays, 0) * waiting
        penalty += UNFAIR * added.dot(problem.overdue[first]) + IMPOSSIBLE * problem.fixed[waiting, first].sum()
        delays += added
    return Schedule(sequence, delays, float(problem.weights.dot(delays) + penalty * problem.weights.max()))


def _chains(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """`gaps` and `fixed`, carried through every chain of vehicles whose order is fixed."""
    gaps, fixed = np.where(problem.fixed, problem.gaps, APART), problem.fixed.copy()
    for middle in np.flatnonzero(fixed.any(axis=0) & fixed.any(axis=1)).tolist():
        np.maximum(gaps, gaps[:, middle, None] + gaps[middle], out=gaps)
        fixed |= fixed[:, middle, None] & fixed[middle]
    # A cycle binds nobody in it.
    cycle = fixed & fixed.T
    gaps[cycle] = APART
    np.fill_diagonal(gaps, 0.0)
    return gaps, fixed & ~cycle


def search(problem: Problem) -> Schedule:
    """The work is bounded by BEAM and the number of vehicles.

    Each step appends the vehicle that can arrive soonest, one whom that would hold up, or one whom those would hold
    up in turn. Trying everybody would fill the beam with late vehicles. A delay is charged at once to all who are
    behind in the lane, which is what keeps platoons together.
    """
    count, unfair = len(problem.weights), UNFAIR * problem.weights.max()
    chained, fixed = _chains(problem)
    behind, up_to = fixed.astype(float), fixed.T + np.eye(count)
    signature = np.sqrt(np.arange(2.0, count + 2))
    delays, waiting = problem.least_delays[None].copy(), np.ones((1, count), bool)
    penalties, sequences = np.zeros(1), np.zeros((1, count), int)
    for step in range(count):
        free = waiting & (waiting.dot(behind) == 0)
        rows = np.arange(len(delays))
        soonest = np.where(free, problem.arrivals + delays, np.inf).argmin(axis=1)
        concerns = up_to + (waiting[:, None] & (delays[:, :, None] + problem.gaps > delays[:, None] + SAME))
        concerned = (concerns[rows, soonest, None] @ concerns)[:, 0]
        rows, chosen = np.nonzero(free & (concerned.dot(up_to) > 0))

        delays, waiting, sequences, new = delays[rows], waiting[rows], sequences[rows], np.arange(len(rows))
        waiting[new, chosen], sequences[:, step] = False, chosen
        added = np.maximum(delays[new, chosen, None] + problem.gaps[chosen] - delays, 0) * waiting
        penalties = penalties[rows] + unfair * (added * problem.overdue[chosen]).sum(axis=1)
        delays += added
        if len(rows) > 1:
            costs = (delays[:, :, None] + chained).max(axis=1).dot(problem.weights) + penalties
            # Sequences that differ only in vehicles without a conflict would fill the beam.
            _, kept = np.unique((costs + SAME * 1e-3 * waiting.dot(signature)).round(9), return_index=True)
            kept = kept[:BEAM]
            delays, waiting, sequences, penalties = delays[kept], waiting[kept], sequences[kept], penalties[kept]
    return evaluate(problem, sequences[0].tolist())
