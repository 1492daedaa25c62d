/* A result that is no Monte Carlo average: a file without samples. */
#pragma once

#include "measure/layout.h"

/* A float64 dataset beyond the layout's. Its name may lie in a group, as "continuum/q", and its
 * axes are the layout's or earlier extras. */
typedef struct {
  Field field;
  const double *values;
} Extra;

typedef struct {
  const char *kind;     /* the root attribute: "meanfield" or "verify" */
  const double *values; /* laid out as the averages of a run; their errors are zero */
  const Extra *extras;
  int extra_count;
  double core_seconds;
} Curves;
