// Passes a whole horizon to and from acados in one call; from Python that would take five calls a stage.
#include <math.h>
#include <string.h>

#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_bicycle.h"

enum { ROW = BICYCLE_NX + BICYCLE_NU, LIMITS = BICYCLE_NBX + BICYCLE_NBU, QP_STATUS = 2 };

static void set_bound(bicycle_solver_capsule* s, int stage, const char* field, double* values) {
  ocp_nlp_constraints_model_set(s->nlp_config, s->nlp_dims, s->nlp_in, stage, field, values);
}

// A row of parameters ends with the slacks' weights, and the lowest and highest values of bounded states and inputs.
static void set_limits(bicycle_solver_capsule* s, int k, double* parameters) {
  double *highest = parameters + BICYCLE_NP - LIMITS, *lowest = highest - LIMITS;
  ocp_nlp_cost_model_set(s->nlp_config, s->nlp_dims, s->nlp_in, k, "Zu", lowest - BICYCLE_NS);
  if (k > 0) {
    set_bound(s, k, "lbx", lowest);
    set_bound(s, k, "ubx", highest);
  }
  if (k < BICYCLE_N) {
    set_bound(s, k, "lbu", lowest + BICYCLE_NBX);
    set_bound(s, k, "ubu", highest + BICYCLE_NBX);
  }
}

static void set_parameters(external_function_param_casadi* function, double* values) {
  function->set_param(function, values);
}

// Each generated function has its own copy of the parameters, and SQP-RTI calls only those that give Jacobians.
static void set_stage(bicycle_solver_capsule* s, int k, double* parameters) {
  set_limits(s, k, parameters);
  if (k == BICYCLE_N) {
    set_parameters(&s->nl_constr_h_e_fun_jac, parameters);
    set_parameters(&s->cost_y_e_fun_jac_ut_xt, parameters);
    return;
  }
  set_parameters(k ? s->cost_y_fun_jac_ut_xt + k - 1 : &s->cost_y_0_fun_jac_ut_xt, parameters);
  set_parameters(s->discr_dyn_phi_fun_jac_ut_xt + k, parameters);
  set_parameters(s->nl_constr_h_fun_jac + k, parameters);
}

// acados calls a step a success even if its QP ran out of iterations, and the plan may then be anything.
static int qp_converged(bicycle_solver_capsule* s) {
  double* statistics;  // the QP's status and iterations, before and after the step
  ocp_nlp_get(s->nlp_config, s->nlp_solver, "stat", &statistics);
  return statistics[QP_STATUS] == ACADOS_SUCCESS;
}

// One SQP-RTI step. plan holds the guess, with the measured state in its first row, and receives the result.
// excess receives the slack of the first soft limit. Returns whether the result is usable.
int horizon_solve(bicycle_solver_capsule* s, double* parameters, double* plan, double* excess, double* seconds) {
  set_bound(s, 0, "lbx", plan);
  set_bound(s, 0, "ubx", plan);
  for (int k = 0; k <= BICYCLE_N; ++k) {
    set_stage(s, k, parameters + k * BICYCLE_NP);
    ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, k, "x", plan + k * ROW);
    if (k < BICYCLE_N) ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, k, "u", plan + k * ROW + BICYCLE_NX);
  }
  int status = bicycle_acados_solve(s);
  ocp_nlp_get(s->nlp_config, s->nlp_solver, "time_tot", seconds);
  for (int k = 0; k <= BICYCLE_N; ++k) {
    double slacks[BICYCLE_NS];
    ocp_nlp_out_get(s->nlp_config, s->nlp_dims, s->nlp_out, k, "su", slacks);
    excess[k] = slacks[0];
    ocp_nlp_out_get(s->nlp_config, s->nlp_dims, s->nlp_out, k, "x", plan + k * ROW);
    if (k < BICYCLE_N) ocp_nlp_out_get(s->nlp_config, s->nlp_dims, s->nlp_out, k, "u", plan + k * ROW + BICYCLE_NX);
  }
  memset(plan + BICYCLE_N * ROW + BICYCLE_NX, 0, BICYCLE_NU * sizeof(double));
  double sum = 0;
  for (int i = 0; i < (BICYCLE_N + 1) * ROW; ++i) sum += plan[i];
  return status == ACADOS_SUCCESS && qp_converged(s) && isfinite(sum);
}
