/* x(t + h) = exp(hA) x(t) by restarted Arnoldi (Eiermann and Ernst, SIAM J. Numer. Anal. 44, 2481
 * (2006)), or by whatever -mfn_type names.
 *
 * An autocorrelation needs y = ∫₀ᵗ x ds exactly. With φ₁(z) = (exp(z) - 1)/z, the step is then
 *
 *     y(t + h) = y(t) + h φ₁(hA) x(t),     x = x(0) + A y,
 *
 * so that the norm and the traces of x test all of y that was summed. */
#include "mfn.h"

#include "audit.h"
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

static bool integrates(const Config *config) {
  return measure_type(config)->need == NEED_AUTOCORRELATION;
}

double stepper_entries(const Config *config) {
  const double vectors = basis_size(config) + (integrates(config) ? 6 : 4);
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

static PetscErrorCode check_can_integrate(MFN mfn) {
  MFNType type;
  PetscCall(MFNGetType(mfn, &type));
  PetscCheck(strcmp(type, MFNEXPOKIT), PetscObjectComm((PetscObject)mfn), ERR_INPUT,
             "-mfn_type %s computes only exponentials, and start = velocity needs their integrals; "
             "use -mfn_type krylov",
             type);
  return PETSC_SUCCESS;
}

PetscErrorCode stepper_create(const Config *config, Mat matrix, State layout, Stepper *stepper) {
  *stepper = (Stepper){.config = config, .layout = layout, .integrates = integrates(config)};
  PetscCall(PetscMalloc1(2 * layout.components * layout.nphi, &stepper->diagonals));
  PetscCall(MatCreateVecs(matrix, &stepper->x, &stepper->next));
  if (stepper->integrates) PetscCall(MatCreateVecs(matrix, &stepper->start, &stepper->y));
  PetscInt first, end;
  PetscCall(VecGetOwnershipRange(stepper->x, &first, &end));
  stepper->layout.first = first, stepper->layout.end = end;
  PetscCall(MFNCreate(PetscObjectComm((PetscObject)matrix), &stepper->mfn));
  MFN mfn = stepper->mfn;
  FN function;
  PetscCall(MFNSetOperator(mfn, matrix));
  PetscCall(MFNGetFN(mfn, &function));
  PetscCall(FNSetType(function, stepper->integrates ? FNPHI : FNEXP));
  /* The errors of the steps add up, and no step can do better than rounding. */
  const double magnified =
      stepper->integrates
          ? TYPICAL_RADIUS * fmin(LONGEST_STEP, fmax(config->t_max / step_count(config), 1))
          : 1; /* by hA */
  const double tolerance = fmax(config->tolerance / step_count(config) / magnified, 1e-16);
  PetscCall(MFNSetTolerances(mfn, tolerance, 200));
  PetscCall(error_in_options(MFNSetFromOptions(mfn)));
  if (stepper->integrates) PetscCall(check_can_integrate(mfn));
  const PetscInt size = (PetscInt)fmin(basis_size(config), ensemble_order(config));
  PetscCall(error_in_options(MFNSetDimensions(mfn, size)));
  PetscCall(MFNMonitorSet(mfn, poll_between_restarts, stepper, NULL));
  return PETSC_SUCCESS;
}

PetscErrorCode stepper_destroy(Stepper *stepper) {
  PetscCall(MFNDestroy(&stepper->mfn));
  PetscCall(VecDestroy(&stepper->x));
  PetscCall(VecDestroy(&stepper->next));
  PetscCall(VecDestroy(&stepper->start));
  PetscCall(VecDestroy(&stepper->y));
  return PetscFree(stepper->diagonals);
}

static PetscErrorCode record(Stepper *stepper, int t) {
  Vec x = stepper->x;
  State state = stepper->layout;
  double *diagonals = stepper->diagonals + (t > 0 ? state.components * state.nphi : 0);
  PetscReal norm;
  PetscCall(VecNorm(x, NORM_2, &norm));
  drift_note(&stepper->trajectory->c1_drift, norm * norm - 1);
  if (stepper->integrates) {
    PetscCall(VecDot(stepper->start, x, &stepper->trajectory->overlap[t]));
    PetscCall(VecDot(stepper->y, stepper->y, &stepper->trajectory->spread[t]));
  }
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

static PetscErrorCode set_start(Stepper *stepper, const Hamiltonian *h) {
  State state = stepper->layout;
  PetscCall(VecZeroEntries(stepper->x));
  PetscCall(VecGetArray(stepper->x, (double **)&state.data));
  const double norm2 = stepper->trajectory->start_norm2 = start_write(stepper->config, h, &state);
  PetscCall(VecRestoreArray(stepper->x, (double **)&state.data));
  PetscCheck(isfinite(norm2), PetscObjectComm((PetscObject)stepper->x), ERR_FAILED,
             "NaN in the start");
  if (!stepper->integrates || norm2 == 0) return PETSC_SUCCESS;
  PetscCall(VecScale(stepper->x, 1 / sqrt(norm2)));
  PetscCall(VecCopy(stepper->x, stepper->start));
  return VecZeroEntries(stepper->y);
}

/* Takes in the solution for a step of this length, which is in `next`. */
static PetscErrorCode advance(Stepper *stepper, double length) {
  if (!stepper->integrates) {
    Vec solution = stepper->next;
    stepper->next = stepper->x, stepper->x = solution;
    return PETSC_SUCCESS;
  }
  Mat matrix;
  PetscCall(MFNGetOperator(stepper->mfn, &matrix));
  PetscCall(VecAXPY(stepper->y, length, stepper->next));
  PetscCall(MatMult(matrix, stepper->y, stepper->next));
  return VecWAXPY(stepper->x, 1, stepper->start, stepper->next);
}

/* After the last step `next` is A y. */
static PetscErrorCode audit(Stepper *stepper, const Hamiltonian *h) {
  State y = stepper->layout, rate = stepper->layout;
  PetscCall(VecGetArray(stepper->y, (double **)&y.data));
  PetscCall(VecGetArray(stepper->next, (double **)&rate.data));
  const PetscErrorCode code =
      audit_product(PetscObjectComm((PetscObject)stepper->y), stepper->config, h, &y, &rate,
                    sqrt(stepper->trajectory->spread[stepper->config->time_points]));
  PetscCall(VecRestoreArray(stepper->y, (double **)&y.data));
  PetscCall(VecRestoreArray(stepper->next, (double **)&rate.data));
  return code;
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
  FN function;
  PetscCall(MFNGetFN(stepper->mfn, &function));
  PetscCall(set_start(stepper, h));
  if (stepper->trajectory->start_norm2 == 0) return PETSC_SUCCESS;
  PetscCall(record(stepper, 0));
  for (int t = 1; t < times_count(config); t++) {
    const int steps = substeps(config, t);
    const double length = (times_at(config, t) - times_at(config, t - 1)) / steps;
    PetscCall(FNSetScale(function, length, 1));
    for (int step = 0; step < steps; step++) {
      PetscCall(MFNSolve(stepper->mfn, stepper->x, stepper->next));
      if (stepper->trajectory->abandoned) return PETSC_SUCCESS;
      PetscCall(check_converged(stepper, t));
      stepper->trajectory->fraction += (STEP_OVERHEAD + length) / work;
      PetscCall(advance(stepper, length));
    }
    PetscCall(record(stepper, t));
  }
  return stepper->integrates ? audit(stepper, h) : PETSC_SUCCESS;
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
