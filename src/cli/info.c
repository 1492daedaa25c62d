#include "commands.h"

#include "results/files.h"

PetscErrorCode command_info(int argc, char **argv, Status *status) {
  (void)status;
  PetscCheck(argc > 0, PETSC_COMM_WORLD, ERR_INPUT, "info needs a result: qhl info FILE...");
  for (int i = 0; i < argc; i++)
    PetscCall(error_share(PETSC_COMM_WORLD, is_rank_0() ? file_print(argv[i]) : PETSC_SUCCESS));
  return PETSC_SUCCESS;
}
