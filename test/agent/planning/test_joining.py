"""A robot that stands near its route, and faces any way, gets onto it."""

import math

import pytest
from floor_plans import pose
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive

from oaadmm_ros.bench.scenes.floors import ROBOT


def from_beside_a_bend(start, angle, **keys):
    route = [[-2, 0], [0, 0], [2 * math.cos(angle), 2 * math.sin(angle)]]
    return Drive([{"id": "a", "start": pose(*start), "route": route, "stop_at_goal": True} | ROBOT | keys], timeout=30)


@pytest.mark.parametrize("start", [(0.3, -0.2, math.pi / 2), (0.15, -0.5, math.pi / 2)])
def test_one_turn_is_enough_outside_a_tight_bend(start):
    from_beside_a_bend(start, math.pi / 2).assert_clean()


def test_one_that_cannot_back_along_its_route_turns_round():
    drive = from_beside_a_bend((-0.11, -0.26, 2.84), -0.68).assert_clean()
    assert min(state.speed for state in drive.states("a")) == 0


def test_one_that_starts_far_outside_a_bend_keeps_to_its_path():
    drive = from_beside_a_bend((0.42, -0.29, -0.56), 1.79, corridor=0.3, max_reverse_speed=0).assert_clean()
    assert drive.result["strays"]["a"] < ROBOT["tracking_error"] / 2


@settings(max_examples=8)
@given(
    st.tuples(st.floats(-0.6, 0.3), st.floats(-0.3, 0.3), st.floats(-math.pi, math.pi)),
    st.floats(0.5, 1.7),
    st.sampled_from([0.1, 0.3, 0.65]),
    st.sampled_from([0, 0.3]),
)
def test_it_arrives_from_any_pose_near_a_bend(start, angle, corridor, reverse):
    from_beside_a_bend(start, angle, corridor=corridor, max_reverse_speed=reverse).assert_clean()
