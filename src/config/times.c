#include "config/times.h"

#include <math.h>

enum { STEPS_PER_OCTAVE = 4 };

int times_count(const Config *config) {
  return config->time_points + 1;
}

double times_at(const Config *config, int k) {
  if (k == 0) return 0;
  const int back = config->time_points - k;
  if (back == 0) return config->t_max;
  if (config->time_grid == TIME_GRID_LINEAR) return config->t_max * k / config->time_points;
  /* Whole octaves go into the exponent, so that halves are exact. */
  const double within = exp2(-(double)(back % STEPS_PER_OCTAVE) / STEPS_PER_OCTAVE);
  return ldexp(config->t_max * within, -(back / STEPS_PER_OCTAVE));
}

int times_half(const Config *config, int k) {
  if (config->time_grid == TIME_GRID_LOG) return k > STEPS_PER_OCTAVE ? k - STEPS_PER_OCTAVE : -1;
  return k > 0 && k % 2 == 0 ? k / 2 : -1;
}
