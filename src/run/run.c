#include "run/run.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/units.h"
#include "config/times.h"
#include "dynamics/evolver.h"
#include "rounds.h"
#include "run/memory.h"
#include "scheduler.h"
#include "stop.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

static int world_size(void) {
  int ranks = 1;
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  return ranks;
}

static PetscErrorCode check_ranks(const Config *config) {
  const char *variable;
  const double tasks = launcher_tasks(&variable);
  PetscCheck(
      world_size() > 1 || tasks <= 1, PETSC_COMM_WORLD, ERR_INPUT,
      "the launcher started %.0f separate one-rank jobs (%s = %.0f), not one MPI job; use the "
      "mpirun of the MPI that qhl was built with, or srun --mpi=pmix (or unset the variable "
      "if this is meant)",
      tasks, variable, tasks);
  PetscCheck(world_size() % config->ranks_per_realization == 0, PETSC_COMM_WORLD, ERR_INPUT,
             "ranks_per_realization = %d must divide the number of ranks, %d",
             config->ranks_per_realization, world_size());
  return PETSC_SUCCESS;
}

void run_describe(const Config *config) {
  say("nphi = %d, flavors = %d, %s, correlation_length = %g, cutoff = %g (%zu modes)\n",
      config->nphi, config->flavors, ensemble_name(config->ensemble), config->correlation_length,
      config->cutoff, torus_mode_count(config));
  say("  %s start, %d %s times to t = %g; realizations %" PRId64 " to %" PRId64 " of seed %" PRIu64
      "\n",
      start_name(config->start), config->time_points,
      config->time_grid == TIME_GRID_LOG ? "log" : "linear", config->t_max,
      config->first_realization, config->first_realization + config->realizations - 1,
      config->seed);
}

static void caution(const Config *config) {
  measure_type(config)->caution(config);
  if (torus_mode_count(config) == 0)
    warn("no mode of the disorder is kept, so nothing will move; lower cutoff or "
         "correlation_length, or raise nphi");
  if (times_at(config, 1) < 1e-6)
    warn("before t = 1e-6 the change of x2, and so D_est, is lost in rounding");
  if (evolver_tolerance(config) > config->tolerance)
    warn("-mfn_tol overrides tolerance, and the result records it; --tolerance also widens the "
         "checks of C0 and C1");
}

static void announce(const Config *config, int64_t missing) {
  const int ranks = world_size(), groups = ranks / config->ranks_per_realization;
  say("  method = %s, %s precision, on %d rank%s of about %s; writing %s\n",
      method_name(config->method), precision_name(config->precision), ranks, ranks > 1 ? "s" : "",
      bytes_text(memory_per_rank(config, ranks)).text, config->output);
  if (missing < config->realizations)
    say("  continuing: %" PRId64 " realizations are done, %" PRId64 " to go\n",
        config->realizations - missing, missing);
  if (isfinite(stop_seconds_left()))
    say("  stopping within %s at the latest\n", duration_text(fmax(stop_seconds_left(), 0)).text);
  if (missing < groups && missing == config->realizations)
    say("  note: only %" PRId64 " of the %d ranks have work\n",
        missing * config->ranks_per_realization, ranks);
  /* MFN streams the matrix some 20 times a unit of time, at some 5 GB/s. */
  const double seconds =
      evolver_memory(config) * 20 * config->t_max / 5e9 * ceil((double)missing / groups);
  if (config->method == METHOD_SPARSE && seconds > 30)
    say("  note: this will be long; --method fast gives the same numbers far sooner\n");
}

static PetscErrorCode conclude(const Config *config, const Result *result, double start) {
  const int64_t missing = result_missing(result, config);
  const int64_t others = result_count(result) - (config->realizations - missing);
  if (others > 0)
    say("  the averages include %" PRId64 " more realizations that the file held\n", others);
  PetscCall(result_print_table(result));
  if (missing == 0) {
    say("done after %s: %" PRId64 " of %" PRId64 " realizations saved in %s\n",
        duration_text(clock_seconds() - start).text, config->realizations, config->realizations,
        config->output);
  } else if (result_count(result) > 0) {
    say("stopped early with %" PRId64 " of %" PRId64
        " realizations saved in %s; the same command%s "
        "continues it\n",
        config->realizations - missing, config->realizations, config->output,
        config->overwrite ? " without overwrite" : "");
  } else {
    say("stopped early, before any realization was finished; nothing was written\n");
  }
  return PETSC_SUCCESS;
}

/* Without `compute` it only proves that the case could be run. */
static PetscErrorCode run_in_store(const Config *config, Store *store, bool compute,
                                   bool *stopped) {
  const double start = clock_seconds();
  Result *result;
  Config label = *config;
  label.tolerance = fmin(evolver_tolerance(config), 1e-2); /* the most that the key allows */
  PetscCall(result_create(PETSC_COMM_WORLD, &label, &result));
  if (store_found_file(store) && !config->overwrite) PetscCall(result_resume(result));
  const int64_t missing = result_missing(result, config);
  if (missing > 0) {
    PetscCall(memory_check(config));
    PetscCall(evolver_check_sizes(config));
    const double before = clock_seconds();
    PetscCall(store_rehearse(store, result));
    stop_note_save(clock_seconds() - before);
  }
  if (compute) run_describe(config);
  if (compute && missing == 0) {
    PetscCall(result_print_table(result));
    const Config *stored = result_config(result);
    say("%s is already complete, with %" PRId64
        " realizations (method = %s, tolerance = %g, %s precision); nothing was computed\n",
        config->output, result_count(result), method_name(stored->method), stored->tolerance,
        precision_name(stored->precision));
  } else if (compute) {
    announce(config, missing);
    caution(config);
    PetscCall(rounds_run(config, store, result));
    PetscCall(conclude(config, result, start));
    *stopped = result_missing(result, config) > 0;
  }
  return result_destroy(&result);
}

static PetscErrorCode run_case(const Request *request, int index, bool compute, bool *stopped) {
  const Config config = request_case(request, index);
  Store *store;
  PetscCall(store_open(PETSC_COMM_WORLD, &config, &store));
  const PetscErrorCode code = run_in_store(&config, store, compute, stopped);
  PetscCall(store_close(&store));
  return code;
}

PetscErrorCode run_request(const Request *request, bool *stopped) {
  const int cases = request_case_count(request);
  *stopped = false;
  PetscCall(check_ranks(&request->common));
  PetscCall(stop_set_deadline(&request->common));
  /* A fault in a later case must not wait for the earlier ones to be computed. */
  for (int index = 1; index < cases; index++) PetscCall(run_case(request, index, false, stopped));
  int index = 0;
  while (index < cases && !*stopped) PetscCall(run_case(request, index++, true, stopped));
  for (; index < cases && request->common.overwrite; index++) {
    const Config later = request_case(request, index);
    if (!access(later.output, F_OK))
      warn("%s is still the old result; delete it before you continue", later.output);
  }
  return PETSC_SUCCESS;
}
