#include "run/goal.h"

#include "base/error.h"
#include "config/times.h"
#include "measure/spreading.h"

#include <math.h>

Headline headline_of(const Config *config, const Layout *layout) {
  const Field *x2 = spreading_x2(layout), *d_est = spreading_d_est(layout);
  for (int t = config->time_points; t > 0; t--)
    if (times_half(config, t) >= 0)
      return (Headline){"D_est", times_at(config, t), d_est, d_est->size - 1};
  return (Headline){"x2", config->t_max, x2, x2->size - 1};
}

Standing standing_of(const Config *config, const Layout *layout, int64_t count, const double *means,
                     const double *errors) {
  const Headline headline = headline_of(config, layout);
  const size_t at = headline.field->offset + headline.at;
  return (Standing){count, means[at], errors[at]};
}

static Standing standing_on_rank_0(const Result *result) {
  const Headline headline = headline_of(result_config(result), result_layout(result));
  const Estimate estimate = result_estimate(result, headline.field, headline.at);
  return (Standing){result_count(result), estimate.mean, estimate.error};
}

bool result_meets_target(const Result *result) {
  return standing_meets(standing_on_rank_0(result), result_config(result)->target_error);
}

PetscErrorCode result_standing(const Result *result, Standing *standing) {
  if (is_rank_0()) *standing = standing_on_rank_0(result);
  PetscCallMPI(MPI_Bcast(standing, sizeof *standing, MPI_BYTE, 0, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

double standing_relative_error(Standing standing) {
  return standing.error == 0 ? 0 : standing.error / fabs(standing.mean); /* 0 ± 0 is exact */
}

bool standing_meets(Standing standing, double target_error) {
  return target_error > 0 && standing.count >= TARGET_LEAST_SAMPLES &&
         standing_relative_error(standing) <= target_error;
}

int64_t standing_count_needed(Standing standing, double target_error) {
  if (standing.count < 2) return TARGET_LEAST_SAMPLES;
  const double count = standing.count * pow(standing_relative_error(standing) / target_error, 2);
  return (int64_t)fmin(fmax(ceil(count), TARGET_LEAST_SAMPLES), REALIZATIONS_LIMIT);
}

/* A count estimated from n samples is uncertain by about 2/√n of itself, and by far more while the
 * mean is. A stage stays below it by twice that, since a stage too long is lost work, and one too
 * short only another round. The last stages are of the order of √n. */
static double stage_length(double count, double needed) {
  const double root = sqrt(count), safe = fmin(needed / (1 + 4 / root), 4 * count);
  return fmax(safe - count, fmax(fmin(needed - count, 2 * root), root / 2));
}

Goal goal_of(double target_error, Standing standing, int64_t allowed, int groups) {
  if (target_error == 0) return (Goal){allowed, allowed, ""};
  if (standing_meets(standing, target_error)) return (Goal){0, 0, ""};
  const double count = standing.count;
  const bool early = count < TARGET_LEAST_SAMPLES;
  const double needed =
      early ? TARGET_LEAST_SAMPLES : standing_count_needed(standing, target_error);
  const double length = early ? needed - count : stage_length(count, needed);
  /* A group that would only wait may as well compute. */
  const double stage = fmin(groups * ceil(length / groups), allowed);
  const double expected = fmin(fmax(needed - count, stage), allowed);
  return (Goal){(int64_t)stage, (int64_t)expected,
                expected == allowed ? ""
                : early             ? "at least "
                                    : "about "};
}

PetscErrorCode goal_find(const Config *config, Result *result, Goal *goal) {
  int ranks;
  Standing standing;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(result_standing(result, &standing));
  *goal = goal_of(config->target_error, standing, result_missing(result, config),
                  ranks / config->ranks_per_realization);
  /* What a salvage has dropped is still in some averages, and is computed even past the target. */
  const int64_t owed = result_missing_to_last_dropped(result, config);
  if (goal->stage == 0 && owed > 0) *goal = (Goal){owed, owed, ""};
  result_expect(result, goal->expected);
  return PETSC_SUCCESS;
}

Config goal_stage_config(const Config *config, const Result *result, Goal goal) {
  Config sized = *config;
  sized.realizations = result_count(result) + goal.stage;
  sized.bins = result_config(result)->bins, sized.bins_given = true;
  return sized;
}
