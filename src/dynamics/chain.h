/* The chain to which Lanczos reduces an antisymmetric A: sites 0..links, with hoppings β. A
 * particle that starts on site 0 has the autocorrelation of x, for as long as the end is not felt
 * there. */
#pragma once

#include "base/compat.h"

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

/* The Chebyshev moments μ_2k = <0|T_2k(chain/radius)|0> that serve all times up to t_max. */
typedef struct {
  double radius;
  double *mu, *bessel;
} ChainMoments;

/* Of the chain cut after `links` links. */
PetscErrorCode chain_moments_create(const Chain *chain, int links, double t_max,
                                    ChainMoments *moments);
PetscErrorCode chain_moments_destroy(ChainMoments *moments);

/* As in a Trajectory. */
void chain_moments_at(const ChainMoments *moments, double t, double *overlap, double *spread);
