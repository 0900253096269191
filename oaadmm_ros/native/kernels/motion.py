"""The vehicle model's step, for the search."""

import casadi as ca

from oaadmm_ros.native.search.layout import ModelStep
from oaadmm_ros.road.bicycle import Bicycle


def model_step() -> ca.Function:
    """ModelStep -> ModelMove"""
    row = ca.SX.sym("row", ModelStep.size)
    model = Bicycle(row[ModelStep.wheelbase], ca, row[ModelStep.lead])
    wheel_angle = model.steering_for_axle(row[ModelStep.axle_curvature])
    move = model.step(row[ModelStep.yaw], wheel_angle, row[ModelStep.distance])
    return ca.Function("model_step", [row], [ca.vertcat(*move, wheel_angle)], {"cse": True})
