"""Recorded bodies: their file, and their part in a run."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Drive, along, oaadmm, summary_of, trace_of, write_scenario

from oaadmm_ros.errors import InputError
from oaadmm_ros.sim.tracks import Recording, read_tracks

ROWS = [(0, "p", 1.5, 2), (0, "q", 5, 5), (1, "p", 2.5, 2), (2, "p", 2.5, 3), (1, "q", 5, 5)]


def read(folder, text):
    (folder / "people.csv").write_text(text, encoding="utf-8")
    return read_tracks(folder / "people.csv")


@given(st.permutations(ROWS), st.permutations(range(4)), st.sampled_from(",;\t"))
def test_the_order_of_rows_and_columns_does_not_matter(tmp_path_factory, rows, order, delimiter):
    lines = [delimiter.join(str(row[place]) for place in order) for row in [("Time", "ID", "x", "y"), *rows]]
    found = read(tmp_path_factory.getbasetemp(), "\n".join(lines).replace(".", "," if delimiter == ";" else "."))
    assert found["p"].poses == pytest.approx(np.array([(1.5, 2, 0), (2.5, 2, 0), (2.5, 3, np.pi / 2)]))
    assert (found["q"].times.tolist(), found["q"].length) == ([0, 1], 0.4)


def test_units_and_sizes_are_read(tmp_path):
    (found,) = read(tmp_path, "t (ms),id,x_cm,y_cm,yaw [deg],length,width\n500,a,100,200,90,4,2\n").values()
    assert (found.times[0], *found.poses[0], found.length, found.width) == pytest.approx((0.5, 1, 2, np.pi / 2, 4, 2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,x,y\n0,1,2", "line 1: .* lacks id"),
        ("time,id,x,y", "line 1: no rows"),
        ("time,id,x,y\n0,a,1,2\n1,a,nan,2", "line 3: expected a finite number, not 'nan'"),
        ("time,id,x,y\n0,a,1", "line 2: expected 4 columns, found 3"),
        ("time,id,x,y\n0,,1,2", "line 2: .*id"),
        ("time,id,x,y\n0,=cmd,1,2", "line 2: .*id"),
        ("time,id,x,y\n0,a,1,2\n0,a,4,2", "line 3: 'a' is 3 m from where it was, at the same time as line 2"),
        ("time,id,x,y\n0,anna,1,2\n1,Anna,2,2", "line 3: the id 'Anna' is nearly 'anna' of line 2"),
        ("time,id,x (px),y\n0,a,1,2", "line 1: the unit of x"),
        ("time,id,x,y,width\n0,a,1,2,-1", "line 2: width"),
    ],
)
def test_a_malformed_file_names_its_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"people.csv: {cause}"):
        read(tmp_path, text)


def test_tracks_are_in_the_trace_need_not_arrive_and_may_touch_each_other(tmp_path):
    (tmp_path / "people.csv").write_text("time,id,x,y\n0,p,0,9\n0,q,2,9\n90,p,2,9\n1,q,0,9\n")
    scenario = write_scenario(tmp_path, [along("car", (0, 0), (10, 0))], tracks="people.csv")
    assert oaadmm("sim", scenario, "--out", "out", cwd=tmp_path).returncode == 0
    assert (summary_of(tmp_path / "out")["collisions"], {r["id"] for r in trace_of(tmp_path / "out")}) == (
        0,
        {"car", *"pq"},
    )


def test_one_who_walks_into_a_standing_vehicle_makes_a_contact_at_rest():
    walker = Recording.of(np.array([0.0, 3]), np.array([(0.0, 3), (0, 0)]))
    run = Drive([along("car", (0, 0), (1, 0), speed=0), along("far", (0, 99), (15, 99))], tracks={"p": walker})
    assert [(contact["vehicles"], contact["at_rest"]) for contact in run.result["contacts"]] == [(["car", "p"], True)]
