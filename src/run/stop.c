#include "stop.h"

#include "base/clock.h"
#include "base/error.h"
#include "run/run.h"
#include "scheduler.h"

#include <math.h>
#include <signal.h>

static volatile sig_atomic_t signalled;
static double deadline = INFINITY, longest_save;

static void note_signal(int number) {
  (void)number;
  signalled = 1;
}

void run_catch_signals(void) {
  /* The handler stays for a second signal: schedulers often send two. */
  const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
  sigaction(SIGUSR1, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  sigaction(SIGINT, &action, NULL);
  /* PETSc's start undoes nohup, so the first call notes whether that was used. */
  static int nohup = -1;
  struct sigaction before;
  sigaction(SIGHUP, &action, &before);
  if (nohup < 0) nohup = before.sa_handler == SIG_IGN;
  if (nohup) signal(SIGHUP, SIG_IGN);
}

bool stop_signalled(void) {
  return signalled;
}

PetscErrorCode stop_set_deadline(const Config *config) {
  double left = 0;
  if (is_rank_0()) {
    left = scheduler_seconds_left();
    if (isnan(left) && config->walltime == 0)
      warn("squeue did not tell this job's time limit; give walltime to stop in time");
    left = fmin(left, config->walltime > 0 ? config->walltime - clock_seconds() : INFINITY);
  }
  PetscCallMPI(MPI_Bcast(&left, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  /* In hand for the launcher, the product in flight and the way out. */
  deadline = clock_seconds() + left - fmin(0.1 * left, 60);
  return PETSC_SUCCESS;
}

void stop_note_save(double seconds) {
  longest_save = fmax(longest_save, seconds);
}

double stop_seconds_left(void) {
  return deadline - 3 * longest_save - clock_seconds();
}
