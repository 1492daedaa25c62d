/* How precise a result is, as `target_error` judges it. */
#pragma once

#include "statistics/result.h"

/* The error of fewer samples is itself too uncertain to stop on. */
enum { TARGET_LEAST_SAMPLES = 30 };

/* The average of measure/headline.h. */
typedef struct {
  int64_t count;
  double mean, error;
} Standing;

/* Collective, and the same on all ranks. */
PetscErrorCode result_standing(const Result *result, Standing *standing);

/* From the averages of any file, laid out as layout->averages. False without a target_error. */
bool result_meets_target(const Config *config, const Layout *layout, int64_t count,
                         const double *means, const double *errors);

double standing_relative_error(Standing standing);
bool standing_meets(Standing standing, double target_error);

/* In all, for that error: from TARGET_LEAST_SAMPLES to REALIZATIONS_LIMIT. */
int64_t standing_count_needed(Standing standing, double target_error);

/* Sets the attribute `realizations` to those that the result holds and `missing` more. */
void result_expect(Result *result, int64_t missing);
