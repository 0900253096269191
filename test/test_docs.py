"""The manual's examples run, and its links lead somewhere."""

import ast
import os
import re
import subprocess
import sys

import pytest
import yaml
from support import OAADMM, ROOT, running, wait_until

from oaadmm_ros.agent.messages import MODES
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


def test_the_scenario_on_a_floor():
    assert succeeded(simulate(build_scenario(yaml.safe_load(blocks("floors.md", "yaml")[0]), config_folder())))


def test_the_parameter_file_starts_a_node(tmp_path, ros_environment, capfd):
    (tmp_path / "car7.yaml").write_text(blocks("deployment.md", "yaml")[0])
    with running([single_vehicle(tmp_path / "car7.yaml")], tmp_path, ros_environment):
        wait_until(lambda: "car7: waiting for odometry" in capfd.readouterr().err)


def worded_in(path):
    """The runs of three words or more in a module's texts, docstrings and types aside."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings]
    runs = (run.strip(" ,.") for text in texts if isinstance(text, str) for run in re.split("[;:]", text))
    return {run for run in runs if len(run.split()) > 2 and "|" not in run}


def test_troubleshooting_has_every_reason_that_a_status_can_give():
    """What is wrong with a neighbour's message, and with a new parameter, is never a reason by itself."""
    package, page = ROOT / "oaadmm_ros", (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    nodes = "clock", "drive", "equipment", "frames", "graph", "inputs", "odometry", "triggers", "v2v", "vehicle"
    nodes += "navigation", "scans", "fleet_key"
    paths = [path for folder in ("agent", "baselines", "runtime") for path in (package / folder).rglob("*.py")]
    paths += [package / "nodes" / f"{name}.py" for name in nodes]
    reasons = set().union(*(worded_in(path) for path in paths if path.stem not in ("validation", "live_parameters")))
    assert {reason for reason in reasons if reason not in page} == {"waiting for odometry on"}
    assert all(f"`{mode}`" in page for mode in MODES)


@pytest.mark.long
def test_the_tutorial_works_word_for_word(tmp_path, gazebo):
    """But for its first step, which has made this environment."""
    (tmp_path / "steps.sh").write_text("".join(blocks("tutorial.md", "sh")[1:]))
    environment = os.environ | {"PATH": f"{OAADMM.parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-e", "steps.sh"], cwd=tmp_path, env=environment, input="y\n", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.findall(r"(?m)^(\d) of \1 arrived, 0 contacts", done.stdout) == ["2", "2", "1"]
    assert ("violation" in done.stdout, '"announced"' in done.stdout) == (False, True)
    assert float(re.search(r"steering: .*, lag (\S+) s", done.stdout)[1]) == pytest.approx(1, abs=0.15)


def test_rosdep_installs_every_ros_package_that_is_imported():
    """But for carla_msgs, which is built with the bridge, and nav2_msgs, which only a client of the actions needs."""
    code = "".join(path.read_text() for folder in ("oaadmm_ros", "launch") for path in (ROOT / folder).rglob("*.py"))
    modules = set(re.findall(r"(?m)^ *(?:from|import) (\w+)", code))
    ros = {name for name in modules if re.search(r"_msgs|_srvs|_interfaces|^(rcl|tf2|launch|ament)", name)}
    declared = set(re.findall(r"<(?:exec_)?depend>([\w-]+)", (ROOT / "package.xml").read_text()))
    assert (ros | {"rviz2"}) - declared == {"carla_msgs", "nav2_msgs"}
