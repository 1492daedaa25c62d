/* One realization from t = 0 to t_max, by the method that the Config names. */
#pragma once

#include "measure/measure.h"
#include "model/state.h"

/* Either function may be NULL. */
typedef struct {
  /* Called between products, equally often on all ranks of the evolver; they must all answer
   * alike. `fraction` of the propagation is done; it is negative before that starts. */
  PetscErrorCode (*poll)(void *context, double fraction, bool *abandon);
  /* Called at each output time, on an evolver of one rank whose method keeps whole states. */
  PetscErrorCode (*observe)(void *context, int time_index, const State *state);
  void *context;
} Hooks;

typedef struct {
  bool keeps_states;     /* at each output time, so that Hooks.observe is called */
  bool single_precision; /* precision = single */
  bool many_origins;     /* origins > 1 */
  bool shares_ranks;     /* ranks_per_realization > 1 */
} Abilities;

Abilities method_abilities(Method method);

/* The same problem for another method, without whatever that cannot do. */
Config method_adapt(const Config *config, Method method);

typedef struct Evolver Evolver;

/* All three are collective on comm, which has more than one rank only if the method shares ranks.
 */
PetscErrorCode evolver_create(MPI_Comm comm, const Config *config, Evolver **evolver);
PetscErrorCode evolver_destroy(Evolver **evolver);

/* Fails where the solver does not converge, or a number is not finite, or C0 or C1 drift by more
 * than evolver_drift_limit(). The evolver owns the trajectory, which is the same on all its ranks.
 * Nothing carries over from one call to the next. hooks may be NULL. */
PetscErrorCode evolver_run(Evolver *evolver, const Disorder *disorder, const Hooks *hooks,
                           const Trajectory **trajectory);

/* `tolerance`, or the user's -mfn_tol where that overrides it and is looser. */
double evolver_tolerance(const Config *config);

/* The drift that the tolerance and rounding explain. */
double evolver_drift_limit(const Config *config);

/* Bytes that a Disorder and an Evolver take on each of ranks_per_realization ranks. */
double evolver_memory(const Config *config);

/* ERR_INPUT, with the remedy, where the method's counts would overflow a PetscInt. */
PetscErrorCode evolver_check_sizes(const Config *config);

/* Proportional to a realization's time, as Nφ and t_max vary. */
double evolver_operations(const Config *config);

/* A memory at which the method runs at its true pace, and that is polite on a login node. */
double evolver_probe_bytes(const Config *config);
