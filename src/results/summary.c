#include "summary.h"

#include "measure/spreading.h"

PetscErrorCode summary_print(const Config *config, const Layout *layout, const Moment *averages) {
  const size_t size = layout->averages.size;
  double *means, *errors;
  PetscCall(PetscMalloc2(size, &means, size, &errors));
  moments_unpack(size, averages, means, errors);
  spreading_print(config, layout, means, averages->count > 1 ? errors : NULL);
  return PetscFree2(means, errors);
}
