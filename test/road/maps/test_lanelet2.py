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
        (lanelet2(degrees).replace('role="left"', 'role="top"'), "lanelet 200: it lacks its left or its right border"),
        (lanelet2(lambda x, y: (f'lat="{math.nan}" lon="9"', "")), "finite number as lat"),
    ],
    ids=range(4),
)
def test_what_is_unusable_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        map_from_text(text)


def opened(text):
    return map_from_text(text, (48.005, 9))


def first_lanelet_with(extra, more=""):
    return lanelet2(degrees).replace('<relation id="200">', f'{more}<relation id="200">{extra}')


def tags(**values):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in values.items())


@pytest.mark.parametrize(
    ("extra", "lanes"),
    [
        (tags(no_drivable_lane="yes"), 3),
        (tags(no_drivable_lane="no"), 4),
        (tags(**{"participant:vehicle:car": "yes"}), 4),
        (tags(**{"participant:vehicle": "yes"}), 4),
        (tags(**{"participant:vehicle:bus": "yes"}), 3),
    ],
)
def test_a_lanelet_is_driven_if_a_car_may(extra, lanes):
    assert len(opened(first_lanelet_with(extra)).lanes) == lanes


@pytest.mark.parametrize(
    ("sign", "kmh"),
    [("de274-60", 60), ("de274", 30), ("fr-B14-70", 70), ("usR2-1-25", 40.23), ("15 mph", 24.14), ("jp323", 50)],
)
def test_speed_signs_of_any_country(caplog, sign, kmh):
    post = f'<way id="800"><nd ref="1"/><nd ref="2"/>{tags(type="traffic_sign", subtype=sign)}</way>'
    rule = f'<member type="way" role="refers" ref="800"/>{tags(type="regulatory_element", subtype="speed_limit")}'
    member = '<member type="relation" role="regulatory_element" ref="900"/>'
    road_map = opened(first_lanelet_with(member, f'{post}<relation id="900">{rule}</relation>'))
    assert road_map.route((5, 2), (40, 2)).speed_limits == pytest.approx(kmh / 3.6, abs=0.01)
    assert ("900 ('jp323')" in caplog.text) == (sign == "jp323")


@pytest.mark.parametrize(("location", "kmh"), [("private", 50), ("city", 50), ("nonurban", 100)])
def test_any_location_has_a_limit(location, kmh):
    route = opened(lanelet2(degrees, tags(location=location))).route((5, 2), (40, 2))
    assert route.speed_limits == pytest.approx(kmh / 3.6)


@pytest.mark.parametrize("pieces", [((11, 50), (50, 51), (51, 12)), ((50, 51), (12, 51), (50, 11))])
def test_a_border_may_come_in_several_ways_in_any_order_and_direction(caplog, pieces):
    nodes = "".join(f'<node id="{number}" {degrees(x, 3.5)[0]}/>' for number, x in ((50, 20), (51, 30)))
    dashed = tags(type="line_thin", subtype="dashed")
    ways = "".join(
        f'<way id="{60 + n}"><nd ref="{a}"/><nd ref="{b}"/>{dashed}</way>' for n, (a, b) in enumerate(pieces)
    )
    text = first_lanelet_with("", nodes + ways)
    for role in "left", "right":
        member = f'<member type="way" role="{role}" ref="{{}}"/>'
        text = text.replace(member.format(110), "".join(map(member.format, (60, 61, 62))))
    assert opened(text).route((2, 2), (45, 5)).points[-1] == pytest.approx((45, 5.25), abs=0.01)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (lanelet2(degrees).replace('"right" ref="100"', '"right" ref="5"'), "its way 5 is missing"),
        (lanelet2(degrees).replace('<node id="1" ', '<node id="1" action="delete" '), "one of its borders lacks nodes"),
        (first_lanelet_with('<member type="way" role="right" ref="121"/>'), "the ways of one of its borders do not"),
    ],
    ids=range(3),
)
def test_a_map_with_a_broken_lanelet_opens_and_names_it(caplog, text, named):
    assert (len(opened(text).lanes), f"lanelet 200: {named}" in caplog.text) == (3, True)
