"""The benchmarks' yardsticks, and that each runs. What they measure is in docs/benchmarks.md, not asserted here."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import along, oaadmm

from oaadmm_ros.agent.motion import InFlight, LeastProgress, Motion
from oaadmm_ros.bench.delay import sumo
from oaadmm_ros.bench.delay.geometry import best_by_speed, best_on_grid, estimated_delay
from oaadmm_ros.bench.delay.ideal import ideal_delay
from oaadmm_ros.bench.delay.paper import case_scenario
from oaadmm_ros.bench.delay.traffic import best_setting
from oaadmm_ros.bench.flows import Delays
from oaadmm_ros.bench.method.balancing import Balancing
from oaadmm_ros.bench.method.discs import cross
from oaadmm_ros.bench.method.rho import tune
from oaadmm_ros.bench.trial import free_time, trial
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.zones import YieldBoundary
from oaadmm_ros.sim.scenario_file import build_scenario


def test_yardsticks_of_a_right_angle_crossing_and_of_no_conflict():
    crossing = build_scenario(case_scenario(("straight", "west", "straight"))).participants
    # One is 3.1 m nearer the crossing, and must get a length, a width and the diagonal clearance ahead.
    assert best_by_speed(*crossing) == pytest.approx((3.705 + 1.789 + 0.2 * np.sqrt(2) - 3.1) / 4, abs=0.02)
    assert estimated_delay(*crossing) == pytest.approx(1.789 / 4, abs=0.03)
    opposite = build_scenario(case_scenario(("straight", "north", "straight"))).participants
    assert best_by_speed(*opposite) == estimated_delay(*opposite) == 0


def test_one_cell_is_the_whole_junction_and_finer_ones_cost_more_than_true_outlines():
    def crossing(grid):
        return build_scenario(case_scenario(("straight", "west", "straight")), method="tdcr", grid=grid).participants

    assert best_on_grid(*crossing(1)) == pytest.approx((18 + 3.705 + 0.2) / 4, abs=0.06)
    assert best_by_speed(*crossing(8)) < best_on_grid(*crossing(8)) < 1.5


def test_sumos_best_setting_has_no_collision_in_any_seed():
    slow, quick, reckless = sumo.SETTINGS[:3]
    runs = {slow: [Delays([9], 0)] * 2, quick: [Delays([3], 0)] * 2, reckless: [Delays([1], 0), Delays([1], 0, 1)]}
    assert (best_setting(runs), best_setting({reckless: runs[reckless]})) == (quick, None)


def test_sumo_reports_drivers_that_cannot_keep_their_headway(tmp_path):
    junction = sumo.Junction(tmp_path, "right before left", 100, Parameters(speed=8))
    queues = [(float(second), arm, "straight") for second in range(8) for arm in ("south", "east")]
    assert junction.drive(queues, sumo.Setting(), 60).collisions == 0
    assert junction.drive(queues, sumo.Setting(tau=0.001, min_gap=0), 60).collisions > 0


def test_the_ideal_schedule_of_two_is_the_least_shift_and_keeps_the_order_in_a_lane():
    crossing = build_scenario(case_scenario(("straight", "west", "straight"))).participants
    assert 2 * ideal_delay(crossing) == pytest.approx(best_by_speed(*crossing), abs=0.05)
    lane = build_scenario({"vehicles": [along("a", (10, 0), (50, 0), speed=2), along("b", (0, 0), (50, 0))]})
    # The quicker one may come no nearer than a length and the clearance while the other takes 20 s to its end.
    assert 2 * ideal_delay(lane.participants) == pytest.approx(20 - (50 - 3.905) / 5, abs=0.1)


@pytest.mark.parametrize("mismatch", [{}, {"dead_time": 0.2, "acceleration": 0.1, "odometry_age": 0.05}])
def test_the_safe_schedule_is_the_closest_that_the_safety_filter_lets_one_follow(mismatch):
    vehicles = [along("a", (4.5, 0), (60, 0), speed=5), along("b", (0, 0), (60, 0), speed=5)]
    platoon = build_scenario({"vehicles": vehicles, "mismatch": mismatch}).participants
    car, spacing = platoon[0].parameters, 4.5 + 5 * 2 * ideal_delay(platoon, safe=True)
    leaders = np.arange(0, 30, 0.01)
    boundary = YieldBoundary(leaders - car.length - 2 * car.tracking_error, leaders + 0.01)

    def can_follow(ahead):
        """The own odometry is as old as the leader's, whose message takes a period more."""
        age = car.odometry_delay
        leader = LeastProgress(ahead - 5 * (age + PERIOD), 5, car.hardest_braking)
        return Motion(-5 * age, 5, InFlight(), car, age).coasting.can_follow(boundary, leader)

    assert can_follow(spacing + 0.25) and not can_follow(spacing - 0.02)


