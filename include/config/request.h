/* What the user asked of a command: an input file and flags, giving one Config for each
 * combination of the listed nphi and flavors. */
#pragma once

#include "config/config.h"

enum { REQUEST_LIST_SIZE = 64 };

typedef enum { COMMAND_RUN, COMMAND_PLAN, COMMAND_VERIFY, COMMAND_MEANFIELD } Command;

typedef struct {
  Config common;
  int nphi[REQUEST_LIST_SIZE], nphi_count;
  int flavors[REQUEST_LIST_SIZE], flavors_count;
} Request;

/* Moves PETSc's options and their values from argv[1..] to petsc_argv, which has room for
 * *argc + 1 pointers and gets argv[0] too. Needs neither PETSc nor MPI to be running. */
void arguments_split(int *argc, char **argv, int *petsc_argc, char **petsc_argv);

/* Collective on PETSC_COMM_WORLD. argv holds what is left after the command's name and
 * arguments_split(). Every case is validated; any fault is ERR_INPUT on every rank.
 * For COMMAND_VERIFY, `output` is empty unless it was given as a flag. */
PetscErrorCode request_parse(Command command, int argc, char **argv, Request *request);

int request_case_count(const Request *request);

/* One case, with {nphi} and {flavors} filled into its output. */
Config request_case(const Request *request, int index);

/* Prints, on rank 0, the keys that the command uses, with defaults and limits. */
PetscErrorCode request_print_keys(Command command);
