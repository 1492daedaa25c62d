#include "draft.h"

Draft draft_start(Command command) {
  Draft draft = {command, .request.common = config_defaults()};
  for (ScanId scan = 0; scan < SCAN_COUNT; scan++)
    draft.request.scans[scan] = (Scan){1, {keys[scan_keys[scan].key].initial}};
  return draft;
}

static PetscErrorCode read_request(Draft *draft, int argc, char **argv) {
  PetscCall(draft_read_flags(draft, argc, argv));
  PetscCall(draft_read_file(draft));
  PetscCall(draft_apply_rules(draft));
  PetscCall(draft_name_outputs(draft));
  return PETSC_SUCCESS;
}

/* Rank 0 alone reads: the input may be a pipe, or a file that other nodes do not see. */
PetscErrorCode request_parse(Command command, int argc, char **argv, Request *request) {
  int rank;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  Draft draft = draft_start(command);
  PetscCall(
      error_share(PETSC_COMM_WORLD, rank == 0 ? read_request(&draft, argc, argv) : PETSC_SUCCESS));
  PetscCallMPI(MPI_Bcast(&draft.request, sizeof draft.request, MPI_BYTE, 0, PETSC_COMM_WORLD));
  *request = draft.request;
  return PETSC_SUCCESS;
}
