#include "commands.h"

#include "config/flags.h"
#include "results/files.h"

static PetscErrorCode merge(int argc, char **argv) {
  const char *output = NULL;
  bool overwrite = false;
  const Flag flags[] = {{"output", .value = &output}, {"overwrite", .on = &overwrite}, {NULL}};
  PetscCall(flags_read("merge", flags, &argc, argv));
  PetscCheck(output && argc > 0, PETSC_COMM_SELF, ERR_INPUT,
             "merge needs an output and at least one file: qhl merge --output OUT FILE...");
  return files_merge(output, overwrite, argc, argv);
}

PetscErrorCode command_merge(int argc, char **argv, Status *status) {
  (void)status;
  return error_share(PETSC_COMM_WORLD, is_rank_0() ? merge(argc, argv) : PETSC_SUCCESS);
}
