/* The BLAS and LAPACK routines that a real, double-precision PETSc does not declare. Their names
 * are mangled as PETSc's are, and their integers are PETSc's. */
#pragma once

#include "base/compat.h"

#include <petscblaslapack.h>

#ifdef PETSC_BLASLAPACK_CAPS
#define LAPACK_NAME(name, NAME) PETSC_PASTE2(NAME, PETSC_BLASLAPACK_SUFFIX_)
#else
#define LAPACK_NAME(name, NAME) PETSC_PASTE2(name, PETSC_BLASLAPACK_SUFFIX_)
#endif

#define LAPACK_SGEMM LAPACK_NAME(sgemm, SGEMM)

typedef const char *LapackFlag;
typedef const PetscBLASInt *LapackSize;

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types */
#define DECLARE_GEMM(name, Number)                                                                 \
  void name(LapackFlag, LapackFlag, LapackSize m, LapackSize n, LapackSize k, const Number *alpha, \
            const Number *a, LapackSize lda, const Number *b, LapackSize ldb, const Number *beta,  \
            Number *c, LapackSize ldc)
/* NOLINTEND(bugprone-macro-parentheses) */

DECLARE_GEMM(LAPACK_SGEMM, float);
