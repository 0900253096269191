"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys

import pytest
import yaml
from support import ROOT, running, wait_until

from oaadmm_ros.config.share import config_folder
from oaadmm_ros.nodes.launching.fleet import single_vehicle
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import build_scenario, load_scenario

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


def test_the_scenario_on_a_map():
    assert succeeded(simulate(build_scenario(yaml.safe_load(blocks("maps.md", "yaml")[0]), config_folder())))


def test_the_parameter_file_starts_a_node(tmp_path, ros_environment, capfd):
    (tmp_path / "car7.yaml").write_text(blocks("deployment.md", "yaml")[0])
    with running([single_vehicle(tmp_path / "car7.yaml")], tmp_path, ros_environment):
        wait_until(lambda: "car7: waiting for odometry" in capfd.readouterr().err)


def test_rosdep_installs_every_ros_package_that_is_imported():
    """But for carla_msgs, which is built with the bridge."""
    code = "".join(path.read_text() for folder in ("oaadmm_ros", "launch") for path in (ROOT / folder).rglob("*.py"))
    modules = set(re.findall(r"(?m)^ *(?:from|import) (\w+)", code))
    ros = {name for name in modules if re.search(r"_msgs|_srvs|_interfaces|^(rcl|tf2|launch|ament)", name)}
    declared = set(re.findall(r"<(?:exec_)?depend>([\w-]+)", (ROOT / "package.xml").read_text()))
    assert (ros | {"rviz2"}) - declared == {"carla_msgs"}
