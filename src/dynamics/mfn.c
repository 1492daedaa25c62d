/* x(t + h) = exp(hA) x(t) by restarted Arnoldi (Eiermann and Ernst, SIAM J. Numer. Anal. 44, 2481
 * (2006)), or by whatever -mfn_type names.
 *
 * An autocorrelation needs y = ∫₀ᵗ x ds exactly. With φ₁(z) = (exp(z) - 1)/z, the step is then
 *
 *     y(t + h) = y(t) + h φ₁(hA) x(t),     x = x(0) + A y,
 *
 * so that the norm and the traces of x test all of y that was summed.
 *
 * Long steps take the fewest products, so a step passes output times, which are read from its
 * Krylov vectors. Where that reading does not end at MFN's own result, the realization starts
 * again, and goes from each output time to the next. */
#include "mfn.h"

#include "audit.h"
#include "base/error.h"
#include "base/events.h"
#include "config/times.h"
#include "engine.h"
#include "polling.h"
#include "start.h"

#include <float.h>
#include <math.h>

/* A step costs about as its length plus this. */
static const double STEP_OVERHEAD = 2;

/* About how many products a step takes, at this spectral radius. */
static double products_in(double length, double radius) {
  return radius * length + 20;
}

static bool integrates(const Config *config) {
  return measure_type(config)->need == NEED_AUTOCORRELATION;
}

/* The diagonals of a state, and then its overlap with the start. */
static int probe_width(const Config *config) {
  return ensemble_components(config) * config->nphi + 1;
}

double stepper_entries(const Config *config) {
  const Stride stride = stride_of(config, true);
  const double vectors = stride.basis + (integrates(config) ? 6 : 4);
  const double probed = products_in(config->t_max / stride.steps, TYPICAL_RADIUS);
  return vectors * ensemble_order(config) / config->ranks_per_realization +
         probed * probe_width(config);
}

PetscErrorCode stepper_check_sizes(const Config *config) {
  const double longest = fmax(ensemble_order(config), stepper_entries(config));
  PetscCheck(longest <= MOST_PETSC_INT, PETSC_COMM_WORLD, ERR_INPUT,
             "method = %s needs arrays of %.3g entries, too many for a 32-bit PetscInt; use method "
             "= fast, or a PETSc built --with-64-bit-indices",
             method_name(config->method), longest);
  return PETSC_SUCCESS;
}

static PetscErrorCode probe(void *context, Vec v, double *values) {
  const Stepper *stepper = context;
  State state = stepper->layout;
  const int diagonals = state.components * state.nphi;
  PetscCall(VecGetArrayRead(v, (const double **)&state.data));
  for (int a = 0; a < state.components; a++)
    for (int k = 0; k < state.nphi; k++) values[a * state.nphi + k] = state_get(&state, a, k, k);
  PetscCall(VecRestoreArrayRead(v, (const double **)&state.data));
  if (stepper->config->ranks_per_realization > 1)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, diagonals, MPI_DOUBLE, MPI_SUM,
                               PetscObjectComm((PetscObject)v)));
  values[diagonals] = 0;
  return stepper->integrates ? VecDot(stepper->start, v, &values[diagonals]) : PETSC_SUCCESS;
}

static PetscErrorCode after_restart(MFN mfn, PetscInt restart, PetscReal error, void *context) {
  (void)restart, (void)error;
  Stepper *stepper = context;
  if (!stepper->stride.passes_times || stepper->trajectory->abandoned) return PETSC_SUCCESS;
  Krylov *krylov = &stepper->krylov;
  PetscCall(krylov_extend(krylov, mfn, probe, stepper));
  const double part = krylov->count / products_in(stepper->length, 2 * krylov->largest);
  stepper->trajectory->fraction =
      fmax(stepper->trajectory->fraction, stepper->done + fmin(part, 1) * stepper->share);
  return PETSC_SUCCESS;
}

static PetscErrorCode set_stride(Stepper *stepper, bool pass_times) {
  PetscInt most_restarts;
  stepper->stride = stride_of(stepper->config, pass_times);
  stepper->wished_to_pass = pass_times;
  PetscCall(MFNGetTolerances(stepper->mfn, NULL, &most_restarts));
  PetscCall(MFNSetTolerances(stepper->mfn, stepper->stride.tolerance, most_restarts));
  return MFNSetDimensions(stepper->mfn, stepper->stride.basis);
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
  const int width = stepper->krylov.width = probe_width(config);
  PetscCall(
      PetscMalloc3(width, &stepper->at_start, width, &stepper->probed, width, &stepper->read));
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
  /* Half of each product lies along the vector before. By default SLEPc would take that for
   * cancellation, and orthogonalize twice. */
  BV basis;
  PetscCall(MFNGetBV(mfn, &basis));
  PetscCall(BVSetOrthogonalization(basis, BV_ORTHOG_CGS, BV_ORTHOG_REFINE_IFNEEDED, 0.5,
                                   BV_ORTHOG_BLOCK_GS));
  PetscCall(MFNSetTolerances(mfn, config->tolerance, 200));
  PetscCall(error_in_options(MFNSetFromOptions(mfn)));
  if (stepper->integrates) PetscCall(check_can_integrate(mfn));
  PetscCall(error_in_options(set_stride(stepper, true)));
  return MFNMonitorSet(mfn, after_restart, stepper, NULL);
}

