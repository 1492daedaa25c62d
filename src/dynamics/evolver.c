/* The table of methods, and the checks that every realization must pass. */
#include "dynamics/evolver.h"

#include "base/error.h"
#include "base/events.h"
#include "config/times.h"
#include "engine.h"

#include <float.h>
#include <math.h>

static const MethodType *const methods[METHOD_COUNT] = {[METHOD_SPARSE] = &method_sparse,
                                                        [METHOD_MATRIX_FREE] = &method_matrix_free,
                                                        [METHOD_FAST] = &method_fast};

Abilities method_abilities(Method method) {
  return methods[method]->can;
}

Config method_adapt(const Config *config, Method method) {
  const Abilities can = method_abilities(method);
  Config adapted = *config;
  adapted.method = method;
  if (!can.single_precision) adapted.precision = PRECISION_DOUBLE;
  if (!can.many_origins) adapted.origins = 1;
  if (!can.shares_ranks) adapted.ranks_per_realization = 1;
  return adapted;
}

static const Engine *engine_of(const Config *config) {
  return methods[config->method]->engine(config);
}

struct Evolver {
  MPI_Comm comm;
  Config config;
  Hamiltonian hamiltonian;
  Trajectory trajectory;
  void *engine;
};

static size_t density_size(const Config *config) {
  return measure_type(config)->need == NEED_DENSITY ? (size_t)times_count(config) * config->nphi
                                                    : 0;
}

static size_t overlap_size(const Config *config) {
  return measure_type(config)->need == NEED_AUTOCORRELATION ? times_count(config) : 0;
}

PetscErrorCode evolver_create(MPI_Comm comm, const Config *config, Evolver **evolver) {
  PetscCall(evolver_check_sizes(config));
  PetscCall(PetscNew(evolver));
  Evolver *e = *evolver;
  e->comm = comm;
  e->config = *config;
  PetscCall(hamiltonian_create(config, &e->hamiltonian));
  Trajectory *t = &e->trajectory;
  if (density_size(config)) PetscCall(PetscMalloc1(density_size(config), &t->density));
  PetscCall(PetscMalloc2(overlap_size(config), &t->overlap, overlap_size(config), &t->spread));
  return engine_of(config)->create(comm, &e->config, &e->engine);
}

PetscErrorCode evolver_destroy(Evolver **evolver) {
  Evolver *e = *evolver;
  PetscCall(engine_of(&e->config)->destroy(e->engine));
  PetscCall(hamiltonian_destroy(&e->hamiltonian));
  PetscCall(PetscFree(e->trajectory.density));
  PetscCall(PetscFree2(e->trajectory.overlap, e->trajectory.spread));
  return PetscFree(*evolver);
}

double rounding_in_force(const Config *config) {
  return config->precision == PRECISION_SINGLE ? FLT_EPSILON : DBL_EPSILON;
}

double tolerance_in_force(const Config *config) {
  return fmax(config->tolerance, rounding_in_force(config));
}

double evolver_tolerance(const Config *config) {
  PetscReal given = 0; /* a value that is no number is refused when MFN reads it */
  if (method_abilities(config->method).keeps_states)
    (void)PetscOptionsGetReal(NULL, NULL, "-mfn_tol", &given, NULL);
  return fmax(config->tolerance, given);
}

double evolver_drift_limit(const Config *config) {
  /* An error ε in the state moves its trace by up to √Nφ ε. Rounding adds with every step. */
  const double steps = 20 + TYPICAL_RADIUS * config->t_max +
                       (method_abilities(config->method).keeps_states ? config->time_points : 0);
  return (10 + sqrt(config->nphi)) * tolerance_in_force(config) +
         10 * steps * rounding_in_force(config);
}

/* A number that is not finite, anywhere in the density, is in its trace too. */
static PetscErrorCode check_drift(const Evolver *e, const char *law, double drift) {
  const double limit = evolver_drift_limit(&e->config);
  PetscCheck(isfinite(drift), e->comm, ERR_FAILED, "the state holds a NaN or an infinity");
  PetscCheck(drift <= limit, e->comm, ERR_FAILED,
             "%s drifted by %.2g, more than the %.2g that tolerance = %.6g explains", law, drift,
             limit, e->config.tolerance);
  return PETSC_SUCCESS;
}

static PetscErrorCode build_and_evolve(Evolver *e, const Disorder *disorder, const Hooks *hooks) {
  Trajectory *t = &e->trajectory;
  PetscCall(trajectory_poll(t, hooks));
  if (t->abandoned) return PETSC_SUCCESS;
  PetscCall(event_begin(EVENT_ASSEMBLY));
  hamiltonian_build(&e->hamiltonian, disorder);
  PetscCall(event_end(EVENT_ASSEMBLY));
  PetscCall(trajectory_poll(t, hooks));
  if (t->abandoned) return PETSC_SUCCESS;
  return engine_of(&e->config)->evolve(e->engine, &e->hamiltonian, hooks, t);
}

PetscErrorCode evolver_run(Evolver *e, const Disorder *disorder, const Hooks *hooks,
                           const Trajectory **trajectory) {
  static const Hooks no_hooks;
  Trajectory *t = &e->trajectory;
  *t = (Trajectory){
      .density = t->density, .overlap = t->overlap, .spread = t->spread, .fraction = -1};
  *trajectory = t;
  /* What a start of zero leaves, for which an engine need do nothing. */
  for (size_t i = 0; i < overlap_size(&e->config); i++) t->overlap[i] = t->spread[i] = 0;
  PetscCall(build_and_evolve(e, disorder, hooks ? hooks : &no_hooks));
  if (t->abandoned) return PETSC_SUCCESS;
  /* The state keeps its norm, so it cannot overlap more than fully, nor outrun free flight. */
  for (size_t i = 0; i < overlap_size(&e->config); i++) {
    const double time = times_at(&e->config, (int)i), most = 1 + evolver_drift_limit(&e->config);
    PetscCheck(fabs(t->overlap[i]) <= most && fabs(t->spread[i]) <= most * time * time, e->comm,
               ERR_FAILED, "the autocorrelation at t = %g is impossible", time);
  }
  PetscCall(check_drift(e, "C0", t->c0_drift));
  return check_drift(e, "C1", t->c1_drift);
}

double evolver_memory(const Config *config) {
  const double flavor_pairs = (double)config->flavors * config->flavors;
  const double band = (torus_bandwidth(config) + 1.0) * config->nphi;
  double numbers = (flavor_pairs + 1) * torus_mode_count(config) + density_size(config);
  for (int a = 0; a < ensemble_components(config); a++)
    for (int b = 0; b <= a; b++) numbers += hamiltonian_couples(config, a, b) * band;
  return numbers * sizeof(double complex) + engine_of(config)->memory(config);
}

PetscErrorCode evolver_check_sizes(const Config *config) {
  const Engine *engine = engine_of(config);
  return engine->check_sizes ? engine->check_sizes(config) : PETSC_SUCCESS;
}

double liouvillian_operations(const Config *config) {
  return (2.0 * torus_bandwidth(config) + 1) * config->nphi * config->nphi * config->t_max;
}

double evolver_operations(const Config *config) {
  return engine_of(config)->operations(config);
}

double evolver_probe_bytes(const Config *config) {
  return engine_of(config)->probe_bytes;
}
