"""CommonRoad files, as maps and as scenarios."""

import math

import pytest
from small_maps import commonroad, problem, rectangle, state
from support import summary_of, trace_of

from oaadmm_ros.cli import main
from oaadmm_ros.road.maps.formats import map_from_text

pytest.importorskip("commonroad")
NORTH = math.pi / 2
GOING_EAST = problem(11, (-25, 0.4, 0.05, 8), rectangle(4, 3, (30, 0)))


def sim(tmp_path, text):
    (tmp_path / "scene.xml").write_text(text, encoding="utf-16")
    return main(["sim", str(tmp_path / "scene.xml"), "--out", str(tmp_path / "out")])


def test_as_a_map_although_its_intersections_reuse_ids():
    crossing = '<intersection id="1"><incoming id="1"><incomingLanelet ref="1"/><successorsStraight ref="2"/>'
    crossing += "</incoming></intersection>"
    route = map_from_text(commonroad(crossing)).route((-20, 1), (40, 0))
    assert (route.length, route.junctions[0][0], route.speed_limits[-1]) == pytest.approx((60, 40, 6))


def test_planning_problems_cooperate_and_obstacles_do_what_was_recorded(tmp_path):
    walked = [(step, 15, -5 + min(step, 20) * 0.1 + max(step - 30, 0) * 0.2, NORTH, 1) for step in range(5, 70)]
    trajectory = "".join(state("state", *row) for row in walked[1:])
    obstacles = (
        f'<staticObstacle id="20"><type>parkedVehicle</type><shape>{rectangle(4, 2)}</shape>'
        f"{state('initialState', 0, -10, 4, 0, 0)}</staticObstacle>",
        '<dynamicObstacle id="21"><type>pedestrian</type><shape><circle><radius>0.4</radius></circle></shape>'
        f"{state('initialState', *walked[0])}<trajectory>{trajectory}</trajectory></dynamicObstacle>",
    )
    going_north = problem(12, (0, -25, NORTH, 8), "")
    assert sim(tmp_path, commonroad(*obstacles, GOING_EAST, going_north)) == 0
    trips = {
        name: [row for row in trace_of(tmp_path / "out") if row["id"] == name] for name in ("11", "12", "20", "21")
    }
    assert [trips["11"][0][key] for key in ("x", "y", "speed")] == pytest.approx([-25, 0.4, 8], abs=0.05)
    assert (trips["11"][-1]["x"], trips["12"][-1]["y"]) == pytest.approx((30, 7), abs=1)
    assert {(row["x"], row["y"]) for row in trips["20"]} == {(-10, 4)}
    seen = {round(row["t"] * 10, 3): row["y"] for row in trips["21"]}
    assert [seen[step] for step, *_ in walked[:-1]] == pytest.approx([y for _, _, y, *_ in walked[:-1]], abs=0.01)
    assert summary_of(tmp_path / "out")["min_gap"] > 0.2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (commonroad(), "it has no planning problem"),
        (commonroad(GOING_EAST).replace("2020a", "2017a"), "CommonRoad version '2017a' is not supported"),
        (commonroad(GOING_EAST).replace("leftBound", "bound"), "not a usable CommonRoad file"),
        (
            commonroad(problem(11, (-25, 0, 0, 8), '<lanelet ref="3"/>')).replace("<y>-30</y>", "<y>9</y>"),
            "problem 11: its goal cannot",
        ),
        ("<OpenDRIVE/>", "name it as the `map`"),
    ],
    ids=range(5),
)
def test_what_cannot_run_exits_2_with_the_cause(tmp_path, capsys, text, cause):
    assert (sim(tmp_path, text), cause in capsys.readouterr().err) == (2, True)
