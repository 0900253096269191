"""Routes on the project's own maps always, and on public ones where their files are at hand."""

import math

import pytest
from small_maps import lane, link, opendrive, road, section
from support import shared

from oaadmm_ros.bench.delay.paper import CASES
from oaadmm_ros.bench.progress import maps
from oaadmm_ros.bench.scenes.map_trips import drive_alone
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.config.share import config_folder
from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import build_scenario, load_scenario


def on_tee(start, goal, **keys):
    vehicle = {"id": "a", "route": {"from": start, "to": goal}} | keys
    return build_scenario({"map": "maps/tee.xodr", "vehicles": [vehicle]}, config_folder()).participants[0]


def test_a_route_follows_the_lanes_in_ros_axes():
    route = on_tee([1.75, -50], [-50, 1.2]).route
    assert route.points[[0, -1]].ravel() == pytest.approx([1.75, -50, -50, 1.75], abs=0.01)
    assert route.length == pytest.approx(80 + 11.75 * 1.5708, abs=0.05)


def test_the_corridor_stays_inside_the_lane():
    line = on_tee([-50, -1.75], [50, -1.75], corridor=3).line
    assert line.high.max() == pytest.approx((3.5 - 1.789) / 2, abs=0.05)


@pytest.mark.parametrize(
    ("start", "goal", "cause"),
    [
        ([30, 30], [50, -1.75], r"from: \(30, 30\) is off the road"),
        ([-50, -1.75], [-30, -30], r"to: \(-30, -30\) is off the road"),
        ([30, -1.75], [-30, 1.75], r"to: \(-30, 1.75\) cannot be reached"),
        ([-30, -1.75], [-40, -1.75], "cannot be reached"),
    ],
)
def test_a_point_off_the_road_or_out_of_reach_is_named(start, goal, cause):
    with pytest.raises(InputError, match=cause):
        on_tee(start, goal)


def test_a_route_goes_by_its_via_points_and_a_closed_one_can_be_lapped(tmp_path):
    ring = section(lane(-1, predecessor=-1, successor=-1))
    ends = link(predecessor=("road", 1, "end"), successor=("road", 1, "start"))
    (tmp_path / "ring.xodr").write_text(
        opendrive(road(1, (0, 0, 0), 20 * math.pi, ring, '<arc curvature="0.1"/>', ends))
    )
    car = {"id": "a", "repeat": 2, "route": {"from": [11.75, 10], "via": [[-11.75, 10]], "to": [11.75, 10]}}
    (participant,) = build_scenario({"map": "ring.xodr", "vehicles": [car]}, tmp_path).participants
    assert participant.route.length == pytest.approx(2 * math.tau * 11.75, abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize("scene", [maps.roundabout, maps.ramp_merge, lambda folder: maps.paper_case(folder, CASES[1])])
def test_scenes_in_carlas_towns(scene):
    assert not trial(scene(shared("maps")), {}).failed


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["Town03.xodr", "esmini/parking_demo.xodr", "other/cpm_lab.xml", "other/lanelet2_example.osm"]
)
def test_a_random_route_is_driven_inside_the_corridor(name):
    result = drive_alone(shared(f"maps/{name}"), 9)
    assert result["arrived"]
    assert result["furthest"] <= 0.65


@pytest.mark.long
@pytest.mark.parametrize("name", ["direct_junction", "junction_id_is_a_road_id", "text_ids"])
def test_the_cases_on_public_maps(name):
    assert succeeded(simulate(load_scenario(shared(f"cases/maps/{name}.yaml"))))
