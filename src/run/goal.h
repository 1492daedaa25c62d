/* How many realizations a run has still to compute. With `target_error` that is found in stages:
 * the error is judged only when a stage's every index is in, so neither the speed of a realization
 * nor the moment of a checkpoint has a say in which samples count. */
#pragma once

#include "storage/target.h"

typedef struct {
  int64_t stage;     /* before the error is judged again; 0 when the run is complete */
  int64_t expected;  /* in all, as far as the samples tell */
  const char *hedge; /* to print before a count that includes those: "", "about " or "at least " */
} Goal;

/* `allowed` is what `realizations` leaves to compute, and `groups` work at once. */
Goal goal_of(double target_error, Standing standing, int64_t allowed, int groups);

/* The same for a result, whose attribute `realizations` it sets. Collective. */
PetscErrorCode goal_find(const Config *config, Result *result, Goal *goal);

/* The config for which memory and disk must suffice until the end of the stage. */
Config goal_stage_config(const Config *config, const Result *result, Goal goal);
