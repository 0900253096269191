"""The monitor finds faults that are planted in the agent or in its bounds, also where no contact follows."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, Drive, along, on_junction, rectangle

from oaadmm_ros.agent.safety import first_contact
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.agent.safety.right_of_way import RightOfWay, Role
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.config.document import read_document
from oaadmm_ros.road import zones
from oaadmm_ros.road.path import Path
from oaadmm_ros.sim.monitor.geometry import STEP, SampledPath, overlapping_cells
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.sim.world import World


def found_without_contact(drive):
    assert drive.result["collisions"] == 0
    return {violation["kind"] for violation in drive.result["violations"]}


def test_a_lead_that_is_taken_unasked(monkeypatch):
    monkeypatch.setattr(first_contact, "is_behind_in_lane", lambda *_: True)
    assert "two_leaders" in found_without_contact(
        Drive([along("a", (-30, 0), (30, 0)), along("b", (30, 0), (-30, 0))], timeout=1)
    )


def test_a_lead_that_is_kept_after_giving_way(monkeypatch):
    give_way = RightOfWay.give_way

    def only_in_words(right):
        give_way(right)
        right.role = Role.LEADS

    monkeypatch.setattr(RightOfWay, "give_way", only_in_words)
    vehicles = [on_junction("a", "south"), on_junction("b", "west", entry=40)]
    assert "two_leaders" in found_without_contact(Drive(vehicles))


def test_standing_at_the_start_of_a_path_counted_as_following(monkeypatch):
    monkeypatch.setattr(zones, "OVERHANG", 0.0)
    drive = Drive(**read_document(ROOT / "test/cases/contact/inside_margins.yaml") | {"timeout": 0.8})
    assert "follower_too_close" in found_without_contact(drive)


def test_giving_way_too_late(monkeypatch):
    monkeypatch.setattr(PairConflicts, "can_follow", lambda *_: True)
    in_front, behind = along("b", (0, 0), (40, 0), speed=2), along("a", (-14, 0), (9, 0), speed=2)
    assert "follower_too_close" in found_without_contact(Drive([in_front, behind], timeout=3))


def test_brakes_that_are_weaker_than_declared():
    platoon = [along("a", (30, 0), (130, 0), speed=10), along("b", (0, 0), (130, 0), speed=14)]
    faults = {"mismatch": {"acceleration": 0.4}, "sensor_range": 0, "seed": 0}
    assert found_without_contact(Drive(platoon, **faults)) == set()
    assert "follower_too_close" in found_without_contact(Drive(platoon, parameters={"braking_error": 0}, **faults))


def test_strangers_that_meet_too_fast(monkeypatch):
    monkeypatch.setattr(first_contact, "_speed_to_stop_within_half", lambda *_: math.inf)
    vehicles = [along("a", (-40, 0), (40, 0)), along("b", (40, 0), (-40, 0))]
    fast = [vehicle | {"speed": 14, "initial_speed": 14, "range": 20} for vehicle in vehicles]
    assert "no_follower" in found_without_contact(Drive(fast, sensor_range=0, timeout=1.5))


def test_stray_is_the_true_one_and_not_the_agents_estimate():
    document = {"vehicles": [along("a", (0, 0), (15, 0), (30, 15), tracking_error=0.15)], "noise": {"bias": 0.4}}
    drive = Drive(**document)
    assert found_without_contact(drive) == {"stray"}
    assert not any("off its path" in status.detail for status in drive.statuses("a"))
    assert trial(document, {}).failed


poses = st.tuples(st.floats(-4, 4), st.floats(-4, 4), st.floats(-4, 4))


@settings(max_examples=25)
@given(poses, st.floats(-0.2, 0.2))
def test_its_cells_are_those_in_which_shapely_finds_overlap(start, curvature):
    def path(x, y, yaw, bend):
        yaws = yaw + bend * np.arange(12) / 2
        points = complex(x, y) + np.cumsum(np.exp(1j * yaws)) / 2
        return SampledPath(Path.through(np.column_stack((points.real, points.imag, yaws)), 1, 0.0, 3.0, 1.5, 0.0))

    def bodies(sampled):
        places = zip(sampled.centres, np.angle(sampled.headings), strict=True)
        return [rectangle(centre.real, centre.imag, yaw, 1.5, 0.75) for centre, yaw in places]

    own, other = path(0, 0, 0, 0.1), path(*start, curvature)
    found = {(round(a / STEP), round(b / STEP)) for a, b in zip(*overlapping_cells(own, other), strict=True)}
    other_bodies, first = bodies(other), round(own.stations[0] / STEP)
    for shrink, holds in ((-1e-6, found.issuperset), (1e-6, found.issubset)):
        grown = [body.buffer(shrink) for body in bodies(own)]
        touch = np.array([[body.intersects(theirs) for theirs in other_bodies] for body in grown])
        whole = touch[:-1, :-1] & touch[1:, :-1] & touch[:-1, 1:] & touch[1:, 1:]
        assert holds({(i + first, j + first) for i, j in np.argwhere(whole).tolist()})


@pytest.mark.parametrize("mismatch", [{}, {"dead_time": 0.3, "lag": 0.5, "acceleration": 0.2}])
def test_its_stop_is_the_one_that_the_plant_makes(mismatch):
    world = World(build_scenario({"vehicles": [along("a", (0, 0), (90, 0), speed=12)], "mismatch": mismatch}))
    world.admit()
    car = world.bodies["a"]
    foreseen, bound = car.stopping_profile(0.0)[-1], car.stopping_bound
    while car.speed:
        world.advance()
    assert foreseen == pytest.approx(car.x, abs=0.05)
    assert car.x < bound
