/* Progress and the time left: a bar on a terminal, and ever rarer plain lines in a log. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  bool prints, terminal, bar_shown;
  int64_t wanted, found; /* realizations in all, and those there at the start */
  double start, next;
} Progress;

Progress progress_start(bool prints, int64_t found, int64_t wanted);

/* `done` counts those found, and fractions of those in flight. */
void progress_show(Progress *progress, double done);

/* Makes way for other output. */
void progress_clear(Progress *progress);
