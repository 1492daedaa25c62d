#include "model/state.h"

static double complex hermitian_entry(const State *state, int component, int k, int l) {
  const double *m = state->data + component * state->component_stride;
  const double kl = m[k * state->row_stride + l * state->column_stride];
  const double lk = m[l * state->row_stride + k * state->column_stride];
  return (kl + lk) / 2 + I * (kl - lk) / 2;
}

double complex state_rho(const State *state, int flavor, int k, int l) {
  const double complex rho = hermitian_entry(state, flavor, k, l);
  if (state->components == state->flavors) return rho;
  return rho + I * hermitian_entry(state, state->flavors + flavor, k, l);
}
