#include "run/run.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/units.h"
#include "config/times.h"
#include "dynamics/evolver.h"
#include "measure/headline.h"
#include "measure/measure.h"
#include "results/adopt.h"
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
  say("  %s start, %d %s times to t = %g; realizations %" PRId64, start_name(config->start),
      config->time_points, config->time_grid == TIME_GRID_LOG ? "log" : "linear", config->t_max,
      config->first_realization);
  if (config->target_error > 0 && config->realizations == REALIZATIONS_LIMIT)
    say(" and on");
  else
    say(" to %" PRId64, config->first_realization + config->realizations - 1);
  say(" of seed %" PRIu64, config->seed);
  const Layout layout = layout_of(config);
  const Headline headline = headline_of(config, &layout);
  if (config->target_error > 0)
    say(", until %s at t = %g has a relative error of %g", headline.name, headline.time,
        config->target_error);
  say("\n");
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

/* Of the realizations that `config` asks for. */
static int64_t count_done(const Config *config, const Result *result) {
  return config->realizations - result_missing(result, config);
}

static void announce(const Config *config, const Result *result, Goal goal) {
  const int64_t done = count_done(config, result), missing = goal.expected;
  const Config sized = goal_stage_config(config, result, goal);
  const int ranks = world_size(), groups = ranks / config->ranks_per_realization;
  say("  method = %s, %s precision, on %d rank%s of about %s; writing %s\n",
      method_name(config->method), precision_name(config->precision), ranks, ranks > 1 ? "s" : "",
      bytes_text(memory_per_rank(&sized, ranks)).text, config->output);
  if (done > 0)
    say("  continuing: %" PRId64 " realizations are done, %s%" PRId64 " to go\n", done, goal.hedge,
        missing);
  if (isfinite(stop_seconds_left()))
    say("  stopping within %s at the latest\n", duration_text(fmax(stop_seconds_left(), 0)).text);
  if (missing < groups && done == 0)
    say("  note: only %" PRId64 " of the %d ranks have work\n",
        missing * config->ranks_per_realization, ranks);
  /* MFN streams the matrix some 20 times a unit of time, at some 5 GB/s. */
  const double seconds =
      evolver_memory(config) * 20 * config->t_max / 5e9 * ceil((double)missing / groups);
  if (config->method == METHOD_SPARSE && seconds > 30)
    say("  note: this will be long; --method fast gives the same numbers far sooner\n");
}

static PetscErrorCode print_results(const Config *config, const Result *result, Goal goal) {
  PetscCall(result_print_table(result));
  if (config->target_error == 0 || result_count(result) < 2) return PETSC_SUCCESS;
  Standing standing;
  PetscCall(result_standing(result, &standing));
  const bool met = standing_meets(standing, config->target_error);
  say("  the relative error is %.3g: target_error is %s\n", standing_relative_error(standing),
      met ? "met" : "not met");
  if (!met && goal.stage == 0)
    warn("the cap of realizations = %" PRId64
         " came before target_error = %g, which needs about %" PRId64,
         config->realizations, config->target_error,
         standing_count_needed(standing, config->target_error));
  return PETSC_SUCCESS;
}

