"""Real processes over DDS, started as users start them."""

import os
import shutil
import signal
import subprocess
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from support import (
    OAADMM,
    along,
    crossing,
    driven_time,
    oaadmm,
    on_junction,
    running,
    summary_of,
    trace_of,
    wait_until,
    write_scenario,
)

from oaadmm_ros.nodes.launching.fleet import discovery_environment, fleet
from oaadmm_ros.nodes.launching.supervisor import node_command, start, stop_all
from oaadmm_ros.road.junction import ARMS
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.metrics import succeeded
from oaadmm_ros.sim.scenario_file import load_scenario

FOUR = [on_junction(arm, arm, "left" if arm == "north" else "straight") for arm in ARMS]


def travel_times(summary):
    return {name: trip["travel_time"] for name, trip in summary["vehicles"].items()}


def first_in_the_junction(out):
    wait_until(lambda: driven_time(out) > 2)
    return wait_until(lambda: next((row for row in trace_of(out)[-4:] if max(abs(row["x"]), abs(row["y"])) < 6), None))


@contextmanager
def started(scenario):
    command = [OAADMM, "run", scenario, "--out", "out"]
    run = subprocess.Popen(command, cwd=scenario.parent, stderr=subprocess.PIPE, text=True)
    try:
        yield run
    finally:
        stop_all([run], 30)
        run.stderr.close()


def test_two_lockstep_runs_at_once_each_match_sim(tmp_path):
    """Both have a vehicle "a" in the same place, so any mixing would show."""
    faulty = {
        "network": {"latency": 0.1, "jitter": 0.08, "loss": 0.3, "outages": [[3, 4]]},
        "noise": {"position": 0.02},
        "seed": 3,
    }
    far_apart = [
        along("a", (1.55, -22), (1.55, 60), speed=10, iterations=2),
        along("7 ü: x", (-52, 30), (20, 30), speed=10, start_time=0.3),
    ]
    with ExitStack() as stack:
        runs = []
        for name, vehicles, keys in (("one", crossing(), faulty), ("two", far_apart, {})):
            (tmp_path / name).mkdir()
            scenario = write_scenario(tmp_path / name, vehicles, **keys)
            runs.append((scenario, stack.enter_context(started(scenario))))
        for scenario, run in runs:
            assert run.wait(120) == 0
            expected = travel_times(simulate(load_scenario(scenario)))
            assert travel_times(summary_of(scenario.parent / "out")) == pytest.approx(expected, abs=0.05)


EVENTFUL = {
    "mismatch": {"dead_time": 0.1, "odometry_age": 0.12},
    "noise": {"bias": 0.1},
    "network": {"reach": 90},
    "events": [
        {"time": 0.3, "vehicle": "a", "route": on_junction("a", "south", "left", entry=30)["route"]},
        {"time": 1, "vehicle": "b", "action": "power_off"},
        {"time": 2, "vehicle": "b", "action": "power_on"},
        {"time": 1.5, "vehicle": "c", "action": "leave"},
    ],
}


