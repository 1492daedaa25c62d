#include "progress.h"

#include "base/clock.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };

/* mpirun gives each rank a pseudo-terminal, wherever its own output goes: so look at that. */
static bool on_terminal(void) {
  if (!isatty(STDOUT_FILENO)) return false;
  if (!getenv("OMPI_COMM_WORLD_SIZE")) return true;
  char link[64], target[64] = "";
  snprintf(link, sizeof link, "/proc/%d/fd/1", (int)getppid());
  return readlink(link, target, sizeof target - 1) > 0 &&
         (!strncmp(target, "/dev/pts/", 9) || !strncmp(target, "/dev/tty", 8));
}

Progress progress_start(bool prints, int64_t found, int64_t wanted) {
  Progress progress = {prints, on_terminal(), .wanted = wanted, .found = found,
                       .start = clock_seconds()};
  progress.next = progress.start + (progress.terminal ? 0.2 : 5);
  return progress;
}

void progress_show(Progress *progress, double done) {
  const double now = clock_seconds(), elapsed = now - progress->start;
  if (!progress->prints || now < progress->next || done <= progress->found) return;
  progress->next = now + (progress->terminal ? 0.2 : fmin(elapsed, 1800));
  const double share = fmin(done / progress->wanted, 1);
  const double left = elapsed * fmax(progress->wanted - done, 0) / (done - progress->found);
  if (progress->terminal) {
    printf("\r[");
    for (int i = 0; i < BAR_WIDTH; i++) putchar(i < (int)(share * BAR_WIDTH) ? '#' : '.');
    printf("] ");
  }
  printf("%3.0f%% of %" PRId64 " realizations after %s, about %s left%s", floor(100 * share),
         progress->wanted, duration_text(elapsed).text, duration_text(left).text,
         progress->terminal ? "\033[K" : "\n");
  progress->bar_shown = progress->terminal;
  fflush(stdout);
}

void progress_clear(Progress *progress) {
  if (progress->bar_shown) printf("\r\033[K");
  progress->bar_shown = false;
  fflush(stdout);
}