def test_free_time_is_what_a_vehicle_takes_alone_if_it_cares_nothing_for_comfort():
    hasty = {"speed": 10, "comfort": 0.01, "max_jerk": 100}
    document = {"vehicles": [{"id": "a", "route": {"arm": "east", "turn": "right"}} | hasty]}
    assert free_time(build_scenario(document).participants[0]) == pytest.approx(
        trial(document, {}).travel_times["a"], abs=0.15
    )


def test_discs_that_barely_heed_their_copies_collide():
    crossing = cross(1e-4, None, 0.1)
    assert (crossing.violation, crossing.timeout) == (True, False)
    assert crossing.delay == pytest.approx(0, abs=0.05)


def test_balancing_moves_rho_towards_equal_residuals_and_no_further_than_its_span():
    balancing = Balancing(step=2, tolerance=10, dual_weight=1, span=3)
    assert [balancing.next_factor(1, *residuals) for residuals in ((1, 0.01), (1, 1), (0.01, 1), (0, 0))] == [
        2,
        1,
        0.5,
        1,
    ]
    assert balancing.next_factor(2, 1, 0) == 3


def test_tuning_spends_its_budget_exactly_and_closes_in_on_the_best_setting():
    tried = []

    def costs(setting):
        tried.append(setting)
        return [abs(np.log(setting["rho_scale"] / 30))]

    assert tune({"rho_scale": (0.5, 5, 100)}, costs, 16)["rho_scale"] == pytest.approx(30, rel=0.25)
    assert (len(tried), tried[0]) == (16, {"rho_scale": 5})


def test_sumo_drives_the_same_road_at_the_same_speed(tmp_path):
    junction = sumo.Junction(tmp_path, "priority road", 100, Parameters(speed=8))
    (finish,), _ = junction.drive([(1.0, "south", "straight")], sumo.Setting(), 60)
    assert finish - 1 == pytest.approx(200 / 8, abs=0.7)


@pytest.mark.parametrize(
    "name",
    [
        "tuning",
        "paper",
        "speed",
        "order",
        "faults",
        "ride",
        "rho",
        "yard",
        "manoeuvres",
        "floors",
        "people",
        "key",
        "memory",
    ],
)
@pytest.mark.long
def test_a_quick_benchmark_writes_its_files(tmp_path, name):
    done = oaadmm("bench", name, "--quick", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "out" / "results.json").read_text())["benchmark"] == name
    assert (tmp_path / "out" / "table.md").read_text() in done.stdout
    assert (tmp_path / "out" / "plot.png").stat().st_size > 5000


@pytest.mark.long
def test_a_gridlock_ends_the_memory_benchmark_as_unsafe(tmp_path):
    # In a process of its own, since it sets the ROS domain. With no patience, every run is gridlocked.
    code = """
from oaadmm_ros.bench.cost import memory
from oaadmm_ros.bench.progress import stops
stops.GRIDLOCKED = 0
result = memory.run(quick=True)
print(result.safe, result.text)
"""
    said = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert (said.split()[0], "ended early, in gridlock" in said) == ("False", True)
