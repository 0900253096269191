"""The vehicle model is one thing, whether it is given numbers, arrays or symbols."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oaadmm_ros.native.loader import kernel
from oaadmm_ros.road.bicycle import Bicycle

angles, wheelbases = st.floats(-0.9, 0.9), st.floats(0.3, 6) | st.floats(-6, -0.3)


@given(wheelbases, angles, st.floats(-3, 3))
def test_the_plant_the_stop_the_mpc_and_the_search_take_the_same_step(wheelbase, angle, yaw):
    model = Bicycle(wheelbase)
    step = pytest.approx(model.step(yaw, angle, 0.5), abs=1e-9)
    assert np.ravel(model.on_arrays.step(yaw, np.array([angle]), 0.5)).tolist() == step
    assert [float(value) for value in Bicycle(wheelbase, ca).step(yaw, ca.DM(angle), 0.5)] == step
    assert (
        kernel("model_step")(np.array([yaw, model.axle_curvature(angle), 0.5, wheelbase, model.lead]))[:3].tolist()
        == step
    )


@given(wheelbases, angles)
def test_the_rear_axle_does_not_move_sideways(wheelbase, angle):
    model = Bicycle(wheelbase)
    x, y, turn = model.step(0.0, angle, 1e-5)
    assert y - model.axle_distance * turn == pytest.approx(0, abs=1e-9)
    assert x == pytest.approx(1e-5 * model.axle_speed_share(angle), abs=1e-9)
    assert turn == pytest.approx(x * model.axle_curvature(angle), abs=1e-8)
    assert model.steering_for(model.curvature(angle)) == pytest.approx(angle, abs=1e-9)
