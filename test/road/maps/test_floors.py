"""Floor plans and graphs of waypoints, as files."""

import json
import math

import numpy as np
import pytest
from floor_plans import robot, rooms
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from shapely import unary_union
from support import Drive, rectangle, shared

from oaadmm_ros.bench.scenes.floors import jobs
from oaadmm_ros.errors import InputError
from oaadmm_ros.report.ground import wall_corners
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.sim.monitor.walls import TrueWalls
from oaadmm_ros.sim.scenario_file import build_scenario

KEYS = {"image": "m.png", "resolution": 0.5, "origin": [0, 0, 0], "occupied_thresh": 0.65, "free_thresh": 0.196}
SHADES = [0, 50, 100, 205, 254, 255]
SQUARE = [(0, 0), (3, 0), (3, 3), (0, 3)]


def written(folder, pixels=(SHADES,), **changes):
    keys = {key: value for key, value in (KEYS | changes).items() if value is not None}
    if pixels:
        Image.fromarray(np.array(pixels, np.uint8)).save(folder / keys.get("image", "m.png"))
    (folder / "m.yaml").write_text(json.dumps(keys))
    return folder / "m.yaml"


@pytest.mark.parametrize(
    ("changes", "free"),
    [
        ({}, [254, 255]),
        ({"image": "m.pgm"}, [254, 255]),
        ({"negate": 1}, [0]),
        ({"mode": "scale"}, [100, 205, 254, 255]),
        ({"mode": "raw"}, [0, 50]),
    ],
)
def test_each_mode_frees_the_cells_that_map_server_does(tmp_path, changes, free):
    floor = read_map(written(tmp_path, **changes))
    assert np.compress(floor.distances[1, 1:-1] > 0, SHADES).tolist() == free


def test_a_transparent_cell_is_unknown_and_the_first_row_is_the_top(tmp_path):
    floor = read_map(written(tmp_path, [[[255, 255, 255, 255]], [[255, 255, 255, 0]]]))
    assert (floor.distances[1:-1, 1] > 0).tolist() == [False, True]


def test_the_origin_turns_the_map_round_its_corner(tmp_path):
    floor = read_map(written(tmp_path, [[255] * 8] * 2, origin=[10, 20, math.pi / 2]))
    assert (floor.holds(9.5, 23), floor.holds(13, 20.5)) == (True, False)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pixels": None}, r"image: .*m\.png: cannot be read: No such file"),
        ({"resolution": 0}, "resolution: must be from"),
        ({"origin": [0, 0]}, r"origin: expected \[x, y, yaw\]"),
        ({"mode": "binary"}, "mode"),
        ({"free_thresh": None}, "free_thresh: missing"),
        ({"pixels": [[0]]}, "no free cell"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read_map(written(tmp_path, **changes))


def test_a_huge_image_is_refused_by_its_header_and_an_image_is_no_map(tmp_path):
    (tmp_path / "m.pgm").write_bytes(b"P5 5000 5000 255\n")
    with pytest.raises(InputError, match="5000 by 5000 cells; it may have 1 to 16000000"):
        read_map(written(tmp_path, None, image="m.pgm"))
    with pytest.raises(InputError, match="give the YAML file"):
        read_map(tmp_path / "m.pgm")


@settings(max_examples=40)
@given(st.integers(0, 1000), st.floats(-3, 3), st.floats(-3, 3))
def test_the_planners_gap_is_never_more_than_the_true_one_and_the_drawing_has_every_wall(seed, yaw, turned):
    floor = Floor.of(np.random.default_rng(seed).random((24, 24)) > 0.01, 0.1, 5, -3, turned)
    place = floor.places(np.array(complex(11 + seed % 5, 12.3)))
    box = np.array([[place.real, place.imag, yaw, 0.25, 0.15]])
    squares = [(c.mean(), abs(c[1] - c[0]) / 2, abs(c[2] - c[1]) / 2) for c in wall_corners(floor)]
    walls = unary_union([rectangle(middle.real, middle.imag, turned, *halves) for middle, *halves in squares])
    true = min(walls.distance(rectangle(*box[0])), 0.5)
    assert true - 0.08 <= floor.gaps(box, 0.5)[0] <= true + 1e-9
    assert all(floor.gaps(box, enough)[0] == enough for enough in np.linspace(0, true - 0.08, 20)[1:] if enough > 0)
    assert TrueWalls(floor).gaps(box, 0.5)[0] == pytest.approx(true, abs=0.05)


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        (robot("r", (1, 1), (4, 4)), r"goals\[0\].pose: at \(4.00, 4.00\), the body would be in a wall"),
        (robot("r", (1, 1), (40, 4)), "off the map"),
        (robot("r", (1, 1), (6, 2)), "out of reach: no gap"),
        (robot("r", (4, 4), (2, 2)), "start: at .* in a wall"),
        (robot("r", (1, 1), (2, 2)) | {"start": None}, "needs a `start`"),
        (robot("r", (1, 1), (2,)), "pose.y: missing"),
        (robot("r", (1, 1), (2, 2), initial_speed=1), "does not go with `initial_speed`"),
    ],
)
def test_a_pose_that_cannot_be_had_is_refused_before_the_run(vehicle, cause):
    with pytest.raises(InputError, match=cause):
        build_scenario({"map": rooms((2, 2.2)), "vehicles": [vehicle]})


