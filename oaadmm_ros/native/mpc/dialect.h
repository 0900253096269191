// The calls that differ between releases of acados. native/toolchain.py sets the flags.
#include "acados_c/ocp_nlp_interface.h"
#include "acados_solver_bicycle.h"

static void set_bound(bicycle_solver_capsule* s, int stage, const char* field, double* values) {
#if BOUNDS_TAKE_OUT
  ocp_nlp_constraints_model_set(s->nlp_config, s->nlp_dims, s->nlp_in, s->nlp_out, stage, field, values);
#else
  ocp_nlp_constraints_model_set(s->nlp_config, s->nlp_dims, s->nlp_in, stage, field, values);
#endif
}

static void set_guess(bicycle_solver_capsule* s, int stage, const char* field, double* values) {
#if GUESS_TAKES_IN
  ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, s->nlp_in, stage, field, values);
#else
  ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out, stage, field, values);
#endif
}

static void get_statistic(bicycle_solver_capsule* s, const char* field, void* value) {
#if GET_TAKES_CONFIG
  ocp_nlp_get(s->nlp_config, s->nlp_solver, field, value);
#else
  ocp_nlp_get(s->nlp_solver, field, value);
#endif
}

static void reset_solver(bicycle_solver_capsule* s) {
#if RESET_TAKES_MORE
  bicycle_acados_reset(s, 1, 0, 0, 0);
#else
  bicycle_acados_reset(s, 1);
#endif
}

#if FUNCTIONS_COPY_PARAMETERS
static void copy_into(external_function_param_casadi* function, double* values) {
  function->set_param(function, values);
}

// Each generated function has its own copy, and SQP-RTI calls only those that give Jacobians.
static void set_parameters(bicycle_solver_capsule* s, int stage, double* values) {
  if (stage == BICYCLE_N) {
    copy_into(&s->nl_constr_h_e_fun_jac, values);
    copy_into(&s->cost_y_e_fun_jac_ut_xt, values);
    return;
  }
  copy_into(stage ? s->cost_y_fun_jac_ut_xt + stage - 1 : &s->cost_y_0_fun_jac_ut_xt, values);
  copy_into(s->discr_dyn_phi_fun_jac_ut_xt + stage, values);
  copy_into(s->nl_constr_h_fun_jac + stage, values);
}
#else
static void set_parameters(bicycle_solver_capsule* s, int stage, double* values) {
  bicycle_acados_update_params(s, stage, values, BICYCLE_NP);
}
#endif
