"""Dead time, lag, old odometry and bias: that the simulator has them, and that the planner copes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive, along, on_junction

from oaadmm_ros.agent.control.actuator import Actuator
from oaadmm_ros.agent.control.predictor import YAW_DRIFT
from oaadmm_ros.bench.safety import tracking


def test_a_command_takes_effect_after_the_dead_time():
    first_moves = [
        next(f.time for f in Drive([along("a", (0, 0), (9, 0), initial_speed=0)], **keys).frames if f.states["a"].speed)
        for keys in ({}, {"mismatch": {"dead_time": 0.25}})
    ]
    assert first_moves[1] - first_moves[0] == pytest.approx(0.25)


def test_old_odometry_has_a_true_stamp_and_a_bias_does_not_average_out():
    sensed = []

    def listen(_, name, turn):
        sensed.append((turn.stamp, turn.state.x, turn.state.y))
        return turn

    drive = Drive([along("a", (0, 0), (30, 0))], listen, mismatch={"odometry_age": 0.15}, noise={"bias": 0.2})
    truth = np.array([(frame.time, *frame.states["a"][:2]) for frame in drive.assert_clean().frames])
    errors = np.array(sensed[3:]) - truth[:-3]
    assert np.abs(errors[:, 0]).max() < 1e-9
    assert errors[:, 1:].std(axis=0).max() < 1e-6
    assert np.hypot(*errors[0, 1:]) == pytest.approx(0.2)


@settings(max_examples=20)
@given(st.integers(0, 6), st.floats(0, 0.25), st.floats(0.8, 1.2), st.integers(0, 99))
def test_an_actuators_delay_and_gain_are_learnt_from_noisy_measurements(dead_periods, lag, gain, seed):
    chance, actuator = np.random.default_rng(seed), Actuator(delay_bound=0.6, drift=1e-4)
    commands = np.repeat(chance.uniform(-1, 1, 25), 8)
    output = signal = 0.0
    for step, applied in enumerate(np.append(np.zeros(dead_periods), commands)[: len(commands)]):
        for _ in range(50):
            output += (applied - output) * min(0.001 / max(lag, 1e-9), 1)
            signal += gain * output * 0.001
        start, end = step * 0.05, (step + 1) * 0.05
        actuator.hold(commands[step], end)
        actuator.observe(start, end, signal + chance.uniform(-0.002, 0.002), lambda outputs: outputs * 0.05)
    assert actuator.delay == pytest.approx(dead_periods * 0.05 + lag, abs=0.03)
    assert actuator.gain == pytest.approx(gain, abs=0.06)


@pytest.mark.parametrize("speed", [2, 14])
@pytest.mark.parametrize("plant", list(tracking.PLANTS)[1:6])
def test_true_stray_keeps_within_the_default_bound_and_dies_away(plant, speed):
    route = {"arm": "south", "turn": "right", "entry": 8 + 2 * speed, "exit": 16 + 2 * speed}
    bound, stray, at_the_end = tracking.track(tracking.PLANTS[plant], speed, route, seed=0)
    assert stray <= bound < 0.5
    assert at_the_end < 0.02


@pytest.mark.parametrize("lag", [0.1, 0.5])
def test_alone_on_slow_pedals_a_vehicle_keeps_to_its_lane_after_a_turn(lag):
    drive = Drive([on_junction("a", "south", "right", entry=36, exit=90, speed=14)], mismatch={"lag": lag})
    assert max(abs(state.y + 1.55) for state in drive.assert_clean().states("a") if state.x > 30) < 0.1


def test_the_watchdog_keeps_to_a_curve_despite_dead_time_and_old_odometry():
    vehicles = [on_junction("a", "south", "left", speed=7, exit=30), along("b", (50, 50), (90, 50))]
    off = {"time": 2.2, "vehicle": "a", "action": "power_off"}
    drive = Drive(vehicles, events=[off], mismatch={"dead_time": 0.3, "odometry_age": 0.15}).assert_clean()
    assert drive.states("a")[-1].yaw - drive.states("a", 2.2)[0].yaw > 0.5


@pytest.mark.parametrize("plant", ["dead time 0.3 s", "lag up to 0.5 s"])
def test_it_stays_within_the_bound_when_the_power_fails_just_before_a_sharp_curve(plant):
    vehicles = [on_junction("a", "south", "right", entry=60, speed=14), along("b", (50, 50), (90, 50))]
    Drive(
        vehicles, events=[{"time": 3.2, "vehicle": "a", "action": "power_off"}], **tracking.PLANTS[plant]
    ).assert_clean()


def test_a_vehicle_on_slow_pedals_stops_at_its_goal():
    vehicles = [along("a", (0, 0), (50, 0), speed=10, stop_at_goal=True)]
    drive = Drive(vehicles, mismatch={"dead_time": 0.3, "lag": 0.5, "odometry_age": 0.15}).assert_clean()
    assert drive.states("a")[-1].x == pytest.approx(50, abs=0.6)


def test_a_long_wait_is_not_taken_for_slow_steering():
    steering = Actuator(0.05, YAW_DRIFT, doubt_bound=True)
    for period in range(2000):
        steering.hold(0.0, (period + 1) * 0.05)
        steering.observe(period * 0.05, (period + 1) * 0.05, 0.0, lambda angles: 0 * angles)
    assert steering.delay < 0.05
