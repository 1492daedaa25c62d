#include "commands.h"

#include "results/files.h"

PetscErrorCode command_info(int argc, char **argv, Status *status) {
  (void)status;
  int rank;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCheck(argc > 0, PETSC_COMM_WORLD, ERR_INPUT, "info needs a result: qhl info FILE...");
  for (int i = 0; i < argc; i++)
    PetscCall(error_share(PETSC_COMM_WORLD, rank ? PETSC_SUCCESS : file_print(argv[i])));
  return PETSC_SUCCESS;
}
