#include "pulse.h"

#include "base/clock.h"

#include <unistd.h>

static const double SECONDS_BETWEEN_LOOKS = 0.005;

Pulse pulse_start(MPI_Comm comm) {
  return (Pulse){comm, MPI_REQUEST_NULL, .mine = {.busy = 1}, .all = {.busy = 1}};
}

static PetscErrorCode look(Pulse *pulse) {
  if (pulse->request == MPI_REQUEST_NULL) {
    pulse->sent = pulse->mine;
    PetscCallMPI(MPI_Iallreduce(&pulse->sent, &pulse->received, sizeof(News) / sizeof(double),
                                MPI_DOUBLE, MPI_SUM, pulse->comm, &pulse->request));
  }
  int done;
  PetscCallMPI(MPI_Test(&pulse->request, &done, MPI_STATUS_IGNORE));
  if (done) pulse->all = pulse->received;
  return PETSC_SUCCESS;
}

PetscErrorCode pulse_beat(Pulse *pulse) {
  const double now = clock_seconds();
  if (now < pulse->next_look) return PETSC_SUCCESS;
  pulse->next_look = now + SECONDS_BETWEEN_LOOKS;
  return look(pulse);
}

PetscErrorCode pulse_idle(Pulse *pulse, bool *over) {
  pulse->mine.busy = 0;
  PetscCall(look(pulse));
  *over = pulse->all.busy == 0;
  if (!*over) usleep(200);
  return PETSC_SUCCESS;
}
