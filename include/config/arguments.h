/* Which words of the command line are PETSc's. */
#pragma once

/* Moves PETSc's options and their values from argv[1..] to petsc_argv, which has room for
 * *argc + 1 pointers and gets argv[0] too. Needs neither PETSc nor MPI to be running. */
void arguments_split(int *argc, char **argv, int *petsc_argc, char **petsc_argv);
