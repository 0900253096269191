"""The safety layer stands alone: it needs none of the other layers, and keeps vehicles apart whatever they do."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import Drive, along, crossing, rectangle

from oaadmm_ros.agent.coordination.negotiated import NegotiatedCoordination
from oaadmm_ros.agent.planning.mission import Mission
from oaadmm_ros.agent.planning.reference_path import OVERRUN
from oaadmm_ros.agent.safety.parting import SLACK, lets_stand
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.road.smoothing import SPACING
from oaadmm_ros.road.zones import find_zones


def test_it_imports_nothing_that_it_has_to_distrust(tmp_path):
    code = """
import importlib, pkgutil, sys, oaadmm_ros.agent.safety as safety
for module in pkgutil.iter_modules(safety.__path__, safety.__name__ + "."):
    importlib.import_module(module.name)
print(*{name.split(".")[2] for name in sys.modules if name.startswith("oaadmm_ros.agent.")})
"""
    loaded = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert set(loaded.stdout.split()) == {"safety", "comms", "values", "messages", "motion", "schedule"}


def test_a_coordination_that_passes_on_no_constraint_causes_no_contact(monkeypatch):
    monkeypatch.setattr(NegotiatedCoordination, "constraints", lambda *_: [])
    drive = Drive(crossing(), sensor_range=0).assert_clean(gap=0.15)
    assert max(ride["overruled"] for ride in drive.result["rides"].values()) > 0


def test_a_coordination_that_always_asks_for_the_new_path_causes_no_contact(monkeypatch):
    monkeypatch.setattr(NegotiatedCoordination, "is_ready_for", lambda *_: True)
    cars = [along("a", (-30, 0), (30, 0), corridor=2), along("b", (30, 0), (-30, 0), corridor=2)]
    Drive(cars, network={"latency": 0.3, "loss": 0.3}, sensor_range=0).assert_clean(gap=0.15)


def path_from(x, y, yaw, curvature=0.0):
    yaws = yaw + curvature * np.arange(30) / 2
    points = complex(x, y) + np.append(0, np.cumsum(np.exp(1j * (yaws[1:] + yaws[:-1]) / 2))) / 2
    return Path.through(np.column_stack((points.real, points.imag, yaws)), 1, 0.0, 3.7, 1.8, 0.2)


@settings(max_examples=150)
@given(st.floats(-4.5, 4.5), st.floats(-3, 3), st.floats(-3.2, 3.2), st.floats(-0.2, 0.2))
def test_whoever_is_let_past_comes_no_closer_than_it_was_or_than_the_margins(x, y, yaw, curvature):
    own, other = path_from(0, 0, 0), path_from(x, y, yaw, curvature)
    found = [rectangle(*box).distance(rectangle(*own.boxes[0])) for box in other.boxes]
    if all(lets_stand(zone, own, other, 0.0, 0.0) for zone in find_zones(own, other)):
        assert min(found) >= min(found[0] - SLACK, 0.4) - 1e-3


@settings(max_examples=60)
@given(st.floats(-3.2, 3.2), st.floats(-3.2, 3.2), st.floats(-0.2, 0.2), st.floats(0, 0.4), st.floats(0.03, 0.4))
@example(-0.75, 0.42, 0.19, 0.17, 0.34)
@example(2.9, -2.67, -0.08, 0.17, 0.34)
def test_whoever_is_let_past_comes_no_closer_wherever_it_truly_stands(way, yaw, curvature, gap, error):
    own, places = path_from(0, 0, 0), np.arange(1.8, 5, 0.02)[:, None] * (np.cos(way), np.sin(way))
    apart = gaps(boxes_at(np.insert(places, 2, yaw, axis=1), 3.7, 1.8), own.boxes[0])
    other = path_from(*places[np.argmax(apart > gap)], yaw, curvature)
    if all(lets_stand(zone, own, other, 0.0, 0.0) for zone in find_zones(own, other)):
        passing = [rectangle(*other.pose_at(station), 1.85, 0.9) for station in np.arange(30) / 10]
        near = [body for body in passing if body.distance(rectangle(*own.boxes[0])) < 0.4]
        for angle in np.linspace(0, 6.2, 9):
            truly = rectangle(error * np.cos(angle), error * np.sin(angle), *own.boxes[0, 2:])
            assert all(body.distance(truly) >= passing[0].distance(truly) - SLACK - 0.005 for body in near)


@pytest.mark.parametrize(
    ("place", "allowed"), [((3.8, 0, 0), True), ((-3.8, 0, np.pi), True), ((0, 1.9, 0), False), ((-3.8, 0, 0), False)]
)
def test_driving_away_is_allowed_and_neither_sliding_along_nor_closing_in(place, allowed):
    own, other = path_from(0, 0, 0), path_from(*place)
    assert [lets_stand(zone, own, other, 0.0, 0.0) for zone in find_zones(own, other)] == [allowed]


@pytest.mark.parametrize("sensor_range", [0, 80])
def test_two_that_stand_nose_to_nose_within_their_margins_part(sensor_range):
    keys = {"initial_speed": 0, "corridor": 4, "max_reverse_speed": 1}
    cars = [along("a", (0, 0), (25, 0), **keys), along("b", (3.8, 0), (-20, 0), **keys)]
    Drive(cars, sensor_range=sensor_range).assert_clean(gap=3.8 - 3.705 - 0.001)


def test_a_planner_that_forgets_to_stop_is_stopped_before_its_path_ends(monkeypatch):
    monkeypatch.setattr(Mission, "constraints", lambda *_: [])
    drive = Drive([along("a", (0, 0), (20, 0), stop_at_goal=True)], timeout=12)
    assert drive.states("a")[-1].speed < STANDSTILL
    assert 20 < drive.states("a")[-1].x < 20 + OVERRUN + SPACING
