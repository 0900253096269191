"""The drive's logic, on the simulator's stock base."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stock_base import BOUNDS, CAR, Base

from oaadmm_ros.agent.messages import Command, Response, State, StopPath
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.drive.drive import Drive, SetPoint
from oaadmm_ros.drive.path_follower import rolled_out
from oaadmm_ros.road.bicycle import Bicycle

VEHICLE, TICK = Parameters(**CAR, **BOUNDS), 0.025


def command(now, acceleration, speed, angle=0.0, ahead=(), timeout=0.1):
    return Command(now, acceleration, speed, angle, 1.0, timeout, 4.0, np.array(ahead, np.float32), speed < 0)


class Bench:
    def __init__(self, **faults):
        self.base, self.drive, self.sent = Base(**faults), Drive(VEHICLE, 0.0), []

    def run(self, seconds, commands=None, sense=lambda state: state):
        for _ in range(round(seconds / TICK)):
            now = self.base.world.time
            if state := sense(self.base.world.sense("car")[0]):
                self.drive.sense(now, state)
            if commands and len(self.sent) % 2 == 0:
                self.drive.accept(commands(now), now)
            self.sent.append(self.drive.tick(now, TICK))
            self.base.advance(self.sent[-1])
        return self

    @property
    def speeds(self):
        return np.array([point.speed for point in self.sent])


@settings(max_examples=25)
@given(st.floats(0.2, 50), st.floats(0.3, 12), st.booleans())
def test_any_command_is_eased_into_within_the_limits(acceleration, speed, once):
    bench = Bench()
    bench.drive.accept(command(0.0, acceleration, speed, timeout=99), 0.0)
    duration = speed / min(acceleration, 2.25) + 2
    speeds = bench.run(duration, None if once else lambda now: command(now, acceleration, speed)).speeds
    assert np.diff(speeds).max() / TICK <= 2.25 + 1e-9
    assert np.abs(speeds[16:] - 2 * speeds[8:-8] + speeds[:-16]).max() / 0.2**2 <= 3.5 + 0.1
    assert speeds[-1] == pytest.approx(speed, abs=0.01)


def test_braking_begins_at_once_ends_at_the_commands_speed_and_is_never_harder_than_the_limit():
    bench = Bench().run(5, lambda now: command(now, 2, 6)).run(2, lambda now: command(now, -9, 2))
    assert np.diff(bench.speeds[199:203]) / TICK == pytest.approx(-4)
    assert (np.diff(bench.speeds).min() / TICK, bench.speeds[-1]) == pytest.approx((-4, 2), abs=0.02)


def test_the_twist_is_the_rear_axles():
    bench = Bench().run(5, lambda now: command(now, 2, 3, angle=0.6))
    assert bench.base.body.speed == pytest.approx(3, abs=0.01)
    assert bench.sent[-1].speed == pytest.approx(3 * math.cos(math.atan(math.tan(0.6) / 2)), abs=0.01)
    assert bench.sent[-1].yaw_rate == pytest.approx(bench.sent[-1].speed * math.tan(0.6) / 2.7)


def test_a_base_that_is_held_back_is_not_wound_up():
    bench = Bench().run(5, lambda now: command(now, 2, 6), lambda state: State(0.0, 0.0, 0.0, 0.0))
    assert 0.3 < bench.speeds.max() < 1


def test_it_moves_nothing_without_odometry_and_stops_when_that_ends():
    assert not Bench().run(1, lambda now: command(now, 2, 6), lambda _: None).speeds.any()
    bench = Bench().run(4, lambda now: command(now, 2, 6)).run(3, lambda now: command(now, 2, 6), lambda _: None)
    assert bench.sent[-1].speed == 0


def test_the_gear_changes_only_at_rest():
    bench = Bench(mismatch={"lag": 0.15}).run(3, lambda now: command(now, 2, 3))
    while not bench.run(TICK * 2, lambda now: command(now, 1, -1)).speeds.min() < 0:
        pass
    assert bench.base.body.speed < 0.1
    assert bench.run(4, lambda now: command(now, 1, -1)).base.body.state.speed == pytest.approx(-1, abs=0.02)


def test_a_command_stamped_in_the_future_still_times_out():
    bench = Bench().run(3, lambda now: command(now + 100, 2, 3))
    assert bench.speeds[-1] > 2.9
    assert bench.run(1).sent[-1].speed == 0


def test_a_drive_that_starts_on_a_moving_vehicle_brakes_it_within_the_limit():
    drive = Drive(VEHICLE, 0.0)
    drive.take_over(0.0, -2.0, 0.2)
    points = [drive.tick(step * TICK, TICK) for step in range(40)]
    assert points[0].speed == pytest.approx(-1.9, abs=0.02)
    assert (points[5].steering_angle, points[-1].speed, points[-1].yaw_rate) == (0.2, 0, 0)


def stop_in_a_bend(speed, faults, response, sense=lambda state: state, with_path=True):
    """How far the body leaves a path that bends from where commands cease, and the way that it takes."""
    bench = Bench(mismatch=faults).run(5, lambda now: command(now, 2, speed))
    now, start = bench.base.world.time, bench.base.body.state
    last = command(now, 0, speed, ahead=np.clip(np.arange(-2, 28) * 0.025, 0, 0.3))
    path = rolled_out(last, Bicycle(2.7))
    bench.drive.accept(last, now)
    if with_path:
        bench.drive.keep(StopPath(now, path.reverse, path.poses, path.wheel_angles, response))
    end = bench.run(4, None, sense).base.body.state
    assert bench.sent[-40:] == [SetPoint(0, 0, bench.sent[-1].steering_angle, -4)] * 40
    way, (x, y, yaws) = (complex(end.x, end.y) - start.x) * np.sign(speed), path.poses.T
    return abs(way.imag - np.interp(way.real, x, y)) + 2.2 * abs(end.yaw - np.interp(way.real, x, yaws)), abs(way)


@pytest.mark.parametrize("speed", [6, -4])
@pytest.mark.parametrize("lag", [0, 0.3, 1.0])
def test_the_stop_keeps_to_its_path_with_odometry_and_without(speed, lag):
    for sense in (lambda state: state), (lambda _: None):
        stray, way = stop_in_a_bend(speed, {"steering_lag": lag}, Response(0.025, lag), sense)
        assert stray < 0.08
        assert way < VEHICLE.stopping_distance(abs(speed))


def test_feedback_makes_up_for_a_steering_that_is_not_as_the_planner_thought():
    faults = {"steering_lag": 0.15}, Response(0.025, 0.0, 1.2)
    assert stop_in_a_bend(6, *faults)[0] < 0.6 * stop_in_a_bend(6, *faults, lambda _: None)[0]


def test_without_a_stop_path_it_follows_the_commands_own_wheel_angles():
    assert stop_in_a_bend(6, {}, None, with_path=False)[0] < 0.08


def test_a_jump_of_the_odometry_does_not_make_it_swerve():
    jumped = stop_in_a_bend(6, {}, Response(0.025), lambda state: state._replace(y=state.y + 2 * (state.speed < 5)))
    assert jumped[0] < 0.08


def test_the_wheels_stay_turned_while_a_slow_base_rolls_out():
    bench = Bench().run(3, lambda now: command(now, 2, 3, 0.3))
    last = command(3.0, 0, 3, 0.3, [0.3] * 12)
    bench.drive.accept(last, 3.0)
    bench.drive.keep(rolled_out(last, Bicycle(2.7))._replace(response=Response(speed_lag=0.13)))
    rolling_out = [point for point in bench.run(2).sent[120:] if 0 < point.speed < 0.012]
    assert len(rolling_out) > 4
    assert all(point.yaw_rate > 0 for point in rolling_out)
    assert bench.sent[-1].speed == 0
