"""The invariant of docs/safety.md, under message schedules that Hypothesis chooses."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from support import Drive, along, on_junction

from oaadmm_ros.agent.motion import InFlight, LeastProgress, Motion
from oaadmm_ros.agent.safety.right_of_way import RightOfWay, Role
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.junction import ARMS, TURNS
from oaadmm_ros.road.zones import YieldBoundary

sides = st.integers(0, 1)


class TwoSides(RuleBasedStateMachine):
    """Any message ever sent may arrive at any time, any number of times, or never."""

    def __init__(self):
        super().__init__()
        self.rights, self.sent = [RightOfWay(None, 0, Role.OPEN) for _ in range(2)], [[], []]

    @rule(side=sides)
    def give_way(self, side):
        if not self.rights[side].yields:
            self.rights[side].give_way()

    @rule(side=sides)
    def send(self, side):
        self.sent[side].append((self.rights[side].given, self.rights[side].received))

    @precondition(lambda self: any(self.sent))
    @rule(side=sides, choice=st.integers(0, 99))
    def deliver(self, side, choice):
        if self.sent[side]:
            self.rights[1 - side].hear(*self.sent[side][-1 - choice % len(self.sent[side])])

    @invariant()
    def whoever_leads_has_a_follower(self):
        assert all(other.yields for own, other in itertools.permutations(self.rights) if own.leads)

    @invariant()
    def the_role_is_what_the_counts_say(self):
        assert all((r.leads, r.yields) == (r.received > r.given, r.given > r.received) for r in self.rights)


test_the_right_of_way_is_never_held_twice = TwoSides.TestCase
test_the_right_of_way_is_never_held_twice.settings = settings(max_examples=100, stateful_step_count=40)

STEPS = {
    "in force": RightOfWay.come_into_force,
    "ahead": RightOfWay.stay_ahead,
    "give": RightOfWay.give_way,
    "granted": lambda right: right.hear(right.received + 1, 0),
    "reminded": lambda right: right.hear(0, right.given + 1),
}


@pytest.mark.parametrize(
    ("steps", "role"),
    [
        ("", Role.OFFERED),
        ("in force", Role.OPEN),
        ("ahead", Role.OFFERED),
        ("in force, ahead", Role.AHEAD),
        ("in force, ahead, in force", Role.AHEAD),
        ("in force, ahead, granted", Role.LEADS),
        ("give, in force", Role.YIELDS),
        ("in force, give, ahead", Role.YIELDS),
        ("in force, granted, give", Role.YIELDS),
        ("in force, give, granted", Role.OPEN),
        ("in force, give, granted, ahead", Role.OPEN),
        ("in force, give, granted, granted", Role.LEADS),
        ("in force, ahead, reminded", Role.OPEN),
    ],
)
def test_the_transitions_are_the_rules_of_the_manual(steps, role):
    right = RightOfWay(None, 0)
    for step in filter(None, steps.split(", ")):
        STEPS[step](right)
    assert right.role is role


def test_a_forgotten_promise_is_withdrawn_on_both_sides():
    forgetful, other = RightOfWay(None, 0, Role.OPEN), RightOfWay(None, 0, Role.LEADS, given=0, received=1)
    forgetful.hear(other.given, other.received)
    other.hear(forgetful.given, forgetful.received)
    assert forgetful.role is other.role is Role.OPEN


speeds = st.floats(0, 14)


@settings(max_examples=200)
@given(speeds, speeds, st.floats(0, 30), st.floats(-4, 2.25), st.floats(0, 1))
def test_the_braking_check_agrees_with_playing_both_stops_out(speed, leader_speed, gap, wanted, silence):
    boundary = YieldBoundary(gap + np.arange(0, 60, 0.5), np.arange(0.5, 60.5, 0.5))
    reach, leader = (
        Motion(0.0, speed, InFlight(), Parameters()).after(wanted),
        LeastProgress(0.0, leader_speed, 4.05, silence),
    )
    times = np.arange(0, 5, 0.004)
    own_speeds = np.maximum(
        np.maximum(speed + (wanted + abs(wanted) / 80) * np.minimum(times, 0.1), 0) - 3.95 * np.maximum(times - 0.1, 0),
        0,
    )
    own = np.cumsum(own_speeds) * 0.004
    braked = np.minimum(times + silence, leader_speed / 4.05)
    overshoot = (own - gap - (leader_speed * braked - 4.05 * braked**2 / 2) // 0.5 * 0.5).max()
    assert overshoot < 0.12 if reach.can_follow(boundary, leader) else overshoot > -0.12


# For each message in turn, the delays in periods of its copies: none is a loss, several are repeats.
fates = st.lists(st.lists(st.sampled_from([0, 0, 1, 3, 8, 25, 60]), max_size=2), min_size=1, max_size=60)
spans = st.tuples(st.floats(0.3, 5), st.floats(0, 3))


def by_schedule(schedule, since, until):
    """Returns a function that gives a turn the messages that the schedule lets arrive by then."""
    next_fate, in_flight = itertools.cycle(schedule), []

    def deliver(name, turn):
        for message in turn.sent:
            delays = next(next_fate) if since < turn.stamp < until else [0]
            in_flight.extend((turn.stamp + 0.05 * delay, name, message) for delay in delays)
        due = [entry for entry in in_flight if entry[1] == name and entry[0] <= turn.stamp]
        in_flight[:] = [entry for entry in in_flight if not (entry[1] == name and entry[0] <= turn.stamp)]
        return turn._replace(sent=[entry[2] for entry in due])

    return deliver


@settings(max_examples=20)
@given(st.lists(st.sampled_from(TURNS), min_size=2, max_size=4), fates, spans, spans)
def test_whole_agents_keep_the_invariant_under_any_schedule(turns, schedule, deaf, stalled):
    """Sensors are off, so only the protocol keeps the vehicles apart. The faults end after eight seconds."""
    deliver = by_schedule(schedule, 0.06, 8)

    def meddle(_, name, turn):
        turn = deliver(name, turn)
        if name == "south" and 0 < turn.stamp - stalled[0] < stalled[1]:
            return None
        return turn._replace(sent=[]) if name == "east" and 0 < turn.stamp - deaf[0] < deaf[1] else turn

    vehicles = [on_junction(arm, arm, turn, entry=18, exit=12, speed=6) for arm, turn in zip(ARMS, turns, strict=False)]
    Drive(vehicles, meddle, sensor_range=0).assert_clean()


MEETINGS = {
    "crossing": [along("a", (-36, 0), (9, 0)), along("b", (0, -36), (0, 9))],
    "head-on": [along("a", (-27, 0), (20, 0)), along("b", (27, 0), (-20, 0))],
    "catching up": [along("a", (-52, 0), (20, 0), speed=9), along("b", (0, 0), (20, 0), speed=1.5)],
}


@settings(max_examples=20)
@given(st.sampled_from(list(MEETINGS)), fates, st.floats(0, 1.5), st.sampled_from("ab"))
@pytest.mark.long
def test_they_keep_it_with_faults_on_the_first_messages_too(meeting, schedule, deaf_for, deaf):
    """They drive into range, and for two of their three seconds of `contact_time` anything may happen to a message."""
    deliver = by_schedule(schedule, -1, 2.5)

    def meddle(_, name, turn):
        turn = deliver(name, turn)
        return turn._replace(sent=[]) if name == deaf and turn.stamp < deaf_for else turn

    Drive(
        MEETINGS[meeting], meddle, sensor_range=0, parameters={"range": 50, "contact_time": 3, "corridor": 1.6}
    ).assert_clean()
