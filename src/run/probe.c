#include "run/probe.h"

#include "base/clock.h"
#include "dynamics/evolver.h"

#include <math.h>

static const double PROBE_SECONDS = 0.7;
static const double LONGEST_TIME = 512; /* from here on the cost is proportional to t_max */
/* Larger than any cache, yet quick to fill and polite on a login node. */
static const double PROBE_BYTES[METHOD_COUNT] = {
    [METHOD_SPARSE] = 200e6, [METHOD_MATRIX_FREE] = 100e6, [METHOD_FAST] = 500e6};

typedef struct {
  double idle_until; /* the last poll before any of the propagation was done */
  double latest, fraction;
} Timing;

static PetscErrorCode time_progress(void *context, double fraction, bool *abandon) {
  Timing *timing = context;
  const double now = clock_seconds();
  if (fraction < 0) timing->idle_until = now;
  if (fraction > timing->fraction) timing->latest = now, timing->fraction = fraction;
  *abandon = fraction > 0 && timing->latest - timing->idle_until > PROBE_SECONDS;
  return PETSC_SUCCESS;
}

static double operations(const Config *config) {
  const bool waves = config->method == METHOD_FAST && config->flavors == 1;
  return (2.0 * torus_bandwidth(config) + 1) * config->nphi * (waves ? 1 : config->nphi) *
         config->t_max;
}

PetscErrorCode probe_core_seconds(const Config *config, double *seconds, int *nphi) {
  Config small = *config;
  small.ranks_per_realization = 1;
  small.t_max = fmin(config->t_max, LONGEST_TIME);
  /* MFN pays for each output time once, but the Chebyshev series does in every term. */
  if (config->time_grid == TIME_GRID_LINEAR && method_keeps_states(config->method))
    small.time_points = (int)ceil(config->time_points * small.t_max / config->t_max);
  while (small.nphi > PetscMax(16, small.origins) &&
         evolver_memory(&small) > PROBE_BYTES[small.method])
    small.nphi = PetscMax(small.nphi * 9 / 10, small.origins);
  *nphi = small.nphi;

  Disorder disorder;
  Evolver *evolver;
  const Trajectory *trajectory;
  PetscCall(disorder_create(&small, &disorder));
  PetscCall(evolver_create(PETSC_COMM_SELF, &small, &evolver));
  /* Short realizations are repeated, since the first pays for touching its memory. */
  const double begin = clock_seconds();
  for (int64_t index = 0; index == 0 || clock_seconds() - begin < PROBE_SECONDS / 2; index++) {
    const double start = clock_seconds();
    Timing timing = {start, start, 0};
    disorder_draw(&disorder, small.seed, index);
    PetscCall(
        evolver_run(evolver, &disorder, &(Hooks){time_progress, .context = &timing}, &trajectory));
    const double whole =
        trajectory->abandoned
            ? timing.idle_until - start + (timing.latest - timing.idle_until) / timing.fraction
            : clock_seconds() - start;
    *seconds = index <= 1 ? whole : *seconds + (whole - *seconds) / index;
  }
  *seconds *= operations(config) / operations(&small);
  PetscCall(evolver_destroy(&evolver));
  return disorder_destroy(&disorder);
}
