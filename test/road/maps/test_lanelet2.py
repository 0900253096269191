"""Lanelet2, in degrees and as Autoware writes it."""

import math

import pytest
from small_maps import lanelet2
from support import Drive

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.formats import map_from_text

pytest.importorskip("lanelet2")
EAST, NORTH = 81_000, 50_000


def local(x, y):
    return 'lat="" lon=""', "".join(
        f'<tag k="{k}" v="{v}"/>' for k, v in (("local_x", x + EAST), ("local_y", y + NORTH), ("ele", 40))
    )


def degrees(x, y):
    """On the middle meridian of a UTM zone."""
    return f'lat="{48.005 + y / 111_146:.10f}" lon="{9 + x / 74_590:.10f}"', ""


def test_autowares_local_coordinates_and_its_own_rules():
    rule = '<relation id="900"><tag k="type" v="regulatory_element"/><tag k="subtype" v="detection_area"/></relation>'
    text = lanelet2(local, '<member type="relation" role="regulatory_element" ref="900"/>').replace(
        "</osm>", rule + "</osm>"
    )
    route = map_from_text(text).route((EAST + 5, NORTH + 2), (EAST + 95, NORTH + 5))
    assert [*route.place(0), *route.place(-1)] == pytest.approx(
        [EAST + 5, NORTH + 1.75, 40, EAST + 95, NORTH + 5.25, 40], abs=0.01
    )
    assert route.lane_widths == pytest.approx(3.5, abs=0.01)


def test_degrees_count_from_an_origin_that_is_given_or_else_chosen():
    assert map_from_text(lanelet2(degrees), (48.005, 9)).route((5, 2), (95, 2)).length == pytest.approx(90, abs=0.01)
    chosen = map_from_text(lanelet2(degrees))
    assert (chosen.origin, chosen.graph.points[0, 1]) == ((48.0, 9.0), pytest.approx(557.5, abs=0.5))


@pytest.mark.parametrize(("kept", "fastest"), [(False, 10), (True, 5)])
def test_speed_limits_are_kept_if_asked_whatever_the_files_name(tmp_path, kept, fastest):
    (tmp_path / "map.txt").write_text(lanelet2(degrees, '<tag k="speed_limit" v="18"/>'))
    car = {"id": "a", "speed": 10, "keep_speed_limits": kept, "route": {"from": [40, 2], "to": [60, 2]}}
    drive = Drive([car], map=str(tmp_path / "map.txt"), map_origin=[48.005, 9]).assert_clean()
    assert max(state.speed for state in drive.states("a")) == pytest.approx(fastest, abs=0.02)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<osm><node id="1" lat="1" lon="2"/></osm>', "OpenStreetMap files without lanelets are not supported"),
        (lanelet2(lambda x, y: local(x, y) if x else degrees(x, y)), "node 1 has no local_x"),
        (lanelet2(degrees).replace('role="left" ref="110"', 'role="left" ref="5"'), "not a usable Lanelet2 map"),
        (lanelet2(lambda x, y: (f'lat="{math.nan}" lon="9"', "")), "finite number as lat"),
    ],
    ids=range(4),
)
def test_what_is_unusable_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        map_from_text(text)
