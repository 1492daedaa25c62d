/* With φ_k = T_k(chain/r)|0>, the doubled moments are μ_2k = 2‖φ_k‖² - 1, the odd ones vanish, and
 *
 *     <x, x(t)> = Σ_k (2 - δ_k0) (-1)^k J_2k(rt) μ_2k,
 *     ‖∫₀ᵗ x ds‖² = 2 ∫₀ᵗ (t - s) <x, x(s)> ds.
 *
 * That is the Gauss quadrature of the chain, without its eigenvalues. */
#include "chain.h"

#include "base/bessel.h"

#include <math.h>

void chain_clear(Chain *chain) {
  *chain = (Chain){.room = chain->room, .beta = chain->beta};
}

PetscErrorCode chain_extend(Chain *chain, double beta) {
  if (chain->links == chain->room) {
    chain->room = 2 * chain->room + 64;
    PetscCall(PetscRealloc(chain->room * sizeof *chain->beta, &chain->beta));
  }
  const double before = chain->links ? chain->beta[chain->links - 1] : 0;
  chain->radius = fmax(chain->radius, before + beta); /* Gershgorin */
  chain->slowness += 1 / beta;
  chain->beta[chain->links++] = beta;
  return PETSC_SUCCESS;
}

PetscErrorCode chain_destroy(Chain *chain) {
  return PetscFree(chain->beta);
}

int chain_links_needed(const Chain *chain, double t, double tolerance) {
  /* On a uniform chain of m links the error is J_2m(2βt), which the bound overstates tenfold. */
  return bessel_order_below(2 * t * chain->links / chain->slowness, 10 * tolerance) / 2;
}

/* Turns φ_k-2 into φ_k, and gives ‖φ_k‖². φ_k lives on the sites of the parity of k, so one array
 * holds both. Both arrays have a zero before the first site and after the last. */
static double next_term(int k, int links, const double *hop, double *phi) {
  const double factor = k == 1 ? 0.5 : 1;
  double norm2 = 0;
  for (int j = k % 2; j <= PetscMin(k, links); j += 2) {
    phi[j] = factor * (hop[j - 1] * phi[j - 1] + hop[j] * phi[j + 1]) - phi[j];
    norm2 += phi[j] * phi[j];
  }
  return norm2;
}

PetscErrorCode chain_moments_create(const Chain *chain, int links, double t_max,
                                    ChainMoments *moments) {
  moments->radius = fmax(chain->radius, 1e-3);
  const int last = bessel_last_order(moments->radius * t_max);
  double *hop, *phi;
  PetscCall(PetscMalloc2(last / 2 + 1, &moments->mu, last + 1, &moments->bessel));
  PetscCall(PetscCalloc2(links + 2, &hop, links + 3, &phi));
  for (int j = 0; j < links; j++) hop[j + 1] = 2 * chain->beta[j] / moments->radius;
  moments->mu[0] = phi[1] = 1;
  for (int k = 1; k <= last / 2; k++)
    moments->mu[k] = 2 * next_term(k, links, hop + 1, phi + 1) - 1;
  return PetscFree2(hop, phi);
}

PetscErrorCode chain_moments_destroy(ChainMoments *moments) {
  return PetscFree2(moments->mu, moments->bessel);
}

static double sum_series(const ChainMoments *moments, int last) {
  double sum = 0;
  for (int k = last / 2; k > 0; k--)
    sum += (k % 2 ? -2 : 2) * moments->bessel[2 * k] * moments->mu[k];
  return sum + moments->bessel[0];
}

void chain_moments_at(const ChainMoments *moments, double t, double *overlap, double *spread) {
  const double r = moments->radius;
  const int last = bessel_series(r * t, moments->bessel);
  *overlap = sum_series(moments, last);
  bessel_integrate_twice(last, moments->bessel);
  *spread = 2 / (r * r) * sum_series(moments, last);
}