def geojson(edges):
    points = [{"properties": {"id": n}, "geometry": {"type": "Point", "coordinates": p}} for n, p in enumerate(SQUARE)]
    lines = [{"properties": {"startid": a, "endid": b}, "geometry": {"type": "MultiLineString"}} for a, b in edges]
    return {"type": "FeatureCollection", "features": points + lines}


def rmf(edges):
    return {"levels": {"L1": {"vertices": [[*p, {}] for p in SQUARE], "lanes": [[*edge, {}] for edge in edges]}}}


@pytest.mark.parametrize("form", [geojson, rmf])
def test_a_graphs_edges_are_one_way_and_a_loose_one_is_named(tmp_path, form, caplog):
    (tmp_path / "g").write_text(json.dumps(form([(0, 1), (1, 2), (2, 3), (3, 0), (2, 9)])))
    assert read_map(tmp_path / "g").route((0, 0), (0, 3)).length == pytest.approx(9)
    assert "2 to 9" in caplog.text


def test_a_robot_drives_along_a_graph_and_turns_to_its_goals_yaw(tmp_path):
    (tmp_path / "g").write_text(json.dumps(rmf([(0, 1), (1, 2), (2, 3), (3, 0)])))
    run = Drive([robot("r", (1, -0.5, 0), (3, 2, -2), corridor=0.2)], folder=tmp_path, map="g").assert_clean()
    assert min(math.dist(state[:2], (3, 0)) for state in run.states("r")) < 0.3
    assert run.states("r")[-1][:3] == pytest.approx((3, 2, -2 + math.tau), abs=0.1)


def test_a_robot_that_stops_beside_the_end_of_an_edge_drives_onto_it(tmp_path):
    def pushed(simulation, name, turn):
        if 2.7 < (body := simulation.world.bodies[name]).x < 3.1 and body.speed < 0.1 and not pushes:
            body.y -= 0.11
            pushes.append(turn.stamp)
        return turn

    (tmp_path / "g").write_text(json.dumps(rmf([(0, 1)])))
    pushes, keys = [], {"tracking_error": 0.15, "xy_goal_tolerance": 0.08}
    run = Drive([robot("r", (0, 0, 0), (3, 0, 0.5), **keys)], pushed, folder=tmp_path, map="g").assert_clean()
    assert (len(pushes), math.dist(run.states("r")[-1][:2], (3, 0)) < 0.08) == (1, True)


@pytest.mark.long
@pytest.mark.parametrize("name", ["nav2/depot.yaml", "nav2/depot_graph.geojson", "rmf/office_nav.yaml"])
def test_robots_work_on_a_public_floor(name):
    run = Drive(**jobs(read_map(shared(f"floors/{name}")), 2, 70)).assert_clean(gap=0.05)
    assert (min(run.result["goals"].values()) > 0, run.result["warnings"]) == (True, {})
