#include "commands.h"

#include "run/run.h"
#include "run/stop_request.h"

PetscErrorCode command_run(int argc, char **argv, Status *status) {
  Request request;
  bool stopped;
  PetscCall(request_parse(COMMAND_RUN, argc, argv, &request));
  PetscCall(
      error_share(PETSC_COMM_WORLD, is_rank_0() ? stop_request_watch(&request) : PETSC_SUCCESS));
  PetscCall(run_request(&request, &stopped));
  if (stopped) *status = STATUS_STOPPED;
  return stop_request_end_watch();
}