static PetscErrorCode conclude(const Config *config, const Result *result, Goal goal,
                               double start) {
  const int64_t done = count_done(config, result), others = result_count(result) - done;
  if (others > 0)
    say("  the averages include %" PRId64 " more realizations that the file held\n", others);
  PetscCall(print_results(config, result, goal));
  if (goal.stage == 0) {
    say("done after %s: %" PRId64 " of %" PRId64 " realizations saved in %s\n",
        duration_text(clock_seconds() - start).text, done, done, config->output);
  } else if (result_count(result) > 0) {
    say("stopped early with %" PRId64 " of %s%" PRId64
        " realizations saved in %s; the same command%s continues it\n",
        done, goal.hedge, done + goal.expected, config->output,
        config->overwrite ? " without overwrite" : "");
  } else {
    say("stopped early, before any realization was finished; nothing was written\n");
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode report_complete(const Config *config, const Result *result, Goal goal) {
  PetscCall(print_results(config, result, goal));
  say("%s is already complete, with %" PRId64 " realizations", config->output,
      result_count(result));
  const Config *stored = result_config(result); /* the file's only if no index is missing */
  if (result_missing(result, config) == 0)
    say(" (method = %s, tolerance = %g, %s precision)", method_name(stored->method),
        stored->tolerance, precision_name(stored->precision));
  say("; nothing was computed\n");
  return PETSC_SUCCESS;
}

/* A case of a request, from the claim on its output to the last save. */
typedef struct {
  const Request *request;
  Config config;
  Store *store;
  Result *result;
  Goal goal;
} Case;

static PetscErrorCode load(Case *c) {
  Config label = c->config;
  label.tolerance = fmin(evolver_tolerance(&c->config), 1e-2); /* the most that the key allows */
  PetscCall(result_create(PETSC_COMM_WORLD, &label, &c->result));
  if (store_found_file(c->store) && !c->config.overwrite) PetscCall(result_resume(c->result));
  return goal_find(&c->config, c->result, &c->goal);
}

static PetscErrorCode prove_feasible(Case *c) {
  if (c->goal.stage == 0) return PETSC_SUCCESS;
  const Config sized = goal_stage_config(&c->config, c->result, c->goal);
  PetscCall(memory_check(&sized));
  PetscCall(evolver_check_sizes(&c->config));
  const double before = clock_seconds();
  result_expect(c->result, c->goal.stage); /* no room is demanded for a mere estimate */
  PetscCall(store_rehearse(c->store, c->result));
  result_expect(c->result, c->goal.expected);
  stop_note_save(clock_seconds() - before);
  return PETSC_SUCCESS;
}

/* The same input with other lists gives this case another name, and may have left work there. */
static PetscErrorCode adopt_neighbours(Case *c) {
  const int64_t before = result_count(c->result);
  for (int k = 0; k < REQUEST_OTHER_NAMES && c->goal.stage > 0 && !c->config.overwrite; k++) {
    char path[CONFIG_PATH_SIZE];
    Adoption adoption;
    if (!request_other_name(c->request, &c->config, k, path)) continue;
    PetscCall(result_adopt(c->result, &c->config, path, &adoption));
    if (*adoption.refusal)
      say("  note: no samples are taken from %s: %s\n", path, adoption.refusal);
    if (adoption.gained == 0) continue;
    say("  took over %" PRId64 " realizations from %s, which stays as it is\n", adoption.gained,
        path);
    PetscCall(goal_find(&c->config, c->result, &c->goal));
  }
  if (result_count(c->result) == before) return PETSC_SUCCESS;
  PetscCall(prove_feasible(c));
  return store_save(c->store, c->result);
}

static PetscErrorCode complete(Case *c) {
  const double start = clock_seconds();
  PetscCall(prove_feasible(c));
  run_describe(&c->config);
  if (c->goal.stage == 0) return report_complete(&c->config, c->result, c->goal);
  PetscCall(adopt_neighbours(c));
  if (c->goal.stage > 0) {
    announce(&c->config, c->result, c->goal);
    caution(&c->config);
    PetscCall(rounds_run(&c->config, c->store, c->result, &c->goal));
  }
  return conclude(&c->config, c->result, c->goal, start);
}

static PetscErrorCode with_case(const Request *request, int index, PetscErrorCode (*act)(Case *),
                                bool *unfinished) {
  Case c = {request, .config = request_case(request, index)};
  PetscCall(store_open(PETSC_COMM_WORLD, &c.config, &c.store));
  PetscErrorCode code = load(&c);
  if (!code) code = act(&c);
  PetscCall(store_close(&c.store));
  PetscCall(code);
  if (unfinished) *unfinished = c.goal.stage > 0;
  return result_destroy(&c.result);
}

PetscErrorCode run_request(const Request *request, bool *stopped) {
  const int cases = request_case_count(request);
  *stopped = false;
  PetscCall(check_ranks(&request->common));
  PetscCall(stop_set_deadline(&request->common));
  /* A fault in a later case must not wait for the earlier ones to be computed. */
  for (int index = 1; index < cases; index++)
    PetscCall(with_case(request, index, prove_feasible, NULL));
  int index = 0;
  while (index < cases && !*stopped) PetscCall(with_case(request, index++, complete, stopped));
  for (; index < cases && request->common.overwrite; index++) {
    const Config later = request_case(request, index);
    if (!access(later.output, F_OK))
      warn("%s is still the old result; delete it before you continue", later.output);
  }
  return PETSC_SUCCESS;
}
