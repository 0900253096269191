"""The invariant of docs/safety.md, under message schedules that Hypothesis chooses."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from support import Drive, on_junction

from oaadmm_ros.agent.braking import LeastProgress, Motion
from oaadmm_ros.agent.claims import Claim
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.road.junction import ARMS, TURNS
from oaadmm_ros.road.zones import Stairs

sides = st.integers(0, 1)


class TwoClaims(RuleBasedStateMachine):
    """Any message ever sent may arrive at any time, any number of times, or never."""

    def __init__(self):
        super().__init__()
        self.claims, self.sent = [Claim(None, 0), Claim(None, 0)], [[], []]

    @rule(side=sides)
    def give_way(self, side):
        if not self.claims[side].follows:
            self.claims[side].give()

    @rule(side=sides)
    def send(self, side):
        self.sent[side].append((self.claims[side].given, self.claims[side].received, False))

    @precondition(lambda self: any(self.sent))
    @rule(side=sides, choice=st.integers(0, 99))
    def deliver(self, side, choice):
        if self.sent[side]:
            self.claims[1 - side].hear(*self.sent[side][-1 - choice % len(self.sent[side])])

    @invariant()
    def whoever_leads_has_a_follower(self):
        assert all(other.follows for own, other in itertools.permutations(self.claims) if own.leads)


test_the_right_of_way_is_never_held_twice = TwoClaims.TestCase
test_the_right_of_way_is_never_held_twice.settings = settings(max_examples=100, stateful_step_count=40)

speeds = st.floats(0, 14)


@settings(max_examples=200)
@given(speeds, speeds, st.floats(0, 30), st.floats(-4, 2.25), st.floats(0, 1))
def test_the_braking_check_agrees_with_playing_both_stops_out(speed, leader_speed, gap, wanted, silence):
    stairs = Stairs(gap + np.arange(0, 60, 0.5), np.arange(0.5, 60.5, 0.5))
    reach, leader = Motion(0.0, speed, 0.0, Parameters()).after(wanted), LeastProgress(0.0, leader_speed, 4.05, silence)
    times = np.arange(0, 5, 0.004)
    own_speeds = np.maximum(
        np.maximum(speed + wanted * np.minimum(times, 0.1), 0) - 3.95 * np.maximum(times - 0.1, 0), 0
    )
    own = np.cumsum(own_speeds) * 0.004
    braked = np.minimum(times + silence, leader_speed / 4.05)
    overshoot = (own - gap - (leader_speed * braked - 4.05 * braked**2 / 2) // 0.5 * 0.5).max()
    assert overshoot < 0.12 if reach.can_follow(stairs, leader) else overshoot > -0.12


# For each message in turn, the delays in periods of its copies: none is a loss, several are repeats.
fates = st.lists(st.lists(st.sampled_from([0, 0, 1, 3, 8, 25, 60]), max_size=2), min_size=1, max_size=60)
spans = st.tuples(st.floats(0.3, 5), st.floats(0, 3))


@settings(max_examples=20)
@given(st.lists(st.sampled_from(TURNS), min_size=2, max_size=4), fates, spans, spans)
def test_whole_agents_keep_the_invariant_under_any_schedule(turns, schedule, deaf, stalled):
    """Sensors are off, so only the protocol keeps the vehicles apart. The faults end after eight seconds."""
    next_fate, in_flight = itertools.cycle(schedule), []

    def meddle(simulation, name, turn):
        agents = [player.agent for other, player in simulation.players.items() if other in simulation.world.bodies]
        held = [
            c.key
            for a in agents
            for d in a.dealings.values()
            for claims in d.claims.values()
            for c in claims
            if c.leads
        ]
        assert len(held) == len(set(held))
        for message in turn.sent:
            faulty = 0.06 < turn.stamp < 8
            in_flight.extend(
                (turn.stamp + 0.05 * delay, name, message) for delay in (next(next_fate) if faulty else [0])
            )
        due = [entry for entry in in_flight if entry[1] == name and entry[0] <= turn.stamp]
        in_flight[:] = [entry for entry in in_flight if not (entry[1] == name and entry[0] <= turn.stamp)]
        if name == "south" and 0 < turn.stamp - stalled[0] < stalled[1]:
            return None
        return turn._replace(
            sent=[] if name == "east" and 0 < turn.stamp - deaf[0] < deaf[1] else [entry[2] for entry in due]
        )

    vehicles = [on_junction(arm, arm, turn, entry=18, exit=12, speed=6) for arm, turn in zip(ARMS, turns, strict=False)]
    Drive(vehicles, meddle, sensor_range=0).assert_clean()
