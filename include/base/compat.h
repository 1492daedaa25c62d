/* PETSc, with the differences between versions 3.18 and later kept in this one place. */
#pragma once

#include <petscsys.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "qhl needs PETSc and SLEPc 3.18 or later: load a newer module"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "qhl needs a real, double-precision PETSc: load that module, not the complex or single one"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* What MatShellSetOperation takes. */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*ShellOperation)(void);
#else
typedef PetscErrorCodeFn *ShellOperation;
#endif
