/* x(t + h) = exp(hA) x(t) by restarted Arnoldi (Eiermann and Ernst, SIAM J. Numer. Anal. 44, 2481
 * (2006)), or by whatever -mfn_type names. */
#include "mfn.h"

#include "base/error.h"
#include "base/events.h"
#include "config/times.h"
#include "engine.h"
#include "start.h"

#include <math.h>

/* MFN exponentiates a dense matrix that grows with the step, so long intervals are split. */
static const double LONGEST_STEP = 4;
/* A step costs about as its length plus this. */
static const double STEP_OVERHEAD = 2;

static int substeps(const Config *config, int t) {
  return (int)fmax(1, ceil((times_at(config, t) - times_at(config, t - 1)) / LONGEST_STEP));
}

static double step_count(const Config *config) {
  double count = 0;
  for (int t = 1; t < times_count(config); t++) count += substeps(config, t);
  return count;
}

/* `krylov` spends a whole restart on seeing that it has converged, so a small basis wastes least,
 * unless a product is cheaper than a restart.
 * `expokit` does not restart, and needs a basis that spans a step. */
static PetscInt basis_size(const Config *config) {
  char type[32] = "";
  (void)PetscOptionsGetString(NULL, NULL, "-mfn_type", type, sizeof type, NULL);
  const double step = config->t_max / step_count(config);
  const bool cheap = ensemble_order(config) < 500;
  PetscInt size = !strcmp(type, MFNEXPOKIT) ? 24 : cheap ? 8 : step > 1.5 ? 4 : 2;
  (void)PetscOptionsGetInt(NULL, NULL, "-mfn_ncv", &size, NULL);
  return size;
}

double stepper_entries(const Config *config) {
  const double vectors = basis_size(config) + 4;
  return vectors * ensemble_order(config) / config->ranks_per_realization;
}

PetscErrorCode stepper_check_sizes(const Config *config) {
  const double longest = fmax(ensemble_order(config), stepper_entries(config));
  PetscCheck(longest <= MOST_PETSC_INT, PETSC_COMM_WORLD, ERR_INPUT,
             "method = %s needs arrays of %.3g entries, too many for a 32-bit PetscInt; use method "
             "= fast, or a PETSc built --with-64-bit-indices",
             method_name(config->method), longest);
  return PETSC_SUCCESS;
}

/* MFN cannot be interrupted, but `krylov` gives up at its next look at max_it. */
static PetscErrorCode poll_between_restarts(MFN mfn, PetscInt restart, PetscReal error,
                                            void *context) {
  (void)restart, (void)error;
  Stepper *stepper = context;
  PetscReal tolerance;
  PetscCall(trajectory_poll(stepper->trajectory, stepper->hooks));
  PetscCall(MFNGetTolerances(mfn, &tolerance, NULL));
  if (stepper->trajectory->abandoned) PetscCall(MFNSetTolerances(mfn, tolerance, 1));
  return PETSC_SUCCESS;
}

PetscErrorCode stepper_create(const Config *config, Mat matrix, State layout, Stepper *stepper) {
  *stepper = (Stepper){.config = config, .layout = layout};
  PetscCall(PetscMalloc1(2 * layout.components * layout.nphi, &stepper->diagonals));
  PetscCall(MatCreateVecs(matrix, &stepper->states[0], &stepper->states[1]));
  PetscInt first, end;
  PetscCall(VecGetOwnershipRange(stepper->states[0], &first, &end));
  stepper->layout.first = first, stepper->layout.end = end;
  PetscCall(MFNCreate(PetscObjectComm((PetscObject)matrix), &stepper->mfn));
  MFN mfn = stepper->mfn;
  FN exponential;
  PetscCall(MFNSetOperator(mfn, matrix));
  PetscCall(MFNGetFN(mfn, &exponential));
  PetscCall(FNSetType(exponential, FNEXP));
  /* The errors of the steps add up, and no step can do better than rounding. */
  const double tolerance = fmax(config->tolerance / step_count(config), 1e-16);
  PetscCall(MFNSetTolerances(mfn, tolerance, 200));
  PetscCall(error_in_options(MFNSetFromOptions(mfn)));
  const PetscInt size = (PetscInt)fmin(basis_size(config), ensemble_order(config));
  PetscCall(error_in_options(MFNSetDimensions(mfn, size)));
  PetscCall(MFNMonitorSet(mfn, poll_between_restarts, stepper, NULL));
  return PETSC_SUCCESS;
}

