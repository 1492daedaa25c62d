/* What a measure may ask of a propagator. With A = -iL, the state is x(t) = exp(tA) x, where x is
 * the start scaled to norm 1. */
#pragma once

#include <complex.h>
#include <stdbool.h>

typedef enum {
  NEED_DENSITY,        /* a linear probe of x(t) */
  NEED_AUTOCORRELATION /* quadratic in x, so that half the time serves */
} Need;

typedef struct {
  double start_norm2;      /* Σ_i ‖ρ^i(0)‖², before the scaling */
  double complex *density; /* NEED_DENSITY, [time][k]: ρ^1_kk, averaged over the origins */
  double *overlap;         /* NEED_AUTOCORRELATION, [time]: <x, x(t)> */
  double *spread;          /* NEED_AUTOCORRELATION, [time]: ‖∫₀ᵗ x(s) ds‖² */
  double c0_drift;         /* largest change of a trace */
  double c1_drift;         /* largest change of ‖x‖² */
  double fraction;         /* of the propagation's work that is done */
  bool abandoned;          /* the caller asked to stop, and the rest means nothing */
} Trajectory;
