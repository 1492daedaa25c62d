/* One function a command. All are collective; argv holds what follows the command's name, without
 * PETSc's options. *status comes in as STATUS_DONE. */
#pragma once

#include "base/error.h"

PetscErrorCode command_run(int argc, char **argv, Status *status);
PetscErrorCode command_stop(int argc, char **argv, Status *status);
PetscErrorCode command_plan(int argc, char **argv, Status *status);
PetscErrorCode command_verify(int argc, char **argv, Status *status);
PetscErrorCode command_meanfield(int argc, char **argv, Status *status);
PetscErrorCode command_merge(int argc, char **argv, Status *status);
PetscErrorCode command_info(int argc, char **argv, Status *status);
