"""The acados problem. Imported only while building."""

from typing import Any

import casadi as ca
import numpy as np

from oaadmm_ros.config.timing import KNOTS
from oaadmm_ros.native.mpc import layout, model


def describe_problem(ocp: Any) -> None:
    """Fills an empty AcadosOcp."""
    state, inputs, p = ca.SX.sym("x", layout.STATES), ca.SX.sym("u", layout.INPUTS), ca.SX.sym("p", layout.PARAMETERS)
    ocp.name = ocp.model.name = "bicycle"  # the prefix of the generated C; by default it may have a hash
    ocp.model.x, ocp.model.u, ocp.model.p = state, inputs, p
    ocp.model.disc_dyn_expr = model.next_state(state, inputs, p)
    ocp.parameter_values = np.ones(layout.PARAMETERS)
    if hasattr(ocp.solver_options, "N_horizon"):
        ocp.solver_options.N_horizon = KNOTS - 1
    else:
        ocp.dims.N = KNOTS - 1

    # Weights and references are inside the residuals, so that one array of parameters carries them all.
    ocp.cost.cost_type = ocp.cost.cost_type_e = "NONLINEAR_LS"
    ocp.model.cost_y_expr_e = model.state_residuals(state, p)
    ocp.model.cost_y_expr = ca.vertcat(ocp.model.cost_y_expr_e, model.input_residuals(inputs, p))
    running, final = ocp.model.cost_y_expr.numel(), ocp.model.cost_y_expr_e.numel()
    ocp.cost.W, ocp.cost.yref = np.eye(running), np.zeros(running)
    ocp.cost.W_e, ocp.cost.yref_e = np.eye(final), np.zeros(final)

    # The hard bounds are placeholders: horizon.c takes them from the parameters.
    limits, bounded = ocp.constraints, np.arange(layout.BOUNDED.start, layout.STATES)
    limits.x0 = np.zeros(layout.STATES)
    limits.idxbu, limits.lbu, limits.ubu = np.arange(layout.INPUTS), -np.ones(layout.INPUTS), np.ones(layout.INPUTS)
    stages = {"": inputs, "_e": ca.DM.zeros(layout.INPUTS)}
    if hasattr(ocp.model, "con_h_expr_0"):  # later releases leave the first stage out unless it is named
        stages["_0"] = inputs
    for end, given in stages.items():
        setattr(ocp.model, f"con_h_expr{end}", model.soft_limits(state, given, p))
        hard = {"idxbx": bounded, "lbx": -np.ones(len(bounded)), "ubx": np.ones(len(bounded))}
        soft = {"idxsh": range(len(model.SOFT_LOWER)), "lh": model.SOFT_LOWER, "uh": model.SOFT_UPPER}
        for name, values in (soft if end == "_0" else hard | soft).items():
            setattr(limits, name + end, np.array(values))
        for side in "lu":
            setattr(ocp.cost, f"z{side}{end}", np.array(model.SLACK_LINEAR))
            setattr(ocp.cost, f"Z{side}{end}", np.array(model.SLACK_QUADRATIC))

    options = ocp.solver_options
    options.tf = KNOTS - 1.0  # acados scales costs by tf / N; the parameters have the true durations
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP_RTI"
    options.hessian_approx = "GAUSS_NEWTON"
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    # On recorded problems, five blocks were quicker than full or no condensing, and SPEED_ABS than the other modes.
    # That mode loses precision under large costs, so a tighter tolerance is at times never reached.
    options.qp_solver_cond_N = 5
    options.hpipm_mode = "SPEED_ABS"
    options.qp_tol = 1e-5
    options.qp_solver_iter_max = 60
