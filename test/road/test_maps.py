"""OpenDRIVE: the project's own map always, CARLA's towns where their files are at hand."""

import pytest
from support import Drive, shared

from oaadmm_ros.bench import maps
from oaadmm_ros.bench.paper import CASES
from oaadmm_ros.bench.trial import trial
from oaadmm_ros.config.share import config_folder
from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.scenario_file import build_scenario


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


@pytest.mark.parametrize("text", ["plain text", "<OpenDRIVE/>", "<OpenDRIVE><road id='1'/></OpenDRIVE>"])
def test_a_file_that_is_no_map_is_refused(tmp_path, text):
    (tmp_path / "map.xodr").write_text(text)
    with pytest.raises(InputError, match=r"map: .*map\.xodr: (not an OpenDRIVE|road 1 has no)"):
        Drive([], map=str(tmp_path / "map.xodr"))


@pytest.mark.parametrize("scene", [maps.roundabout, maps.ramp_merge, lambda folder: maps.paper_case(folder, CASES[1])])
def test_scenes_in_carlas_towns(scene):
    assert not trial(scene(shared("maps")), {}).failed


@pytest.mark.parametrize(("town", "seed"), [("Town03", 12), ("Town07", 9)])
def test_a_random_route_is_driven_inside_the_corridor(town, seed):
    result = maps.drive_alone(shared("maps") / f"{town}.xodr", seed)
    assert result["arrived"]
    assert result["furthest"] <= 0.65
