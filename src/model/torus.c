#include "model/torus.h"

#include <math.h>

static double form_factor(const Config *config, int nx, int ny) {
  const double q2 = 2 * M_PI * ((double)nx * nx + (double)ny * ny) / config->nphi;
  const double xi = config->correlation_length;
  return exp(-q2 * (1 + xi * xi) / 4);
}

/* The largest nx that the cutoff and the zone leave in the row ny, by bisection. */
static int reach(const Config *config, int ny) {
  int kept = 0, dropped = (config->nphi - 1) / 2 + 1;
  while (dropped - kept > 1) {
    const int nx = (kept + dropped) / 2;
    if (form_factor(config, nx, ny) >= config->cutoff)
      kept = nx;
    else
      dropped = nx;
  }
  return kept;
}

int torus_bandwidth(const Config *config) {
  return reach(config, 0);
}

size_t torus_mode_count(const Config *config) {
  const int b = torus_bandwidth(config);
  size_t count = 0;
  for (int ny = -b; ny <= b; ny++) count += 2 * reach(config, ny) + 1;
  return count - 1; /* without n = 0 */
}

PetscErrorCode torus_create(const Config *config, Torus *torus) {
  const int b = torus_bandwidth(config);
  *torus = (Torus){.nphi = config->nphi, .bandwidth = b, .mode_count = torus_mode_count(config)};
  PetscCall(PetscMalloc1(torus->mode_count, &torus->modes));
  Mode *mode = torus->modes;
  for (int ny = -b; ny <= b; ny++) {
    const int last = reach(config, ny);
    for (int nx = -last; nx <= last; nx++)
      if (nx || ny) *mode++ = (Mode){nx, ny, form_factor(config, nx, ny)};
  }
  return PETSC_SUCCESS;
}

PetscErrorCode torus_destroy(Torus *torus) {
  return PetscFree(torus->modes);
}
