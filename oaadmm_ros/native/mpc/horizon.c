// Passes a whole horizon to and from acados in one call; from Python that would take five calls a stage.
#include <math.h>
#include <string.h>

#include "dialect.h"

enum { ROW = BICYCLE_NX + BICYCLE_NU, LIMITS = BICYCLE_NBX + BICYCLE_NBU };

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

// acados calls a step a success even if its QP ran out of iterations, and the plan may then be anything.
static int qp_converged(bicycle_solver_capsule* s) {
  int status;
  get_statistic(s, "qp_status", &status);
  return status == ACADOS_SUCCESS;
}

// One SQP-RTI step. plan holds the guess, with the measured state in its first row, and receives the result.
// excess receives the slack of the first soft limit. Returns whether the result is usable; if not, it resets.
int horizon_solve(bicycle_solver_capsule* s, double* parameters, double* plan, double* excess, double* seconds) {
  set_bound(s, 0, "lbx", plan);
  set_bound(s, 0, "ubx", plan);
  for (int k = 0; k <= BICYCLE_N; ++k) {
    set_limits(s, k, parameters + k * BICYCLE_NP);
    set_parameters(s, k, parameters + k * BICYCLE_NP);
    set_guess(s, k, "x", plan + k * ROW);
    if (k < BICYCLE_N) set_guess(s, k, "u", plan + k * ROW + BICYCLE_NX);
  }
  int status = bicycle_acados_solve(s);
  get_statistic(s, "time_tot", seconds);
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
  int usable = status == ACADOS_SUCCESS && qp_converged(s) && isfinite(sum);
  if (!usable) reset_solver(s);
  return usable;
}
