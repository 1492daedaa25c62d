/* The short table of results. */
#include "contents.h"

#include "config/times.h"

enum { MOST_LINES = 8 };

static void print_cell(Moment moment) {
  printf("  %12.6g", moment.mean);
  if (moment.count > 1)
    printf(" +- %-8.2g", moment_error(moment));
  else
    printf("%12s", "");
}

PetscErrorCode table_print(const Config *config, const Moment *x2, const Moment *d_est) {
  /* The last time, and going back from it the nearest time below each half. */
  int lines[MOST_LINES], count = 0;
  for (int t = config->time_points; t > 0 && count < MOST_LINES; t--)
    if (count == 0 || times_at(config, t) <= 0.5001 * times_at(config, lines[count - 1]))
      lines[count++] = t;

  printf("  %10s  %12s%12s  %12s\n", "t", "x2", "", "D_est");
  for (int t = 1; count > 0; t++) {
    const bool has_half = times_half(config, t) >= 0;
    if (t == lines[count - 1]) {
      printf("  %10.5g", times_at(config, t));
      print_cell(x2[t]);
      if (has_half) print_cell(*d_est);
      printf("\n");
      count--;
    }
    d_est += has_half;
  }
  fflush(stdout);
  return PETSC_SUCCESS;
}