@pytest.mark.parametrize("options", [[], pytest.param(["--realtime"], marks=pytest.mark.realtime)], ids=str)
@pytest.mark.long
def test_events_and_slow_actuators_are_played_as_in_sim(tmp_path, options):
    scenario = write_scenario(tmp_path, [*crossing(entry=30), on_junction("c", "north")], **EVENTFUL)
    done = oaadmm("run", scenario, "--out", "out", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    summary, trace = summary_of(tmp_path / "out"), trace_of(tmp_path / "out")
    assert (summary["retired"], max(row["t"] for row in trace if row["id"] == "c")) == ({"c": "leave"}, 1.45)
    assert min(row["speed"] for row in trace if row["id"] == "b") == 0
    assert min(row["x"] for row in trace if row["id"] == "a") < -13
    if not options:
        assert travel_times(summary) == pytest.approx(travel_times(simulate(load_scenario(scenario))), abs=0.05)


@pytest.mark.long
def test_goals_and_backing_out_are_played_as_in_sim(tmp_path):
    goals = [{"route": [[0, 300], [3, 300]], "dwell": 1}, {"route": [[3, 300], [0, 300]]}]
    lane = [along("a", (-8, -3), (-3, 0), (12, 0), start_distance=6), along("b", (12, 0), (-9, 0), start_distance=6)]
    cars = [car | {"initial_speed": 0, "corridor": 0.5} for car in lane] + [{"id": "c", "goals": goals}]
    scenario = write_scenario(tmp_path, cars, parameters={"max_reverse_speed": 3, "length": 2, "wheelbase": 1.3})
    assert oaadmm("run", scenario, "--out", "out", cwd=tmp_path).returncode == 0
    assert travel_times(summary_of(tmp_path / "out")) == travel_times(simulate(load_scenario(scenario)))
    assert {row["id"] for row in trace_of(tmp_path / "out") if row["speed"] < 0} == {"a", "c"}


@pytest.mark.long
def test_twist_bases_are_played_as_in_sim(tmp_path):
    events = [{"time": t, "vehicle": "a", "action": f"power_{a}"} for t, a in ((3, "off"), (5, "on"))]
    cars = [on_junction("a", "south", "left"), on_junction("b", "west")]
    scenario = write_scenario(
        tmp_path, cars, parameters={"drive": "twist"}, mismatch={"steering_lag": 0.6}, events=events
    )
    assert oaadmm("run", scenario, "--out", "out", cwd=tmp_path).returncode == 0
    assert travel_times(summary_of(tmp_path / "out")) == pytest.approx(
        travel_times(simulate(load_scenario(scenario))), abs=0.05
    )


@pytest.mark.long
def test_small_cars_and_a_bridge_are_played_as_in_sim(tmp_path):
    model = {"length": 0.22, "width": 0.107, "wheelbase": 0.15, "speed": 0.5, "corridor": 0.03}
    ways = {"a": [(0, -1, 0), (0, 0.5, 0)], "b": [(-1, 0, 0), (0.5, 0, 0)], "c": [(1, 0, 0.4), (-0.5, 0, 0.4)]}
    cars = [along(name, *points) | model | {"cooperative": name != "c"} for name, points in ways.items()]
    scenario = write_scenario(
        tmp_path,
        cars,
        events=[{"time": t, "vehicle": "b", "action": f"power_{a}"} for t, a in ((0.5, "off"), (1, "on"))],
    )
    assert oaadmm("run", scenario, "--out", "out", cwd=tmp_path).returncode == 0
    assert travel_times(summary_of(tmp_path / "out")) == pytest.approx(travel_times(simulate(load_scenario(scenario))))


@pytest.mark.parametrize(
    ("victim", "kind", "status"),
    [("run", signal.SIGINT, 130), ("run", signal.SIGKILL, -9), ("node", signal.SIGKILL, 1)],
)
@pytest.mark.sampled(3)
def test_no_process_is_left_behind(tmp_path, victim, kind, status):
    with started(write_scenario(tmp_path, [along("a", (0, 0), (9000, 0))], timeout=2000)) as run:
        wait_until(lambda: driven_time(tmp_path / "out") > 0.3)
        nodes = psutil.Process(run.pid).children()
        assert len(nodes) == 2
        os.kill(run.pid if victim == "run" else next(n.pid for n in nodes if n.cmdline()[1].endswith("vehicle")), kind)
        assert run.wait(60) == status
        said = run.stderr.read()
        wait_until(lambda: not any(node.is_running() and node.status() != psutil.STATUS_ZOMBIE for node in nodes), 20)
    assert summary_of(tmp_path / "out")["interrupted"]
    assert victim == "run" or "/a/vehicle was killed by SIGKILL" in said


@pytest.mark.parametrize(("distro", "switch"), [("humble", "1"), ("", "1"), ("jazzy", None)])
def test_localhost_holds_on_humble_too_and_a_users_switch_is_never_blanked(monkeypatch, distro, switch):
    monkeypatch.setenv("ROS_DISTRO", distro)
    assert discovery_environment("localhost").get("ROS_LOCALHOST_ONLY") == switch
    assert "ROS_LOCALHOST_ONLY" not in discovery_environment("subnet")


@pytest.mark.long
def test_a_fleet_that_finds_another_on_its_topics_says_so(tmp_path, ros_environment, capfd):
    scenario = write_scenario(tmp_path, [along("a", (0, 0), (9000, 0))], timeout=2000)
    simulators = [fleet(scenario, tmp_path / out, {})[0] for out in ("one", "two")]
    with running(simulators, tmp_path, ros_environment) as processes:
        wait_until(lambda: 1 in [process.poll() for process in processes])
    assert "another fleet is running in the namespace / of ROS domain" in capfd.readouterr().err


def test_more_processes_than_discovery_connects_are_refused(tmp_path):
    scenario = write_scenario(tmp_path, [along(f"v{n}", (0, 5 * n), (9, 5 * n)) for n in range(29)])
    done = oaadmm("run", scenario, "--out", "out", cwd=tmp_path)
    assert (done.returncode, "29 vehicles are more than the 28 processes" in done.stderr) == (2, True)


@pytest.mark.realtime
def test_a_node_killed_in_mid_junction_stops_its_vehicle_and_all_finish_after_its_restart(tmp_path, ros_environment):
    out = tmp_path / "out"
    nodes = fleet(write_scenario(tmp_path, FOUR, sensor_range=0), out, {}, realtime=True)
    with running(nodes, tmp_path, ros_environment) as processes:
        victim = first_in_the_junction(out)
        place = 1 + ARMS.index(victim["id"])
        processes[place].kill()
        processes[place].wait()
        wait_until(lambda: driven_time(out) > victim["t"] + 2.5)
        processes[place] = start(node_command(nodes[place], tmp_path), ros_environment)
        assert processes[0].wait(90) == 0
    assert min(row["speed"] for row in trace_of(out) if row["id"] == victim["id"] and row["t"] > victim["t"]) == 0


@contextmanager
def hosts(count):
    """Network namespaces: the first holds a bridge, each other one a cable to it. None has a way off this machine."""
    names = [f"oaadmm-{os.getpid()}-{number}" for number in range(count)]

    def ip(host, *arguments):
        subprocess.run(["ip", "-n", names[host], *arguments], check=True)

    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode:
        pytest.skip("cannot make network namespaces: needs iproute2 and root")
    try:
        ip(0, "link", "add", "eth0", "type", "bridge")
        for host in range(count):
            if host:
                subprocess.run(["ip", "netns", "add", names[host]], check=True)
                ip(0, "link", "add", f"port{host}", "type", "veth", "peer", "name", "eth0", "netns", names[host])
                ip(0, "link", "set", f"port{host}", "master", "eth0", "up")
            ip(host, "address", "add", f"198.18.0.{host + 1}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                ip(host, "link", "set", device, "up")
        yield names, ip
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


@pytest.mark.realtime
def test_four_hosts_cross_although_a_link_is_cut_in_mid_junction(tmp_path, ros_environment):
    out = tmp_path / "out"
    nodes = fleet(write_scenario(tmp_path, FOUR, sensor_range=0), out, {}, realtime=True)
    with hosts(len(nodes)) as (names, ip):

        def on_its_host(node, command):
            # Without a /dev/shm of its own, DDS could bypass the network.
            script = 'mount -t tmpfs none /dev/shm && exec "$@"'
            return ["ip", "netns", "exec", names[nodes.index(node)], "sh", "-c", script, "sh", *command]

        peers = ";".join(f"198.18.0.{host + 1}" for host in range(len(nodes)))
        environment = ros_environment | {"ROS_STATIC_PEERS": peers, "ROS_LOCALHOST_ONLY": ""}
        with running(nodes, tmp_path, environment, on_its_host) as processes:
            victim = first_in_the_junction(out)
            port = f"port{1 + ARMS.index(victim['id'])}"
            ip(0, "link", "set", port, "nomaster")
            wait_until(lambda: driven_time(out) > victim["t"] + 3)
            ip(0, "link", "set", port, "master", "eth0")
            processes[0].wait(90)
    assert succeeded(summary_of(out))
    assert min(row["speed"] for row in trace_of(out) if row["id"] == victim["id"] and row["t"] > victim["t"]) == 0