PetscErrorCode stepper_destroy(Stepper *stepper) {
  PetscCall(MFNDestroy(&stepper->mfn));
  PetscCall(VecDestroy(&stepper->x));
  PetscCall(VecDestroy(&stepper->next));
  PetscCall(VecDestroy(&stepper->start));
  PetscCall(VecDestroy(&stepper->y));
  PetscCall(krylov_destroy(&stepper->krylov));
  return PetscFree3(stepper->at_start, stepper->probed, stepper->read);
}

static void record_probes(const Stepper *stepper, int t, const double *values, double spread) {
  Trajectory *trajectory = stepper->trajectory;
  trajectory_record(trajectory, stepper->config, t, values, stepper->at_start);
  if (!stepper->integrates) return;
  trajectory->overlap[t] = values[stepper->krylov.width - 1];
  trajectory->spread[t] = spread;
}

static PetscErrorCode record_state(Stepper *stepper, int t) {
  record_probes(stepper, t, stepper->probed, stepper->now.spread);
  if (!stepper->hooks->observe) return PETSC_SUCCESS;
  State state = stepper->layout;
  PetscCall(VecGetArrayRead(stepper->x, (const double **)&state.data));
  PetscCall(stepper->hooks->observe(stepper->hooks->context, t, &state));
  return VecRestoreArrayRead(stepper->x, (const double **)&state.data);
}

/* Fills `now` and `probed` from the vectors. */
static PetscErrorCode measure(Stepper *stepper) {
  Norms *now = &stepper->now;
  PetscCall(VecNorm(stepper->x, NORM_2, &now->norm));
  drift_note(&stepper->trajectory->c1_drift, now->norm * now->norm - 1);
  if (stepper->integrates) {
    PetscCall(VecDot(stepper->y, stepper->y, &now->spread));
    PetscCall(VecDot(stepper->start, stepper->y, &now->overlap_integral));
  }
  return probe(stepper, stepper->x, stepper->probed);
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

/* Takes in the solution of a step, which is in `next`. */
static PetscErrorCode advance(Stepper *stepper) {
  if (!stepper->integrates) {
    Vec solution = stepper->next;
    stepper->next = stepper->x, stepper->x = solution;
    return PETSC_SUCCESS;
  }
  Mat matrix;
  PetscCall(MFNGetOperator(stepper->mfn, &matrix));
  PetscCall(VecAXPY(stepper->y, stepper->length, stepper->next));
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

/* Reads the step just taken, at whose start the state had the norms `before`. Records
 * the output times after `from` and before `to`, and gives how far the end is from MFN's own. */
static PetscErrorCode read_step(Stepper *stepper, Norms before, int from, int to,
                                double *mismatch) {
  Krylov *krylov = &stepper->krylov;
  *mismatch = INFINITY;
  if (krylov->count == 0 || krylov->largest > 10 * TYPICAL_RADIUS) return PETSC_SUCCESS;
  krylov_rewind(krylov, before.norm);
  double reached = 0, spread = 0;
  for (int t = from + 1; t <= to && !stepper->trajectory->abandoned; t++) {
    const double s =
        t < to ? times_at(stepper->config, t) - times_at(stepper->config, from) : stepper->length;
    krylov_advance(krylov, s - reached, stepper->read);
    reached = s;
    /* d‖y‖²/dt = 2 <y, x> = 2 <x(0), y>, since exp(tA) is orthogonal. */
    spread = before.spread + 2 * (s * before.overlap_integral + krylov->twice);
    if (t == to) break;
    record_probes(stepper, t, stepper->read, spread);
    PetscCall(trajectory_poll(stepper->trajectory, stepper->hooks));
  }
  *mismatch = spread == stepper->now.spread ? 0 : fabs(spread / stepper->now.spread - 1);
  for (int i = 0; i < krylov->width; i++)
    drift_note(mismatch, stepper->read[i] - stepper->probed[i]);
  PetscCall(PetscInfo(NULL, "read a step of %g from %d vectors, and met its end to %g\n",
                      stepper->length, krylov->count, *mismatch));
  return PETSC_SUCCESS;
}

/* One of the steps from the output time `from` to `to`. It is not *sound if MFN did not converge,
 * which MFNSolve does not report, and after which the state may still have a perfect norm. */
static PetscErrorCode step(Stepper *stepper, int from, int to, bool *sound) {
  MFNConvergedReason reason;
  PetscInt restarts;
  const Stride *stride = &stepper->stride;
  const MPI_Comm comm = PetscObjectComm((PetscObject)stepper->mfn);
  krylov_clear(&stepper->krylov);
  PetscCall(MFNSolve(stepper->mfn, stepper->x, stepper->next));
  if (stepper->trajectory->abandoned) return PETSC_SUCCESS;
  PetscCall(MFNGetConvergedReason(stepper->mfn, &reason));
  PetscCall(MFNGetIterationNumber(stepper->mfn, &restarts));
  *sound = reason > 0;
  PetscCheck(*sound || stride->passes_times, comm, ERR_FAILED,
             "MFN did not converge on the way to t = %.6g (%s after %d restarts); raise "
             "-mfn_max_it or -mfn_ncv",
             times_at(stepper->config, to), MFNConvergedReasons[reason], (int)restarts);
  if (!*sound) return PETSC_SUCCESS;
  const Norms before = stepper->now;
  PetscCall(advance(stepper));
  if (stepper->trajectory->abandoned) return PETSC_SUCCESS;
  PetscCall(measure(stepper));
  stepper->trajectory->fraction = stepper->done += stepper->share;
  if (!stride->passes_times) return PETSC_SUCCESS;
  const double rounding = 10 * TYPICAL_RADIUS * stepper->config->t_max * DBL_EPSILON;
  double mismatch;
  PetscCall(read_step(stepper, before, from, to, &mismatch));
  *sound = mismatch <= evolver_tolerance(stepper->config) + rounding;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sound, 1, MPI_C_BOOL, MPI_LAND, comm));
  return PETSC_SUCCESS;
}

