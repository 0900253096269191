"""The acados problem. Imported only while building."""

import casadi as ca
import numpy as np
from acados.acados_template import AcadosOcp

from oaadmm_ros.config.timing import STAGES
from oaadmm_ros.native.mpc import layout, model


def build_problem() -> AcadosOcp:
    state, inputs, p = ca.SX.sym("x", layout.STATES), ca.SX.sym("u", layout.INPUTS), ca.SX.sym("p", layout.PARAMETERS)
    ocp = AcadosOcp()
    ocp.model.name = "bicycle"
    ocp.model.x, ocp.model.u, ocp.model.p = state, inputs, p
    ocp.model.disc_dyn_expr = model.next_state(state, inputs, p)
    ocp.parameter_values = np.ones(layout.PARAMETERS)
    ocp.dims.N = STAGES

    # Weights and references are inside the residuals, so that one array of parameters carries them all.
    ocp.cost.cost_type = ocp.cost.cost_type_e = "NONLINEAR_LS"
    ocp.model.cost_y_expr_e = model.state_residuals(state, p)
    ocp.model.cost_y_expr = ca.vertcat(ocp.model.cost_y_expr_e, model.input_residuals(inputs, p))
    running, final = ocp.model.cost_y_expr.numel(), ocp.model.cost_y_expr_e.numel()
    ocp.cost.W, ocp.cost.yref = np.eye(running), np.zeros(running)
    ocp.cost.W_e, ocp.cost.yref_e = np.eye(final), np.zeros(final)

    # The bounds are placeholders: horizon.c sets each vehicle's own.
    limits = ocp.constraints
    limits.x0 = np.zeros(layout.STATES)
    limits.idxbu, limits.lbu, limits.ubu = np.arange(2), -np.ones(2), np.ones(2)
    limits.idxbx, limits.lbx, limits.ubx = np.array([layout.SPEED, layout.STEERING]), -np.ones(2), np.ones(2)
    ocp.model.con_h_expr = model.soft_limits(state, p)
    soft = len(model.SOFT_LOWER)
    limits.idxsh, limits.lh, limits.uh = np.arange(soft), np.array(model.SOFT_LOWER), np.array(model.SOFT_UPPER)
    ocp.cost.zl = ocp.cost.zu = np.full(soft, layout.SLACK_LINEAR)
    ocp.cost.Zl = ocp.cost.Zu = np.full(soft, layout.SLACK_QUADRATIC)

    options = ocp.solver_options
    options.tf = float(STAGES)  # acados scales stage costs by tf / N; the model has the true stage length
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP_RTI"
    options.hessian_approx = "GAUSS_NEWTON"
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = 5  # docs/benchmarks.md compares these choices
    options.hpipm_mode = "SPEED_ABS"
    options.qp_solver_iter_max = 30
    options.qp_tol = 1e-8
    return ocp
