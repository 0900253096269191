"""The CARLA adapter, over real DDS, against the stand-in for the bridge."""

import json
import math

import pytest
from carla_scene import ESCORT, TEE, TRIPS, stand_in
from hypothesis import given
from hypothesis import strategies as st
from support import along, curve, parked, running, summary_of, trace_of, write_scenario

from oaadmm_ros.carla.launch import carla_fleet, spawn_failure
from oaadmm_ros.carla.pedals import Pedals
from oaadmm_ros.carla.spawning import safety_bounds
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.launching.arguments import CarlaArguments


def prepared(folder, vehicles, **keys):
    scenario = write_scenario(folder, vehicles, **keys)
    return carla_fleet(
        CarlaArguments(scenario=str(scenario), out=str(folder / "out"), spawn_file=str(folder / "objects.json"))
    )


@pytest.mark.parametrize(
    ("pause", "steering_gain"),
    [(0, 0.7), (0.1, 1.3)],
    ids=["free-running", "far slower than real time"],
)
@pytest.mark.long
def test_four_vehicles_cross(tmp_path, ros_environment, pause, steering_gain):
    vehicles = [{"id": name, "route": {"from": ends[0], "to": ends[1]}} for name, ends in TRIPS.items()]
    nodes, _ = prepared(tmp_path, [*vehicles, parked("p", 30, 1.75)], map=str(TEE), parameters=ESCORT)
    with (
        running(nodes, tmp_path, ros_environment) as processes,
        stand_in(tmp_path, ros_environment, pause, steering_gain),
    ):
        assert processes[0].wait(240) == 0
    assert summary_of(tmp_path / "out")["min_gap"] > 0.2
    assert json.loads((tmp_path / "bridge.json").read_text()) == {"missing": 0, "repeated": 0, "left": {}}
    turning = [row for row in trace_of(tmp_path / "out") if row["id"] == "b" and row["x"] > -9 and row["y"] > -9]
    assert max(abs(math.hypot(row["x"] + 10, row["y"] + 10) - 11.75) for row in turning) < 0.65 + 0.35


@pytest.mark.long
def test_a_car_that_has_arrived_is_out_of_the_way_of_the_next(tmp_path, ros_environment):
    vehicles = [along("a", (-12, -1.75), (-4, -1.75)), along("b", (-21, -1.75), (8, -1.75))]
    nodes, _ = prepared(tmp_path, vehicles, map=str(TEE), parameters=ESCORT, timeout=15)
    with running(nodes, tmp_path, ros_environment) as processes, stand_in(tmp_path, ros_environment):
        assert processes[0].wait(120) == 0
    assert json.loads((tmp_path / "bridge.json").read_text()) == {"missing": 0, "repeated": 0, "left": {}}


@pytest.mark.long
def test_a_car_that_is_under_way_when_the_run_ends_is_left_on_its_brakes(tmp_path, ros_environment):
    vehicle = {"id": "a", "route": {"from": TRIPS["a"][0], "to": TRIPS["a"][1]}}
    nodes, _ = prepared(tmp_path, [vehicle], map=str(TEE), parameters=ESCORT, timeout=3.5)
    with running(nodes, tmp_path, ros_environment) as processes, stand_in(tmp_path, ros_environment):
        assert processes[0].wait(120) == 1
    assert trace_of(tmp_path / "out")[-1]["speed"] > 1
    assert json.loads((tmp_path / "bridge.json").read_text())["left"] == {"hero0": [0, 1]}


@pytest.mark.long
def test_a_route_with_a_cusp_is_driven_in_reverse_gear(tmp_path, ros_environment):
    route = curve((7, 0), (-1, 0), (-12.5, -1 / 8), (-2, 0), start=3.75 - 1.75j)
    car = along("a", *route, max_reverse_speed=2, stop_at_goal=True)
    nodes, _ = prepared(tmp_path, [car], map=str(TEE), parameters=ESCORT)
    with running(nodes, tmp_path, ros_environment) as processes, stand_in(tmp_path, ros_environment):
        assert processes[0].wait(120) == 0
    trace = trace_of(tmp_path / "out")
    assert min(row["speed"] for row in trace) < -1.5
    assert math.dist((trace[-1]["x"], trace[-1]["y"]), route[-1]) < 0.8


