#include "measure/headline.h"

#include "config/times.h"
#include "measure/spreading.h"

Headline headline_of(const Config *config, const Layout *layout) {
  const Field *x2 = spreading_x2(layout), *d_est = spreading_d_est(layout);
  for (int t = config->time_points; t > 0; t--)
    if (times_half(config, t) >= 0)
      return (Headline){"D_est", times_at(config, t), d_est, d_est->size - 1};
  return (Headline){"x2", config->t_max, x2, x2->size - 1};
}
