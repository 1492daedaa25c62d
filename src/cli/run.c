#include "commands.h"

#include "run/run.h"

PetscErrorCode command_run(int argc, char **argv, Status *status) {
  Request request;
  bool stopped;
  PetscCall(request_parse(COMMAND_RUN, argc, argv, &request));
  PetscCall(run_request(&request, &stopped));
  if (stopped) *status = STATUS_STOPPED;
  return PETSC_SUCCESS;
}