PetscErrorCode stepper_destroy(Stepper *stepper) {
  PetscCall(MFNDestroy(&stepper->mfn));
  PetscCall(VecDestroy(&stepper->states[0]));
  PetscCall(VecDestroy(&stepper->states[1]));
  return PetscFree(stepper->diagonals);
}

static PetscErrorCode record(Stepper *stepper, int t, Vec x) {
  State state = stepper->layout;
  double *diagonals = stepper->diagonals + (t > 0 ? state.components * state.nphi : 0);
  PetscReal norm;
  PetscCall(VecNorm(x, NORM_2, &norm));
  drift_note(&stepper->trajectory->c1_drift, norm * norm - 1);
  PetscCall(VecGetArray(x, (double **)&state.data));
  for (int a = 0; a < state.components; a++)
    for (int k = 0; k < state.nphi; k++) diagonals[a * state.nphi + k] = state_get(&state, a, k, k);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, diagonals, state.components * state.nphi, MPI_DOUBLE,
                             MPI_SUM, PetscObjectComm((PetscObject)x)));
  trajectory_record(stepper->trajectory, stepper->config, t, diagonals, stepper->diagonals);
  if (stepper->hooks->observe)
    PetscCall(stepper->hooks->observe(stepper->hooks->context, t, &state));
  return VecRestoreArray(x, (double **)&state.data);
}

static PetscErrorCode set_start(Stepper *stepper, const Hamiltonian *h, Vec x) {
  State state = stepper->layout;
  PetscCall(VecZeroEntries(x));
  PetscCall(VecGetArray(x, (double **)&state.data));
  stepper->trajectory->start_norm2 = start_write(stepper->config, h, &state);
  return VecRestoreArray(x, (double **)&state.data);
}

/* MFNSolve reports success without having converged, and may leave a state of perfect norm. */
static PetscErrorCode check_converged(const Stepper *stepper, int t) {
  MFNConvergedReason reason;
  PetscInt restarts;
  PetscCall(MFNGetConvergedReason(stepper->mfn, &reason));
  PetscCall(MFNGetIterationNumber(stepper->mfn, &restarts));
  PetscCheck(
      reason > 0, PetscObjectComm((PetscObject)stepper->mfn), ERR_FAILED,
      "MFN did not converge on the way to t = %.6g (%s after %d restarts); raise -mfn_max_it "
      "or -mfn_ncv",
      times_at(stepper->config, t), MFNConvergedReasons[reason], (int)restarts);
  return PETSC_SUCCESS;
}

static PetscErrorCode step_through_times(Stepper *stepper, const Hamiltonian *h) {
  const Config *config = stepper->config;
  const double work = STEP_OVERHEAD * step_count(config) + config->t_max;
  Vec x = stepper->states[0], next = stepper->states[1];
  FN exponential;
  PetscCall(MFNGetFN(stepper->mfn, &exponential));
  PetscCall(set_start(stepper, h, x));
  PetscCall(record(stepper, 0, x));
  for (int t = 1; t < times_count(config); t++) {
    const int steps = substeps(config, t);
    const double length = (times_at(config, t) - times_at(config, t - 1)) / steps;
    PetscCall(FNSetScale(exponential, length, 1));
    for (int step = 0; step < steps; step++) {
      PetscCall(MFNSolve(stepper->mfn, x, next));
      if (stepper->trajectory->abandoned) return PETSC_SUCCESS;
      PetscCall(check_converged(stepper, t));
      stepper->trajectory->fraction += (STEP_OVERHEAD + length) / work;
      Vec swap = x;
      x = next, next = swap;
    }
    PetscCall(record(stepper, t, x));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode stepper_run(Stepper *stepper, const Hamiltonian *h, const Hooks *hooks,
                           Trajectory *trajectory) {
  PetscReal tolerance;
  PetscInt most_restarts;
  stepper->hooks = hooks;
  stepper->trajectory = trajectory;
  PetscCall(MFNGetTolerances(stepper->mfn, &tolerance, &most_restarts));
  trajectory->fraction = 0;
  PetscCall(event_begin(EVENT_PROPAGATION));
  PetscCall(step_through_times(stepper, h));
  PetscCall(event_end(EVENT_PROPAGATION));
  return MFNSetTolerances(stepper->mfn, tolerance, most_restarts);
}