def test_routes_that_are_not_on_carlas_map_are_refused(tmp_path, ros_environment, capfd):
    nodes, _ = prepared(tmp_path, [along("a", (100, 100), (140, 100))], parameters=ESCORT)
    with running(nodes[:1], tmp_path, ros_environment) as processes, stand_in(tmp_path, ros_environment):
        assert processes[0].wait(60) == 2
    assert "the route of 'a' is not on CARLA's map, tee" in capfd.readouterr().err


def test_the_spawn_file_and_the_bridge_arguments(tmp_path):
    _, launches = prepared(tmp_path, [parked("p", 5, 5), along("a", (2, 3), (2, 40))])
    sensor, still, ego = json.loads((tmp_path / "objects.json").read_text())["objects"]
    assert (sensor["id"], still["id"], ego["id"]) == ("objects", "parked0", "hero1")
    assert ego["spawn_point"] == pytest.approx({"x": 2, "y": 3, "z": 0.6, "roll": 0, "pitch": 0, "yaw": 90})
    bridge = launches["carla_ros_bridge"]
    assert (bridge["ego_vehicle_role_name"], bridge["timeout"], bridge["town"]) == ("hero1", "30", "Town07")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (along("b", (0, 0), (9, 0), start_time=9), "start in the same place"),
        (along("b", (0, 9), (9, 9), cooperative=False), "does not cooperate"),
    ],
)
def test_what_carla_cannot_spawn_is_refused(tmp_path, other, cause):
    with pytest.raises(InputError, match=cause):
        prepared(tmp_path, [along("a", (0, 0), (9, 0)), other])


def test_the_pedals_hold_a_speed_against_drag_and_hold_the_car_at_rest():
    pedals, speed = Pedals(), 5.0
    for _ in range(200):
        throttle, brake = pedals.press(0.0, speed, 0.05)
        before, speed = speed, speed + 0.05 * (3 * throttle - 7 * brake - 0.3)
    assert speed == pytest.approx(before, abs=1e-4) == pytest.approx(5, abs=0.3)
    assert pedals.press(-2.0, 0.0, 0.05) == (0.0, 0.5)


@pytest.mark.parametrize("speed", [0.3, 5.0, 20.0])
def test_a_car_that_does_not_slow_gets_the_full_brake(speed):
    pedals = Pedals()
    assert [pedals.press(-4.0, speed, 0.05) for _ in range(10)][-1] == (0.0, 1.0)


@given(st.floats(3.5, 9.0), st.floats(1, 20), st.floats(0.05, 0.15))
def test_a_safety_stop_keeps_to_the_bounds_whatever_the_brakes_strength(full_brake, start, lag):
    vehicle = Parameters(**safety_bounds(Parameters()))
    pedals, speed, slowing, driven, hardest = Pedals(), start, 0.0, 0.0, 0.0
    while speed > 0:
        _, brake = pedals.press(-vehicle.max_braking, speed, 0.05)
        slowing += (full_brake * brake - slowing) * -math.expm1(-0.05 / lag)
        driven, speed, hardest = driven + 0.05 * speed, speed - 0.05 * slowing, max(hardest, slowing)
    assert driven <= start * vehicle.actuator_delay + start**2 / (2 * vehicle.assured_braking)
    assert hardest <= vehicle.hardest_braking


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        ("\x1b[31m[FATAL] [1.0] [default]: Exception caught: Spawn failed\x1b[0m\r\n", "Spawn failed"),
        (
            "[ERROR] [1.0]: Sensor a/b will not be spawned: no such type\n",
            "Sensor a/b will not be spawned: no such type",
        ),
        ("[FATAL] [1.0] [default]: Exception caught: Spawn fa", None),
        ("[INFO] [1.0]: All objects spawned.\n", None),
    ],
)
def test_the_reason_for_a_failed_spawn_is_read_from_whole_lines(log, reason):
    assert spawn_failure(log) == (f"CARLA could not spawn the scenario: {reason}" if reason else "")
