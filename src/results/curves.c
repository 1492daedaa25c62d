/* Curves pass through a Result of one exact sample, and so share the layout of a run. */
#include "contents.h"

#include "base/error.h"

PetscErrorCode store_save_curves(Store *store, const Config *config, const Curves *curves) {
  Result *result;
  PetscCall(result_create(store_communicator(store), config, &result));
  result->curves = curves;
  if (result->rank == 0) {
    snprintf(result->header.kind, NOTE_SIZE, "%s", curves->kind);
    result->header.core_seconds = curves->core_seconds;
    if (curves->x2)
      result_accumulate(result, curves->tau_real, curves->tau_imag, curves->x2, result->averages);
  }
  PetscCall(store_save(store, result));
  return result_destroy(&result);
}

PetscErrorCode curves_print_table(const Config *config, const double *x2) {
  Result *result;
  PetscCall(result_create(PETSC_COMM_SELF, config, &result));
  if (is_rank_0()) {
    result_accumulate(result, NULL, NULL, x2, result->averages);
    result->header.count = 1;
    PetscCall(result_print_table(result));
  }
  return result_destroy(&result);
}
