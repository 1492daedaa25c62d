/* The chain to which Lanczos reduces an antisymmetric A: sites 0..links, with hoppings β. A
 * particle that starts on site 0 has the autocorrelation of x, for as long as the end is not felt
 * there. */
#pragma once

#include "autocorrelation.h"

typedef struct {
  int links, room;
  double *beta;
  double slowness; /* Σ 1/β: the time to the end and back */
  double radius;   /* a strict bound on the chain's spectrum */
} Chain;

void chain_clear(Chain *chain); /* it may be all zeros before */
PetscErrorCode chain_extend(Chain *chain, double beta);
PetscErrorCode chain_destroy(Chain *chain);

/* About how many links a chain like this needs to reach the time t. */
int chain_links_needed(const Chain *chain, double t, double tolerance);

/* The chain's highest frequency, which creeps up to that of A as the chain grows. */
double chain_highest_frequency(const Chain *chain);

/* The series of the chain cut after `links` links. That is its Gauss quadrature, without its
 * eigenvalues. The time goes as links · t_max. */
PetscErrorCode chain_series(const Chain *chain, int links, double t_max, Autocorrelation *series);
