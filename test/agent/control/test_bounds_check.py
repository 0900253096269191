"""A vehicle whose body breaks a bound slows or stops, and names the parameter."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stock_base import BOUNDS, CAR
from support import Drive, along, on_junction

from oaadmm_ros.agent.control.jumps import JumpDetector
from oaadmm_ros.agent.messages import Health, State
from oaadmm_ros.config.parameters import Parameters

GUIDE = CAR | BOUNDS
WEAK, HARD = 18, 33  # seeds that draw nearly the whole error, each way


def straight(meddle=None, length=70, **keys):
    return Drive([along("a", (0, 0), (length, 0), speed=6)], meddle, parameters=GUIDE, **keys)


def said(drive, *words):
    return [f.time for f in drive.frames if all(word in f.statuses["a"].detail for word in words)]


def test_an_undeclared_steering_lag_is_named_and_the_vehicle_slows_and_keeps_to_its_path():
    drive = Drive([on_junction("a", "south", "left", speed=6)], parameters=GUIDE, mismatch={"steering_lag": 1.0})
    first = said(drive.assert_clean(), "the steering answers", "`actuator_delay`")[0]
    assert "answers 1.0 s late" in drive.result["warnings"]["a"]
    assert max(state.speed for state in drive.states("a", first + 1.5)) < 4.3


def test_a_vehicle_that_strays_slows_and_later_speeds_up_again():
    def push(simulation, name, turn):
        if 1 <= turn.stamp < 1.3:
            simulation.world.bodies[name].y += 0.09
        return turn

    drive = straight(push, length=170, timeout=70)
    assert said(drive, "more than `tracking_error`, so it keeps under")[0] < 1.4
    assert max(state.speed for state in drive.states("a", 3, 20)) < 3.7
    assert drive.states("a")[-1].speed > 1.2 * drive.states("a", 20)[0].speed


@pytest.mark.parametrize(
    ("faults", "seed", "cause"),
    [
        ({"dead_time": 0.5}, 0, "later"),
        ({"acceleration": 0.4}, WEAK, "weaker"),
        ({"acceleration": 0.4}, HARD, "harder"),
    ],
    ids=["late", "weak", "hard"],
)
def test_brakes_that_are_not_as_declared_are_named_and_the_vehicle_stays_slow(faults, seed, cause):
    def alarm(_, name, turn):
        return turn._replace(health=Health(uncertainty=9.0) if 2 < turn.stamp < 4.5 else Health())

    drive = straight(alarm, mismatch=faults, seed=seed, timeout=14)
    assert 2 < said(drive, cause, "`braking_error`")[0] < 3.5
    assert 0.3 < max(state.speed for state in drive.states("a", 6)) < 3.5


@pytest.mark.parametrize("jump", [(0, 0.8, 0), (-1.0, 0, 0), (0, 0, 0.3)], ids=["aside", "back", "turned"])
def test_after_a_jump_of_the_localiser_it_stops_without_a_swerve_and_starts_afresh(jump):
    def jumped(_, name, turn):
        moved = State(*(a + b for a, b in zip(turn.state, (*jump, 0), strict=True)))
        return turn._replace(state=moved) if 2 <= turn.stamp < (99 if not jump[2] else 3) else turn

    drive = straight(jumped, length=40)
    assert said(drive, "the localiser jumped", "`tracking_error`")[0] == 2
    assert max(abs(state.y) for state in drive.states("a", 0, 4)) < 0.01
    assert (drive.states("a", 3.8)[0].speed, drive.result["vehicles"]["a"]["arrived"]) == (0, True)


def test_it_stands_while_the_covariance_is_too_wide():
    def growing(_, name, turn):
        return turn._replace(health=Health(0.15 * turn.stamp if turn.stamp < 6 else 0.28 if turn.stamp < 8 else 0.1))

    drive = straight(growing).assert_clean()
    times = said(drive, "covariance", "`tracking_error`, so it stops")
    assert (times[0], times[-1]) == pytest.approx((2.05, 7.95))
    assert {state.speed for state in drive.states("a", 4, 8)} == {0}


def test_one_wild_speed_breaks_no_bound():
    def wild(_, name, turn):
        return turn._replace(state=turn.state._replace(speed=3.0)) if turn.stamp == 2 else turn

    assert not said(straight(wild, length=40).assert_clean(), "`")


def test_it_stops_when_the_pose_freezes():
    def frozen(_, name, turn):
        return turn._replace(state=turn.state._replace(x=min(turn.state.x, 12.0)))

    drive = straight(frozen, timeout=6)
    assert said(drive, "the pose has stood still", "`tracking_error`")[0] < 2.3
    assert drive.states("a")[-1].speed == 0


def test_a_base_that_does_not_move_is_named():
    def stuck(_, name, turn):
        return turn._replace(state=State(0.0, 0.0, 0.0, 0.0))

    drive = Drive([along("a", (0, 0), (70, 0), initial_speed=0)], stuck, parameters=GUIDE, timeout=6)
    assert said(drive, "does not move off")


@settings(max_examples=30)
@given(
    st.floats(-5, 25), st.floats(-0.7, 0.7), st.floats(0.01, 0.2), st.floats(0, 0.3), st.randoms(use_true_random=False)
)
def test_driving_and_noise_within_the_bound_are_never_a_jump(speed, angle, period, noise, chance):
    detector, slip, (x, y, yaw) = JumpDetector(Parameters(**GUIDE)), math.atan(math.tan(angle) / 2), (0.0, 0.0, 0.0)
    for step in range(6):
        assert not detector.jump(step * period, State(x, y + chance.uniform(-noise, noise) * 0.99, yaw, speed))
        for _ in range(50):
            way = speed * period / 50
            x, y, yaw = (
                x + way * math.cos(yaw + slip),
                y + way * math.sin(yaw + slip),
                yaw + way * 2 * math.sin(slip) / 2.7,
            )
