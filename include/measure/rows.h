/* Which of a realization's curves follow from its row of samples. */
#pragma once

#include "measure/layout.h"

bool rows_give(const Layout *layout, const Field *average);

/* Fills in those fields of `curves`, which is laid out as the averages. */
void rows_fill_curves(const Config *config, const Layout *layout, const double *row,
                      double *curves);
