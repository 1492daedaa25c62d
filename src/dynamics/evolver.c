/* The table of methods, and the checks that every realization must pass. */
#include "dynamics/evolver.h"

#include "assembly.h"
#include "base/error.h"
#include "base/events.h"
#include "config/times.h"
#include "method.h"
#include "mfn.h"

#include <float.h>
#include <math.h>

static const MethodType *const methods[METHOD_COUNT] = {[METHOD_SPARSE] = &method_sparse,
                                                        [METHOD_MATRIX_FREE] = &method_matrix_free,
                                                        [METHOD_FAST] = &method_fast};

struct Evolver {
  MPI_Comm comm;
  Config config;
  Hamiltonian hamiltonian;
  Trajectory trajectory;
  void *method;
};

static size_t density_size(const Config *config) {
  return (size_t)times_count(config) * config->nphi;
}

PetscErrorCode evolver_create(MPI_Comm comm, const Config *config, Evolver **evolver) {
  PetscCall(evolver_check_sizes(config));
  PetscCall(PetscNew(evolver));
  Evolver *e = *evolver;
  e->comm = comm;
  e->config = *config;
  PetscCall(hamiltonian_create(config, &e->hamiltonian));
  PetscCall(PetscMalloc1(density_size(config), &e->trajectory.density));
  return methods[config->method]->create(comm, &e->config, &e->method);
}

PetscErrorCode evolver_destroy(Evolver **evolver) {
  Evolver *e = *evolver;
  PetscCall(methods[e->config.method]->destroy(e->method));
  PetscCall(hamiltonian_destroy(&e->hamiltonian));
  PetscCall(PetscFree(e->trajectory.density));
  return PetscFree(*evolver);
}

static double rounding(const Config *config) {
  return config->precision == PRECISION_SINGLE ? FLT_EPSILON : DBL_EPSILON;
}

double tolerance_in_force(const Config *config) {
  return fmax(config->tolerance, rounding(config));
}

double evolver_tolerance(const Config *config) {
  PetscReal given = 0; /* a value that is no number is refused when MFN reads it */
  if (method_keeps_states(config->method))
    (void)PetscOptionsGetReal(NULL, NULL, "-mfn_tol", &given, NULL);
  return fmax(config->tolerance, given);
}

double evolver_drift_limit(const Config *config) {
  /* An error ε in the state moves its trace by up to √Nφ ε. Rounding adds with every step. */
  const double steps = 20 + TYPICAL_RADIUS * config->t_max +
                       (method_keeps_states(config->method) ? config->time_points : 0);
  return (10 + sqrt(config->nphi)) * tolerance_in_force(config) + 10 * steps * rounding(config);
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

PetscErrorCode evolver_run(Evolver *e, const Disorder *disorder, const Hooks *hooks,
                           const Trajectory **trajectory) {
  static const Hooks no_hooks;
  e->trajectory = (Trajectory){.density = e->trajectory.density, .fraction = -1};
  *trajectory = &e->trajectory;
  PetscCall(event_begin(EVENT_ASSEMBLY));
  hamiltonian_build(&e->hamiltonian, disorder);
  PetscCall(event_end(EVENT_ASSEMBLY));
  PetscCall(methods[e->config.method]->evolve(e->method, &e->hamiltonian, hooks ? hooks : &no_hooks,
                                              &e->trajectory));
  if (e->trajectory.abandoned) return PETSC_SUCCESS;
  PetscCall(check_drift(e, "C0", e->trajectory.c0_drift));
  return check_drift(e, "C1", e->trajectory.c1_drift);
}

double evolver_memory(const Config *config) {
  const double flavor_pairs = (double)config->flavors * config->flavors;
  const double band = (torus_bandwidth(config) + 1.0) * config->nphi;
  double numbers = (flavor_pairs + 1) * torus_mode_count(config) + density_size(config);
  for (int a = 0; a < ensemble_components(config); a++)
    for (int b = 0; b <= a; b++) numbers += hamiltonian_couples(config, a, b) * band;
  return numbers * sizeof(double complex) + methods[config->method]->memory(config);
}

PetscErrorCode evolver_check_sizes(const Config *config) {
  if (!method_keeps_states(config->method)) return PETSC_SUCCESS;
  const double most = sizeof(PetscInt) == 4 ? INT32_MAX : (double)INT64_MAX;
  const double longest = fmax(ensemble_order(config), stepper_entries(config));
  PetscCheck(longest <= most, PETSC_COMM_WORLD, ERR_INPUT,
             "method = %s needs arrays of %.3g entries, too many for a 32-bit PetscInt; use method "
             "= fast, or a PETSc built --with-64-bit-indices",
             method_name(config->method), longest);
  const double entries = config->method == METHOD_SPARSE ? assembly_entries(config) : 0;
  PetscCheck(
      entries <= most, PETSC_COMM_WORLD, ERR_INPUT,
      "the matrix has %.3g entries a rank, too many for a 32-bit PetscInt; use method = fast, "
      "ranks_per_realization = %.0f or more, or a PETSc built --with-64-bit-indices",
      entries, ceil(1.001 * entries * config->ranks_per_realization / most));
  return PETSC_SUCCESS;
}

bool method_keeps_states(Method method) {
  return method != METHOD_FAST;
}
