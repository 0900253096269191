"""Odometry as robots really publish it."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oaadmm_ros.agent.messages import Command, Response, State, StopPath
from oaadmm_ros.nodes import codec, drive_codec
from oaadmm_ros.nodes.frames import CorrectionAge, Placement
from oaadmm_ros.nodes.odometry import body_state, deviation


def odometry(place, yaw, velocity, yaw_rate, child="sensor"):
    message = codec.state_to_ros(State(place.real, place.imag, yaw, velocity.real), 0.0, "map", child)
    message.twist.twist.linear.y, message.twist.twist.angular.z = velocity.imag, yaw_rate
    return message


@given(st.complex_numbers(max_magnitude=3), st.floats(-3, 3), st.floats(-3, 3), st.floats(-5, 9), st.floats(-0.3, 0.3))
def test_the_body_is_found_from_a_sensor_mounted_anywhere(place, turned, yaw, speed, curvature):
    velocity = (speed + 1j * speed * curvature * place) * cmath.rect(1, -turned)
    message = odometry(place * cmath.rect(1, yaw), yaw + turned, velocity, speed * curvature)
    state = body_state(message, 1.35, Placement(-place * cmath.rect(1, -turned), -turned))
    centre, expected_speed = cmath.rect(1.35, yaw), speed * math.hypot(1, 1.35 * curvature)
    assert (state.x, state.y, state.speed) == pytest.approx((centre.real, centre.imag, expected_speed), abs=1e-6)
    assert math.cos(state.yaw - yaw) == pytest.approx(1)


def test_a_twist_in_the_fixed_frame_is_turned_into_the_bodys():
    assert body_state(odometry(0j, math.pi, -3 + 0j, 0.0, child="map")).speed == pytest.approx(3)


def test_gazebos_yaw_rate_at_180_degrees_is_not_taken_for_speed():
    assert body_state(odometry(0j, math.pi, 3 + 0j, 251.0), 1.35).speed == 3


def test_a_covariance_counts_in_its_worst_direction_and_at_the_bodys_ends():
    def covariance(xx=0.0, yy=0.0, xy=0.0, yaw=0.0):
        values = np.zeros(36)
        values[[0, 1, 6, 7, 35]] = xx, xy, xy, yy, yaw
        return values

    assert deviation(covariance(0.02, 0.02, 0.02), 2) == pytest.approx(0.2)
    assert deviation(covariance(yaw=0.01), 2) == pytest.approx(0.2)
    assert deviation(covariance(math.nan), 2) == math.inf
    assert deviation(covariance(-1), 2) == deviation(covariance(0.2, 0.2, yaw=0.4), 2) == 0


def test_a_correction_is_aged_from_its_arrival_even_if_stamped_ahead():
    ahead, late, static = CorrectionAge(), CorrectionAge(), CorrectionAge()
    assert [ahead.at(now, stamp) for now, stamp in ((10, 11), (11.5, 11), (12, 13))] == [0, 1.5, 0]
    assert (late.at(10, 8), static.at(10, 0), static.at(99, 0)) == (2, 0, 0)


def test_a_stop_path_survives_the_wire_and_a_mangled_one_is_refused():
    path = StopPath(1.5, True, np.arange(6, dtype=np.float32).reshape(2, 3), np.ones(2), Response(0.1, 1.0, 0.9, 0.2))
    heard = drive_codec.stop_path_from_ros(drive_codec.stop_path_to_ros(path))
    assert all(np.array_equal(a, b) for a, b in zip(path, heard, strict=True))
    for change in {"wheel_angles": np.ones(3)}, {"poses": path.poses * np.nan}, {"response": Response(0, 0, 0, 0)}:
        with pytest.raises(ValueError, match="numbers"):
            drive_codec.stop_path_from_ros(drive_codec.stop_path_to_ros(path._replace(**change)))


def test_a_command_that_would_never_time_out_is_refused():
    with pytest.raises(ValueError, match="timeout"):
        drive_codec.checked_command(codec.command_to_ros(Command(0.0, 1, 1, 0, 1, math.inf, 4, np.empty(0))))