static PetscErrorCode step_through_times(Stepper *stepper, const Hamiltonian *h, bool *sound) {
  const Config *config = stepper->config;
  Trajectory *trajectory = stepper->trajectory;
  const double work = STEP_OVERHEAD * stepper->stride.steps + config->t_max;
  FN function;
  *sound = true;
  trajectory->fraction = trajectory->c0_drift = trajectory->c1_drift = stepper->done = 0;
  PetscCall(MFNGetFN(stepper->mfn, &function));
  PetscCall(set_start(stepper, h));
  if (trajectory->start_norm2 == 0) return PETSC_SUCCESS;
  PetscCall(measure(stepper));
  PetscCall(PetscArraycpy(stepper->at_start, stepper->probed, stepper->krylov.width));
  PetscCall(record_state(stepper, 0));
  for (int from = 0, to, steps; from < config->time_points; from = to) {
    to = stride_next(config, &stepper->stride, from, &steps);
    stepper->length = (times_at(config, to) - times_at(config, from)) / steps;
    stepper->share = (STEP_OVERHEAD + stepper->length) / work;
    PetscCall(FNSetScale(function, stepper->length, 1));
    while (steps-- > 0) {
      PetscCall(step(stepper, from, to, sound));
      if (trajectory->abandoned || !*sound) return PETSC_SUCCESS;
    }
    PetscCall(record_state(stepper, to));
  }
  return stepper->integrates ? audit(stepper, h) : PETSC_SUCCESS;
}

static PetscErrorCode propagate(Stepper *stepper, const Hamiltonian *h) {
  bool sound;
  const bool pass_times = !stepper->hooks->observe; /* which needs whole states */
  if (pass_times != stepper->wished_to_pass) PetscCall(set_stride(stepper, pass_times));
  PetscCall(step_through_times(stepper, h, &sound));
  if (sound || stepper->trajectory->abandoned) return PETSC_SUCCESS;
  PetscCall(
      PetscInfo(NULL, "a long step of MFN failed its check; starting again with short ones\n"));
  PetscCall(set_stride(stepper, false));
  return step_through_times(stepper, h, &sound);
}

PetscErrorCode stepper_run(Stepper *stepper, const Hamiltonian *h, const Hooks *hooks,
                           Trajectory *trajectory) {
  Mat matrix;
  Polling polling = {hooks, .trajectory = trajectory};
  stepper->hooks = hooks;
  stepper->trajectory = trajectory;
  PetscCall(MFNGetOperator(stepper->mfn, &matrix));
  PetscCall(polling_begin(matrix, &polling));
  PetscCall(event_begin(EVENT_PROPAGATION));
  const PetscErrorCode code = propagate(stepper, h);
  PetscCall(polling_end(matrix, &polling));
  PetscCall(code);
  return event_end(EVENT_PROPAGATION);
}
