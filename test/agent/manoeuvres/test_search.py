"""The search by itself: what it finds can be driven, and it takes a bounded, repeatable number of steps."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support import curve, rectangle

from oaadmm_ros.agent.manoeuvres import search as searching
from oaadmm_ros.agent.manoeuvres.bodies import standing_objects
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.motion import InFlight, Motion
from oaadmm_ros.agent.perception.prediction import Track
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.line import drivable_line
from oaadmm_ros.road.route import Route

VEHICLE = Parameters(corridor=4, stop_at_goal=False)


def way_past(curvature, places, speed=0.0):
    """Returns the path or None, the leg, the bodies, and the periods taken."""
    leg = drivable_line(Route(curve((55, curvature))), VEHICLE)
    first = round(leg.sample_at(leg.start))
    paths = PathManager(leg, State(*leg.poses[first], speed), VEHICLE)
    boxes = [(*leg.offset_points(first + round(2 * s), np.array([left]))[0], yaw, 1.5, 0.8) for s, left, yaw in places]
    tracks = [Track(x, y, yaw, 0.0, 0.0, 3.0, 1.6, np.nan) for x, y, yaw, *_ in boxes]
    situation = Situation(0, 0, 0, 0, None, Motion(paths.station, speed, InFlight(), VEHICLE), None, None, True)
    root, bodies = paths.index + 4 if speed else 0, standing_objects(tracks, paths.pose, VEHICLE)
    search, periods = (
        searching.search(paths, situation, VEHICLE, searching.Aim(200, any_way=not speed), bodies, root),
        0,
    )
    try:
        while True:
            periods += next(search) is None
    except StopIteration as end:
        way = end.value
    found = way and (paths.along(way.line, 200) if speed else paths.manoeuvre(way.line, 0).reference)
    return found, leg, boxes, periods


bends, speeds = st.floats(-0.08, 0.08), st.sampled_from((0.0, 3.0))


@settings(max_examples=30)
@given(bends, st.tuples(st.floats(11, 30), st.floats(-1, 1), st.floats(0, 3)), speeds)
def test_a_way_past_one_body_can_be_steered_and_keeps_clear_inside_the_corridor(curvature, place, speed):
    found, leg, (box,), _ = way_past(curvature, [place], speed)
    poses = found.path.boxes[found.path.stations <= found.goal]
    assert found.steerable
    assert min(rectangle(*pose).distance(rectangle(*box)) for pose in poses) > 0.25
    assert np.linalg.norm(poses[:, None, :2] - leg.points, axis=2).min(axis=1).max() < 4.1
    assert abs(found.lefts[len(poses) - 1]) < 0.3


@settings(max_examples=20)
@given(bends, st.lists(st.tuples(st.floats(7, 30), st.floats(-3, 3), st.floats(0, 3)), min_size=2, max_size=6), speeds)
def test_among_any_bodies_it_ends_in_time_and_with_the_same_answer(curvature, places, speed):
    (first, *_, periods), (second, *_) = (way_past(curvature, places, speed) for _ in range(2))
    assert periods <= (searching.PERIODS_UNDER_WAY if speed else searching.PERIODS_AT_REST)
    assert first is second is None or np.array_equal(first.path.poses, second.path.poses)


def test_a_wall_is_seen_for_one_at_once():
    found, *_, periods = way_past(0, [(20, left, np.pi / 2) for left in (-3, 0, 3)], speed=3.0)
    assert (found, periods) == (None, 0)


def test_a_way_past_the_first_body_is_taken_although_a_wall_follows():
    found, _, (box, *_), _ = way_past(0, [(12, 0, 0), *((45, left, np.pi / 2) for left in (-3, 0, 3))], speed=3.0)
    assert min(rectangle(*pose).distance(rectangle(*box)) for pose in found.path.boxes) > 0.25
