"""Bridges, and the roads under them."""

import csv

import pytest
from support import ROOT, Drive, along, case, parked, write_scenario

from oaadmm_ros.cli import main


def over(height, **keys):
    return along("over", (-22, 0, height), (14, 0, height), **keys)


UNDER = along("under", (0, -22, 0), (0, 14, 0))
FREE = pytest.approx(36 / 5, abs=0.01)


def test_a_car_parked_under_a_bridge_holds_nobody_up():
    assert case("maps/bridge").assert_clean().time_of("over") == pytest.approx(160 / 14, abs=0.01)


@pytest.mark.parametrize(
    "under",
    [UNDER, UNDER | {"cooperative": False}, parked("under", 0, 0), along("under", (14, 0, 0), (-22, 0, 0), corridor=3)],
    ids=["crossing", "only seen", "standing, with no height", "head-on"],
)
def test_nothing_under_it_slows_a_car_or_moves_it_aside(under):
    drive = Drive([over(7, corridor=3), under]).assert_clean()
    assert (drive.time_of("over"), max(abs(state.y) for state in drive.states("over"))) == (
        FREE,
        pytest.approx(0, abs=1e-3),
    )


@pytest.mark.parametrize("cooperative", [True, False])
def test_a_ramp_that_comes_down_conflicts_where_it_is_level(cooperative):
    ramp = along("over", (-42, 0, 7), (-10, 0, 0), (14, 0, 0), cooperative=cooperative)
    drive = Drive([ramp, along("under", (0, -42, 0), (0, 14, 0))]).assert_clean()
    assert max(map(drive.time_of, ("over", "under"))) > 56 / 5 + 0.3


def test_less_than_the_headroom_is_a_conflict_and_can_be_a_contact():
    assert max(map(Drive([over(3.5), UNDER]).assert_clean().time_of, ("over", "under"))) != FREE
    blind = {"cooperative": False}
    assert [Drive([over(z) | blind, UNDER | blind]).result["collisions"] for z in (3.5, 4.5)] == [1, 0]


def test_heights_that_jump_are_not_trusted():
    glitch = along("over", (-22, 0, 0), (-6, 0, 0), (-5, 0, 150), (5, 0, 150), (6, 0, 0), (14, 0, 0))
    assert Drive([glitch, UNDER]).assert_clean().result["min_gap"] < 5


def test_what_stands_under_a_neighbour_is_not_taken_for_it():
    above = along("over", (0, 0, 7), (1, 0, 7), speed=0)
    drive = Drive([above, along("thing", (0, 0, 0), (1, 0, 0), speed=0, cooperative=False), UNDER], timeout=8)
    assert drive.assert_safe().states("under")[-1].y < -2


def test_the_trace_has_a_last_column_z_only_with_heights(tmp_path):
    def last_cells(scenario):
        assert main(["sim", str(scenario), "--out", str(tmp_path / "out")]) == 0
        with (tmp_path / "out" / "trace.csv").open() as file:
            return [row[-1] for row in csv.reader(file)][:3]

    assert last_cells(ROOT / "test/cases/maps/bridge.yaml") == ["z", "0.0000", "7.0000"]
    assert last_cells(write_scenario(tmp_path, [along("a", (0, 0), (5, 0))]))[0] == "speed"


def test_someone_on_a_bridge_is_out_of_reach_also_when_only_remembered():
    def as_on_a_topic(_, name, turn):
        return turn if turn.objects.ids else turn._replace(objects=turn.objects._replace(heights=None))

    walker = along("walker", (14, -3.6, 6), (14, 0, 6), speed=1.5, length=0.5, width=0.5, cooperative=False)
    run = Drive([along("car", (0, 0, 0), (25, 0, 0)), walker], as_on_a_topic).assert_clean()
    assert min(state.speed for state in run.states("car")) > 4.9
