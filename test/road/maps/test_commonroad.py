"""CommonRoad files, as maps and as scenarios."""

import math

import pytest
from small_maps import commonroad, problem, rectangle, state
from support import summary_of, trace_of

from oaadmm_ros.cli import main
from oaadmm_ros.errors import InputError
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
        (commonroad(GOING_EAST).replace("leftBound", "bound"), "lanelet 1: its two bounds need"),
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


def with_type(number, inside):
    before, after = commonroad().split(f'<lanelet id="{number}">')
    return f'{before}<lanelet id="{number}">{after.replace("<laneletType>urban</laneletType>", inside, 1)}'


@pytest.mark.parametrize(
    ("inside", "lanes"),
    [
        ("<laneletType>busLane</laneletType>", 2),
        ("<laneletType>restricted</laneletType>", 2),
        ("<laneletType>urban</laneletType><userOneWay>bus</userOneWay>", 2),
        ("<laneletType>busLane</laneletType><userOneWay>car</userOneWay>", 3),
        (
            "<laneletType>urban</laneletType><userOneWay>vehicle</userOneWay><userBidirectional>bicycle</userBidirectional>",
            3,
        ),
        ("<laneletType>urban</laneletType><userBidirectional>vehicle</userBidirectional>", 4),
    ],
    ids=range(6),
)
def test_a_lanelet_is_driven_in_the_directions_that_a_car_may(inside, lanes):
    assert len(map_from_text(with_type(3, inside)).lanes) == lanes


def test_two_way_lanelets_join_in_both_directions():
    road_map = map_from_text(
        commonroad().replace("</laneletType>", "</laneletType><userBidirectional>car</userBidirectional>")
    )
    routes = road_map.route((-20, 0), (40, 0)), road_map.route((40, 0), (-20, 0))
    assert [(round(route.length), route.one_way) for route in routes] == [(60, False)] * 2


@pytest.mark.parametrize(("marking", "leftwards"), [("solid_dashed", True), ("dashed_solid", False)])
def test_a_half_solid_line_is_crossed_from_its_dashed_side(marking, leftwards):
    def lanelet(number, y, neighbour):
        bounds = [
            f"<{side}Bound><point><x>0</x><y>{edge}</y></point><point><x>90</x><y>{edge}</y></point>"
            f"<lineMarking>{marking if edge == 104 else 'solid'}</lineMarking></{side}Bound>"
            for side, edge in (("left", y + 4), ("right", y))
        ]
        return f'<lanelet id="{number}">{"".join(bounds)}<{neighbour} drivingDir="same"/></lanelet>'

    pair = lanelet(4, 100, 'adjacentLeft ref="5"'), lanelet(5, 104, 'adjacentRight ref="4"')
    road_map, (dashed, solid) = map_from_text(commonroad(*pair)), (102, 106)[:: 1 if leftwards else -1]
    assert road_map.route((5, dashed), (85, solid)).length == pytest.approx(80, abs=1)
    with pytest.raises(InputError, match="cannot be reached"):
        road_map.route((5, solid), (85, dashed))


def test_a_map_with_a_broken_lanelet_opens_and_names_it(caplog):
    road_map = map_from_text(commonroad().replace("<x>50</x>", "<x>far</x>", 1))
    assert (len(road_map.lanes), "lanelet 2: it needs a finite number as a point's x" in caplog.text) == (2, True)
