"""What a run leaves behind: trace, summary, bag and report."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from rosbags.highlevel import AnyReader
from small_maps import corner
from support import (
    OAADMM,
    ROOT,
    along,
    driven_time,
    oaadmm,
    on_junction,
    parked,
    rectangle,
    shared,
    summary_of,
    trace_of,
    wait_until,
    write_scenario,
)

from oaadmm_ros.config.names import ros_name

HOSTILE = '</script><img src=x onerror="window.hacked=1">, ü'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    vehicles = [along("a", (1.55, -25), (1.55, 20)), along(HOSTILE, (-25, -1.55), (20, -1.55)), parked("p", 9, 9)]
    scenario = write_scenario(folder, vehicles, title=HOSTILE, network={"outages": [[3.5, 5]]})
    done = oaadmm("sim", scenario, "--out", "out", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder / "out"


def test_the_summary_agrees_with_the_trace(run):
    summary, frames = (
        summary_of(run),
        [list(rows) for _, rows in itertools.groupby(trace_of(run), lambda row: row["t"])],
    )
    bodies = [[rectangle(row["x"], row["y"], row["yaw"], 3.705 / 2, 1.789 / 2) for row in rows] for rows in frames]
    assert summary["min_gap"] == pytest.approx(
        min(a.distance(b) for frame in bodies for a, b in itertools.combinations(frame, 2)), abs=1e-3
    )
    assert [rows[0]["t"] for rows in frames] == pytest.approx([0.05 * step for step in range(len(frames))])
    last_seen = max(row["t"] for rows in frames for row in rows if row["id"] == HOSTILE)
    assert 0 <= summary["vehicles"][HOSTILE]["travel_time"] - last_seen <= 0.051
    assert (summary["version"], summary["collisions"]) == (1, 0)
    assert 0 < summary["solver_ms"]["p50"] < summary["step_ms"]["p50"] <= summary["step_ms"]["p99"]


def test_the_referee_finds_no_fault(run):
    verdict = subprocess.run(
        [sys.executable, shared("referee.py"), run.parent / "scenario.yaml", run], capture_output=True, text=True
    )
    assert json.loads(verdict.stdout)["faults"] == []


def test_an_independent_reader_decodes_the_whole_bag(run):
    with AnyReader([run / "run.mcap"]) as reader:
        messages = [(c.topic, time, reader.deserialize(data, c.msgtype)) for c, time, data in reader.messages()]
    topics = {topic for topic, _, _ in messages}
    assert topics >= {"/clock", "/tf", "/oaadmm/roads", "/oaadmm/markers", "/a/status", f"/{ros_name(HOSTILE)}/odom"}
    odometry = next(message for topic, time, message in messages if (topic, time) == ("/a/odom", 2 * 10**9))
    row = next(row for row in trace_of(run) if (row["id"], row["t"]) == ("a", 2))
    assert odometry.pose.pose.position.y == pytest.approx(row["y"], abs=1e-3)
    spaces = {marker.ns for topic, _, message in messages if topic == "/oaadmm/markers" for marker in message.markers}
    assert spaces == {"", "bodies", "labels", "plans", "copies", "yields_to"}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--no-pings"]
        )


def opened(browser, report):
    page, problems = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: problems.append(request.url) if request.url != report.as_uri() else None)
    page.goto(report.as_uri())
    page.wait_for_selector("body[data-ready]")
    return page, problems


def test_the_report_plays_scrubs_and_zooms_offline(run, browser):
    page, problems = opened(browser, run / "report.html")
    assert "3 of 3 arrived · 0 contacts" in page.inner_text("#verdict")

    assert page.locator("#rides tr").count() == 3

    def picture():
        return page.evaluate("document.getElementById('map').toDataURL()")

    pictures = {picture()}
    page.locator("#scrub").fill("4.6")
    assert page.inner_text("#clock") == "4.6 s"
    assert "safety stop" in page.inner_text("#vehicles")
    pictures.add(picture())
    for control in ("#zoom-in", "#show-plans", "#vehicles tr:last-child"):
        page.click(control)
        pictures.add(picture())
    assert len(pictures) == 5
    page.click("#play")
    page.locator("#clock", has_text="5.").wait_for()
    assert problems == []


def test_users_text_stays_text_in_the_report(run, browser):
    page, _ = opened(browser, run / "report.html")
    assert page.inner_text("#title") == HOSTILE
    assert HOSTILE in page.inner_text("#vehicles")
    assert HOSTILE in page.inner_text("#rides")
    assert page.evaluate("[window.hacked, document.images.length]") == [None, 0]


@pytest.mark.long
def test_report_rebuilds_the_page_and_exports_an_animation(run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "copy")
    (copy / "report.html").unlink()
    assert oaadmm("report", copy, "--animation", cwd=tmp_path).returncode == 0
    assert (copy / "report.html").read_bytes() == (run / "report.html").read_bytes()
    assert Image.open(copy / "replay.gif").n_frames > 30
    assert oaadmm("report", tmp_path, cwd=tmp_path).returncode == 2


def test_outputs_of_format_version_1_still_open(tmp_path, browser):
    stored = shutil.copytree(ROOT / "test" / "formats" / "1", tmp_path / "1")
    assert oaadmm("report", stored / "run", cwd=tmp_path).returncode == 0
    page, problems = opened(browser, stored / "run" / "report.html")
    assert ("3 of 3 arrived" in page.inner_text("#verdict"), problems) == (True, [])
    assert oaadmm("sim", stored / "scenario.yaml", "--out", stored / "run", cwd=tmp_path).returncode == 0


@pytest.mark.long
def test_a_standstill_ends_the_run_and_every_output_says_who_blocks_whom(tmp_path, browser):
    done = oaadmm("sim", ROOT / "test/cases/stuck/no_way_through.yaml", "--out", "out", cwd=tmp_path)
    summary = summary_of(tmp_path / "out")
    assert (done.returncode, summary["duration"] < summary["standstill"] + 30 < 60) == (1, True)
    assert "who waits for whom: a -> b -> a" in done.stdout
    (x, y), why = summary["blocked"]["a"]["at"], "this vehicle and 'b' block each other"
    assert f"a is blocked at ({x:.1f}, {y:.1f}): {why}" in done.stdout
    with AnyReader([tmp_path / "out" / "run.mcap"]) as reader:
        last = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()}
    assert (last["/a/status"].mode, last["/a/status"].blocked_by) == ("blocked", "b")
    assert any(f"blocked: {why}" in marker.text for marker in last["/oaadmm/markers"].markers)
    page, problems = opened(browser, tmp_path / "out" / "report.html")
    assert (why in page.inner_text("#waiting"), "standstill" in page.inner_text("#verdict"), problems) == (
        True,
        True,
        [],
    )


def test_contact_and_timeout_exit_1_with_outputs(tmp_path):
    blind = [on_junction(arm, arm, cooperative=False) for arm in ("south", "west")]
    for keys, says in (({}, "contact at"), ({"timeout": 1}, "timeout at 1.0 s; not arrived: south, west")):
        done = oaadmm("sim", write_scenario(tmp_path, blind, **keys), "--out", "out", cwd=tmp_path)
        assert (done.returncode, says in done.stdout) == (1, True)
        assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("command", ["sim", "run"])
def test_a_folder_with_anything_else_is_left_alone(run, tmp_path, command, earlier_run):
    out = shutil.copytree(run, tmp_path / "out") if earlier_run else tmp_path / "out"
    out.mkdir(exist_ok=True)
    (out / ("notes.txt" if earlier_run else "trace.csv")).write_text("mine")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    done = oaadmm(command, "demo", "--out", out, cwd=tmp_path)
    assert (done.returncode, "not from an earlier run" in done.stderr) == (2, True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.sampled(2)
def test_an_interrupted_run_leaves_readable_outputs(tmp_path, kind):
    out = tmp_path / "out"
    with subprocess.Popen([OAADMM, "sim", "traffic", "--out", out], stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: driven_time(out) > 3)
        finally:
            os.kill(process.pid, kind)
    assert oaadmm("report", out, cwd=tmp_path).returncode == 0
    if kind == signal.SIGINT:
        assert (process.returncode, summary_of(out)["interrupted"]) == (130, True)
        with AnyReader([out / "run.mcap"]) as reader:
            assert reader.duration > 2.5e9


@pytest.mark.long
def test_two_clicks_on_a_drawn_map_give_a_route_that_can_be_used(tmp_path, browser):
    (tmp_path / "<b>.xodr").write_text(corner(first="&lt;i>"))
    done = oaadmm("map", "<b>.xodr", cwd=tmp_path)
    assert done.stdout.startswith("OpenDRIVE, 5 lanes, about 3.5 m wide; x from -30.0")
    page, problems = opened(browser, tmp_path / "out" / "map.html")
    size = page.locator("#map").bounding_box()
    for x, y in (0.35, 0.99), (0.99, 0.2):
        page.click("#map", position={"x": x * size["width"], "y": y * size["height"]})
        if x < 0.5:
            assert page.inner_text("#under").endswith("on road <i>, lane -1")
    assert (page.inner_text("#title"), problems) == ("<b>.xodr", [])
    (tmp_path / "s.yaml").write_text(f"map: <b>.xodr\nvehicles:\n- id: a\n  {page.inner_text('#picked')}")
    assert oaadmm("sim", "s.yaml", cwd=tmp_path).returncode == 0
    assert oaadmm("map", "<b>.xodr", "--out", "s.yaml", cwd=tmp_path).returncode == 2
