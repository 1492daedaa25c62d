#include "storage/target.h"

#include "contents.h"
#include "measure/headline.h"

#include <math.h>

PetscErrorCode result_standing(const Result *result, Standing *standing) {
  if (result->rank == 0) {
    const Headline headline = headline_of(result_config(result), result_layout(result));
    const Estimate estimate = result_estimate(result, headline.field, headline.at);
    *standing = (Standing){result_count(result), estimate.mean, estimate.error};
  }
  PetscCallMPI(MPI_Bcast(standing, sizeof *standing, MPI_BYTE, 0, result->comm));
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

bool result_meets_target(const Config *config, const Layout *layout, int64_t count,
                         const double *means, const double *errors) {
  const Headline headline = headline_of(config, layout);
  const size_t at = headline.field->offset + headline.at;
  return standing_meets((Standing){count, means[at], errors[at]}, config->target_error);
}

void result_expect(Result *result, int64_t missing) {
  result->header.config.realizations = PetscMin(result->header.count + missing, REALIZATIONS_LIMIT);
}
