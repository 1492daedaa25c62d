/* From the Born recurrence's π_m(q) to the curves at the output times. */
#pragma once

#include "meanfield/born.h"

/* How many π_m count at the time t. */
size_t series_length(double t, double step);

/* Sets the curves of `born`, and their error, from pi[q on the wedge][m]. */
PetscErrorCode series_sum(const Config *config, const double *pi, Born *born);
