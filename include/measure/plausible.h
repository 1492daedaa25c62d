/* What no run can give, and a zeroed stretch of a file does. It is for files without checksums.
 * Each function returns the field that cannot be right, or NULL. */
#pragma once

#include "measure/layout.h"

typedef struct {
  const Config *config;
  const Layout *layout;
  double x2_at_0;
  bool sees_edges; /* whether it finds a row that has only a few zeros at one end */
} Plausible;

PetscErrorCode plausible_create(const Config *config, const Layout *layout, Plausible *plausible);

const Field *implausible_in_row(const Plausible *plausible, const double *row);

/* Of a run of `count` samples, or with count = 0 of plain curves. *in_errors says which array. */
const Field *implausible_in_averages(const Plausible *plausible, int64_t count, const double *means,
                                     const double *errors, bool *in_errors);
