/* The one number by which a run is followed and judged: D_est at its last time, or x2 at t_max
 * where the output times give no D_est. */
#pragma once

#include "measure/layout.h"

typedef struct {
  const char *name;
  double time;
  const Field *field; /* in the layout */
  size_t at;
} Headline;

Headline headline_of(const Config *config, const Layout *layout);
