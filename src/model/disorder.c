/* << v^ij(n) v^kl(-n) >> = (c1² δil δjk + c2² δik δjl + c3² δij δkl) / (N Nφ) */
#include "model/disorder.h"

#include "model/random.h"

#include <math.h>

Variances ensemble_variances(const Config *config) {
  if (config->ensemble == ENSEMBLE_CONSTRAINED) return (Variances){.common = 1, .symmetric = 1};
  if (config->flavors == 1) return (Variances){.own = 1};
  const double *c = config->weights;
  return (Variances){.own = c[0] + c[1],
                     .common = c[2],
                     .symmetric = (c[0] + c[1]) / 2,
                     .antisymmetric = (c[0] - c[1]) / 2};
}

double ensemble_strength(const Config *config) {
  const Variances v = ensemble_variances(config);
  return (v.own + v.common + (config->flavors - 1) * (v.symmetric + v.antisymmetric)) /
         config->flavors;
}

int ensemble_components(const Config *config) {
  return ensemble_variances(config).antisymmetric > 0 ? 2 * config->flavors : config->flavors;
}

double ensemble_order(const Config *config) {
  return (double)ensemble_components(config) * config->nphi * config->nphi;
}

PetscErrorCode disorder_create(const Config *config, Disorder *disorder) {
  *disorder = (Disorder){.flavors = config->flavors, .variances = ensemble_variances(config)};
  PetscCall(torus_create(config, &disorder->torus));
  const size_t count = disorder->torus.mode_count * config->flavors * config->flavors;
  return PetscMalloc1(count, &disorder->v);
}

PetscErrorCode disorder_destroy(Disorder *disorder) {
  PetscCall(PetscFree(disorder->v));
  return torus_destroy(&disorder->torus);
}

/* Draws the mode m, and gives its opposite v^ji(-n) = v^ij(n)*. */
static void draw_mode(Disorder *disorder, uint64_t seed, int64_t index, size_t m) {
  const Variances *variance = &disorder->variances;
  const int N = disorder->flavors;
  const int nx = disorder->torus.modes[m].nx, ny = disorder->torus.modes[m].ny;
  const size_t opposite = disorder->torus.mode_count - 1 - m;
  const double unit = 1 / sqrt((double)N * disorder->torus.nphi);

  /* The A^ii come from the Cholesky factor of their covariance, so that A^11 is the same potential,
   * up to its strength, in every ensemble and for every N. */
  double undrawn = variance->common;
  double complex shared = 0;
  for (int i = 0; i < N; i++) {
    const double width = sqrt(variance->own + undrawn);
    double complex a = shared;
    if (width > 0) {
      const double complex g = random_gaussian(seed, index, i, i, nx, ny);
      a += width * g;
      shared += undrawn / width * g;
      undrawn *= variance->own / (variance->own + undrawn);
    }
    disorder_potential(disorder, i, i)[m] = unit * a;

    for (int j = i + 1; j < N; j++) {
      double complex b = a = 0;
      if (variance->symmetric > 0)
        a = sqrt(variance->symmetric) * random_gaussian(seed, index, i, j, nx, ny);
      if (variance->antisymmetric > 0)
        b = sqrt(variance->antisymmetric) * random_gaussian(seed, index, j, i, nx, ny);
      disorder_potential(disorder, i, j)[m] = unit * (a + I * b);
      disorder_potential(disorder, j, i)[m] = unit * (a - I * b);
    }
  }
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++)
      disorder_potential(disorder, j, i)[opposite] = conj(disorder_potential(disorder, i, j)[m]);
}

void disorder_draw(Disorder *disorder, uint64_t seed, int64_t index) {
  const size_t count = disorder->torus.mode_count;
  for (size_t m = count / 2; m < count; m++) draw_mode(disorder, seed, index, m);
}
