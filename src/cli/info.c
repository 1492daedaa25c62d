#include "commands.h"

#include "config/flags.h"
#include "storage/files.h"

static PetscErrorCode info(int argc, char **argv) {
  bool csv = false, json = false;
  const Flag flags[] = {{"csv", .on = &csv}, {"json", .on = &json}, {NULL}};
  PetscCall(flags_read("info", flags, &argc, argv));
  PetscCheck(argc > 0, PETSC_COMM_SELF, ERR_INPUT, "info needs a result: qhl info FILE...");
  PetscCheck(!csv || !json, PETSC_COMM_SELF, ERR_INPUT, "give --csv or --json, not both");
  return files_print(csv ? LISTING_CSV : json ? LISTING_JSON : LISTING_TEXT, argc, argv);
}

PetscErrorCode command_info(int argc, char **argv, Status *status) {
  (void)status;
  return error_share(PETSC_COMM_WORLD, is_rank_0() ? info(argc, argv) : PETSC_SUCCESS);
}
