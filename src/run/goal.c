#include "goal.h"

#include <math.h>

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
  result_expect(result, goal->expected);
  return PETSC_SUCCESS;
}

Config goal_stage_config(const Config *config, const Result *result, Goal goal) {
  Config sized = *config;
  sized.realizations = result_count(result) + goal.stage;
  return sized;
}
