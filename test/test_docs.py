"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys

import pytest
from support import ROOT

from oaadmm_ros.config.vehicle_file import read_vehicle_file
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import load_scenario

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("code", blocks("api.md", "python"), ids=["scenarios", "admm"])
def test_python_examples(tmp_path, code):
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_first_scenario_with_the_custom_phi(tmp_path, monkeypatch):
    first, flows, *_ = blocks("scenarios.md", "yaml")
    (tmp_path / "my_phi.py").write_text(blocks("method.md", "python")[0])
    (tmp_path / "my.yaml").write_text(first)
    monkeypatch.syspath_prepend(tmp_path)
    assert succeeded(simulate(load_scenario(tmp_path / "my.yaml", phi="my_phi:bell")))
    (tmp_path / "my.yaml").write_text(flows)
    assert len(load_scenario(tmp_path / "my.yaml").participants) > 80


def test_the_scenario_with_faults_and_events(tmp_path):
    (tmp_path / "my.yaml").write_text(blocks("scenarios.md", "yaml")[2])
    summary = simulate(load_scenario(tmp_path / "my.yaml"))
    assert (succeeded(summary), summary["retired"], summary["violations"]) == (True, {"a": "leave"}, [])


def test_the_working_fleet(tmp_path):
    (tmp_path / "my.yaml").write_text(blocks("scenarios.md", "yaml")[3])
    summary = simulate(load_scenario(tmp_path / "my.yaml"))
    assert (succeeded(summary), summary["goals"]) == (True, {"shuttle": 3})


def test_the_parameter_file(tmp_path):
    (tmp_path / "car7.yaml").write_text(blocks("deployment.md", "yaml")[0])
    assert read_vehicle_file(tmp_path / "car7.yaml")["odometry_offset"] == 1.35
