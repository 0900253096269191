"""OpenDRIVE as different tools write it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import fresnel
from small_maps import corner, lane, link, opendrive, road, section
from support import shared

from oaadmm_ros.config.routes import read_route
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.formats import map_from_text

ORIGIN = (0, 0, 0)
ON_THE_LINE = '<laneOffset s="0" a="1.75"/>' + section(lane(-1))


def centre_of(shape, length):
    return map_from_text(opendrive(road(1, ORIGIN, length, ON_THE_LINE, shape))).graph.places


@pytest.mark.parametrize(
    "names", [{}, {"junction": "1"}, {"first": "Main St", "second": "b", "inside": "x-1", "junction": "b"}], ids=str
)
def test_ids_are_text_and_those_of_junctions_their_own(names):
    route = map_from_text(corner(**names)).route((-20, -1.75), (11.75, 30))
    assert route.length == pytest.approx(40 + 11.75 * math.pi / 2, abs=0.02)
    assert route.junctions == [pytest.approx((20, route.length - 20), abs=0.6)]


def test_a_direct_junction_leads_onto_a_ramp_that_runs_against_its_road():
    main = road(1, ORIGIN, 50, section(lane(-1), lane(-2, "exit")), more=link(successor=("junction", 1)))
    ramp = road(2, (90, -3.5, math.pi), 40, section(lane(1, "offRamp")), more=link(successor=("junction", 1)))
    joint = '<connection incomingRoad="1" linkedRoad="2" contactPoint="end"><laneLink from="-2" to="1"/></connection>'
    road_map = map_from_text(opendrive(main, ramp, f'<junction id="1" type="direct">{joint}</junction>'))
    assert road_map.route((5, -1.75), (85, -5.25)).length == pytest.approx(80.3, abs=0.3)


@pytest.mark.parametrize("kind", ["onRamp", "offRamp", "entry", "exit", "connectingRamp", "bidirectional"])
def test_lanes_that_may_be_driven(kind):
    road_map = map_from_text(opendrive(road(1, ORIGIN, 50, section(lane(-1, kind), lane(-2, "sidewalk")))))
    route = road_map.route((5, -2), (45, -2))
    assert (route.length, route.one_way) == (pytest.approx(40), kind != "bidirectional")
    with pytest.raises(InputError, match="off the road"):
        road_map.route((5, -5.25), (45, -2))


def test_left_hand_traffic():
    road_map = map_from_text(opendrive(road(1, ORIGIN, 50, attributes='junction="-1" rule="LHT"')))
    assert road_map.route((5, 2), (45, 2)).length == pytest.approx(40)


def test_a_comment_before_the_declaration_and_no_georeference_pass_without_a_word(capfd, caplog):
    assert len(map_from_text("\n<!-- made by a tool -->\n" + corner()).lanes) == 5
    assert (capfd.readouterr(), caplog.text) == (("", ""), "")


def test_a_spiral_follows_fresnels_integrals():
    scale = math.sqrt(math.pi * 40 / 0.05)
    sine, cosine = fresnel(40 / scale)
    assert centre_of('<spiral curvStart="0" curvEnd="0.05"/>', 40)[-1] == pytest.approx(
        scale * (cosine + 1j * sine), abs=1e-3
    )


@given(st.floats(-0.1, 0.1) | st.just(0.0))
def test_a_spiral_of_one_curvature_is_an_arc(curvature):
    spiral = centre_of(f'<spiral curvStart="{curvature}" curvEnd="{curvature}"/>', 20)
    assert spiral[-1] == pytest.approx(centre_of(f'<arc curvature="{curvature}"/>', 20)[-1], abs=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        '<poly3 a="0" b="0" c="0.01" d="0"/>',
        '<paramPoly3 aU="0" bU="30" cU="0" dU="0" aV="0" bV="0" cV="9" dV="0" pRange="normalized"/>',
        '<paramPoly3 aU="0" bU="0.94595" cU="0" dU="0" aV="0" bV="0" cV="0.0089483" dV="0" pRange="arcLength"/>',
    ],
)
def test_cubics_are_measured_along_their_length(shape):
    assert centre_of(shape, 31.714)[-1] == pytest.approx(30 + 9j, abs=0.01)


@pytest.mark.parametrize(
    ("marking", "open_"), [('type="broken"', True), ('type="solid"', False), ('laneChange="increase"', False)]
)
def test_lanes_are_changed_where_the_marking_allows(marking, open_):
    road_map = map_from_text(
        opendrive(road(1, ORIGIN, 60, section(lane(-1, inside=f"<roadMark {marking}/>"), lane(-2))))
    )
    if not open_:
        with pytest.raises(InputError, match="cannot be reached"):
            road_map.route((5, -1.75), (55, -5.25))
        return
    steps = np.diff(road_map.route((5, -1.75), (55, -5.25)).points @ (1, 1j))
    assert -0.2 < np.angle(steps).min() < np.angle(steps).max() < 0.01


@pytest.mark.parametrize(("goal", "earliest"), [(150, 17), (40, 0)])
def test_a_change_of_lane_leaves_time_to_look_if_it_can(goal, earliest):
    lanes = section(lane(-1, inside='<roadMark type="broken"/>'), lane(-2))
    road_map = map_from_text(opendrive(road(1, ORIGIN, 200, lanes, '<arc curvature="-0.005"/>')))
    inner, outer = (np.flatnonzero(road_map.graph.lane_of == number) for number in (1, 0))
    start, end = road_map.graph.points[outer[4], :2], road_map.graph.points[inner[2 * goal], :2]
    route = road_map.route(tuple(start), tuple(end))
    radii = np.hypot(*(route.points - (0, -200)).T)
    assert earliest <= route.stations[np.argmax(radii < radii[0] - 0.02)] < earliest + 10


def test_a_lane_that_closes_is_left_without_a_step():
    closing = lane(-2, width='a="3.5" b="-0.0875"', inside="", successor=-1)
    lanes = section(lane(-1, inside='<roadMark type="solid"/>', successor=-1), closing) + section(lane(-1), s=40)
    route = map_from_text(opendrive(road(1, ORIGIN, 80, lanes))).route((2, -5.2), (75, -1.75))
    assert np.abs(np.angle(np.diff(route.points @ (1, 1j)))).max() < 0.15


def test_a_far_longer_way_than_from_the_next_lane_is_told(tmp_path, caplog):
    ring = section(lane(1, predecessor=1, successor=1), lane(-1, predecessor=-1, successor=-1))
    ends = link(predecessor=("road", 1, "end"), successor=("road", 1, "start"))
    road_map = map_from_text(opendrive(road(1, ORIGIN, 100 * math.pi, ring, '<arc curvature="0.02"/>', ends)))
    read_route({"from": [0, -1.75], "to": [20, 2.3]}, tmp_path, road_map, "route")
    assert not caplog.text
    read_route({"from": [0, 1.75], "to": [19, 5.6]}, tmp_path, road_map, "route")
    assert "the way along the lanes is 283.7 m long; from the next lane" in caplog.text


def test_heights_and_speed_limits_come_with_the_route_and_a_height_picks_the_level():
    high = (
        '<type s="0"><speed max="36" unit="km/h"/></type><elevationProfile><elevation s="0" a="7"/></elevationProfile>'
    )
    road_map = map_from_text(opendrive(road(1, ORIGIN, 50), road(2, ORIGIN, 50, more=high)))
    below, above = (road_map.route((5, -2, *z), (45, -2, *z)) for z in ((), (6,)))
    assert (below.heights.max(), below.speed_limits, above.heights.min()) == (0, None, 7)
    assert above.speed_limits == pytest.approx(10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("plain text", "not an OpenDRIVE, Lanelet2 or CommonRoad file"),
        ("<net/>", "<net> files are not supported"),
        ("<OpenDRIVE/>", "at least one road"),
        ("<OpenDRIVE><road id='1'/></OpenDRIVE>", "road 1: it has no geometry"),
        (opendrive(road(1, ORIGIN, 9, shape="<nurbs/>")), "road 1: the geometry <nurbs> is not supported"),
        (opendrive(road(1, ("nan", 0, 0), 9)), "needs a finite number as x, not 'nan'"),
        (opendrive(road(1, ORIGIN, 1e12)), "longer than the limit"),
        (opendrive(road(1, ORIGIN, 9, section(lane(-1, width='a="3" d="1e308"')))), "road 1, lane -1: its coordinates"),
        (opendrive(road(1, ORIGIN, 9, section(lane(-1, "sidewalk")))), "no lane that a vehicle may drive"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "secret.txt">]><OpenDRIVE>&b;</OpenDRIVE>', "declares XML entities"),
        ("<a>" * 100, "over the limit"),
        (opendrive(road(1, ORIGIN, 9, section(lane(-1), lane(-1)))), "road 1: the lane id -1 is used twice"),
    ],
    ids=range(12),
)
def test_what_is_unsupported_or_broken_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        map_from_text(text)


@pytest.mark.parametrize(
    ("part", "named"),
    [
        (road(2, ORIGIN, 9, shape="<nurbs/>"), "road 2: the geometry <nurbs> is not supported"),
        (road(2, ORIGIN, 9, section(lane(-1, width='a="wide"'))), "road 2: <width> needs a finite number as a"),
        (road(2, ORIGIN, 9, section(lane(-1, width='a="3" d="1e308"'))), "road 2, lane -1: its coordinates"),
        ('<junction id="j" type="virtual"/>', "junction j: virtual junctions are not"),
    ],
    ids=range(4),
)
def test_a_map_with_a_broken_part_opens_and_names_it(caplog, part, named):
    road_map = map_from_text(opendrive(road(1, (-50, 0, 0), 50, more=link(successor=("road", 2, "start"))), part))
    assert (len(road_map.lanes), named in caplog.text) == (2, True)
    assert road_map.route((-45, -2), (-5, -2)).length == pytest.approx(40)


@pytest.mark.long
@pytest.mark.parametrize("town", ["Town03", "Town04", "Town07"])
def test_the_lanes_are_where_carlas_parser_has_them(town):
    carla, text = pytest.importorskip("carla"), shared(f"maps/{town}.xodr").read_text()
    road_map = map_from_text(text)
    for waypoint in carla.Map(town, text).generate_waypoints(20.0):
        place = waypoint.transform.location
        if waypoint.lane_width > 2:
            segment = road_map.on_road((place.x, -place.y, place.z), "waypoint")[0]
            assert road_map._projected((place.x, -place.y), segment)[:3] == pytest.approx(
                (place.x, -place.y, place.z), abs=0.15
            )
