"""Shapes, lines and zones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, Point
from support import rectangle

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.native.layouts import Touch
from oaadmm_ros.road.cells import touch_any
from oaadmm_ros.road.line import drivable_line
from oaadmm_ros.road.path import MAX_POSES, Path
from oaadmm_ros.road.route import Route, interpolate
from oaadmm_ros.road.shapes import boxes_at, gaps, separation
from oaadmm_ros.road.zones import USUAL_TOUCHES, YieldBoundary, find_zones

places, sizes = st.floats(-8, 8), st.floats(0.1, 6)
boxes = st.tuples(places, places, st.floats(-7, 7), sizes, sizes)


@settings(max_examples=300)
@given(boxes, boxes)
def test_gap_matches_shapely(first, second):
    assert max(gaps(np.array(first), np.array(second)), 0) == pytest.approx(
        rectangle(*first).distance(rectangle(*second)), abs=1e-7
    )


@given(boxes, boxes)
def test_distance_between_capsule_axes_matches_shapely(first, second):
    axes = [
        LineString([(x + s * half * np.cos(yaw), y + s * half * np.sin(yaw)) for s in (-1, 1)])
        for x, y, yaw, half, _ in (first, second)
    ]
    assert max(gaps(np.array([*first[:4], 0]), np.array([*second[:4], 0])), 0) == pytest.approx(
        axes[0].distance(axes[1]), abs=1e-7
    )


@given(boxes, boxes)
def test_moving_against_the_normal_by_the_gap_makes_the_boxes_just_touch(first, second):
    gap, *normal = separation(np.array(first), np.array(second))
    moved = np.array(first) - (*np.multiply(gap, normal), 0, 0, 0)
    assert gaps(moved, np.array(second)) == pytest.approx(0, abs=1e-6)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.floats(8, 30), st.floats(-1.2, 1.2)), min_size=1, max_size=5), st.sampled_from([0, 6e6]))
def test_a_line_is_steerable_and_inside_the_corridor(legs, far):
    lengths, turns = np.array(legs).T
    points = np.append(0, np.cumsum(lengths * np.exp(1j * np.cumsum(turns)))) + far
    route = Route(np.column_stack((points.real, points.imag)))
    line = drivable_line(route, Parameters())
    inside = line.points[(line.stations >= line.start) & (line.stations <= line.goal)]
    assert max(LineString(route.points).distance(Point(point)) for point in inside) <= 0.66
    assert np.abs(Parameters().model.steering_along(line.headings, line.yaws, line.stations)).max() < 0.7


@pytest.mark.parametrize("points", [[[0, 0], [30, 0], [0, 0]], [[0, 0], [30, 0], [30, 2], [0, 2]]])
def test_a_turn_that_cannot_be_steered_is_refused_with_its_place(points):
    with pytest.raises(InputError, match=r"cannot steer the turn near \((29|30)\."):
        drivable_line(Route(points), Parameters())


def _arc(x, y, heading, curvature, length):
    yaws = heading + curvature * np.arange(0, 24, 0.5)
    points = complex(x, y) + np.cumsum(0.5 * np.exp(1j * yaws))
    return Path.through(np.column_stack((points.real, points.imag, yaws)), 1, 0.0, length, 1.8, 0.1)


arcs = st.builds(_arc, places, places, st.floats(-4, 4), st.floats(-0.2, 0.2), st.sampled_from([2, 3.7, 12]))


@settings(max_examples=60)
@given(arcs, arcs)
def test_zones_cover_every_pair_of_places_that_is_closer_than_the_margins(own, other):
    stations = np.arange(0, 23.4, 0.13)
    bodies = [boxes_at(interpolate(stations, p.stations, p.boxes[:, :3]), p.length, p.width) for p in (own, other)]
    zones = find_zones(own, other)
    for i, j in np.argwhere(gaps(bodies[0][:, None], bodies[1]) < 0.195)[::11]:
        a, b = stations[i], stations[j] - 1e-9
        assert any(a >= zone.following.hold(b) and b + 2e-9 >= zone.leading.hold(a - 1e-9) for zone in zones)


@settings(max_examples=60)
@given(arcs, arcs)
def test_both_vehicles_find_the_same_zones(own, other):
    mirrored = [(zone.other_cells, zone.own_cells) for zone in find_zones(other, own)]
    assert sorted((zone.own_cells, zone.other_cells) for zone in find_zones(own, other)) == sorted(mirrored)


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=1, max_size=40))
def test_a_boundary_keeps_just_the_pairs_that_no_other_implies(pairs):
    boundary = YieldBoundary.covering(*np.array(pairs).T)
    needed = {p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in pairs)}
    assert list(zip(boundary.hold_list, boundary.release_list, strict=True)) == sorted(needed)


@settings(max_examples=40)
@given(arcs, arcs)
def test_the_search_for_touching_cells_skips_none(own, other):
    found = {int(cell) for zone in find_zones(own, other) for cell in zone.spans[:, Touch.own_cell]}
    assert found == set(np.flatnonzero(touch_any(own.cells, other.cells)).tolist())


def test_two_buses_on_one_long_path_have_one_zone_over_all_of_it():
    path = Path.through(np.arange(MAX_POSES)[:, None] * (0.5, 0, 0), 1, 0.0, 12, 2.5, 0.1)
    (zone,) = find_zones(path, path)
    assert len(zone.spans) > USUAL_TOUCHES
    assert zone.own_cells == zone.other_cells == (0, MAX_POSES - 2)
    assert zone.following.hold(200) == pytest.approx(200 - 12.2, abs=0.6)
