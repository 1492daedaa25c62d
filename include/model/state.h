/* The whole state in real form: for each Hermitian component ρ, the real matrix M = Re ρ + Im ρ. */
#pragma once

#include <complex.h>
#include <stddef.h>

/* A view of a solver's memory. */
typedef struct {
  int nphi, flavors, components;
  const double *data;
  size_t component_stride, row_stride, column_stride;
} State;

/* <k|ρ^i|l> */
double complex state_rho(const State *state, int flavor, int k, int l);
