/* The BLAS and LAPACK routines that a real, double-precision PETSc does not declare. Their names
 * are mangled as PETSc's are, and their integers are PETSc's. */
#pragma once

#include "base/compat.h"

#include <complex.h>
#include <petscblaslapack.h>

#ifdef PETSC_BLASLAPACK_CAPS
#define LAPACK_NAME(name, NAME) PETSC_PASTE2(NAME, PETSC_BLASLAPACK_SUFFIX_)
#else
#define LAPACK_NAME(name, NAME) PETSC_PASTE2(name, PETSC_BLASLAPACK_SUFFIX_)
#endif

#define LAPACK_SGEMM LAPACK_NAME(sgemm, SGEMM)
#define LAPACK_CGEMM LAPACK_NAME(cgemm, CGEMM)
#define LAPACK_ZGEMM LAPACK_NAME(zgemm, ZGEMM)
#define LAPACK_CHETRD LAPACK_NAME(chetrd, CHETRD)
#define LAPACK_ZHETRD LAPACK_NAME(zhetrd, ZHETRD)
#define LAPACK_CUNMTR LAPACK_NAME(cunmtr, CUNMTR)
#define LAPACK_ZUNMTR LAPACK_NAME(zunmtr, ZUNMTR)
#define LAPACK_SSTEDC LAPACK_NAME(sstedc, SSTEDC)
#define LAPACK_DSTEDC LAPACK_NAME(dstedc, DSTEDC)

typedef const char *LapackFlag;
typedef const PetscBLASInt *LapackSize;

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types */
#define DECLARE_GEMM(name, Number)                                                                 \
  void name(LapackFlag, LapackFlag, LapackSize m, LapackSize n, LapackSize k, const Number *alpha, \
            const Number *a, LapackSize lda, const Number *b, LapackSize ldb, const Number *beta,  \
            Number *c, LapackSize ldc)
#define DECLARE_HETRD(name, Real)                                                                  \
  void name(LapackFlag, LapackSize n, Real complex *a, LapackSize lda, Real *d, Real *e,           \
            Real complex *tau, Real complex *work, LapackSize lwork, PetscBLASInt *info)
#define DECLARE_UNMTR(name, Real)                                                                  \
  void name(LapackFlag, LapackFlag, LapackFlag, LapackSize m, LapackSize n, Real complex *a,       \
            LapackSize lda, const Real complex *tau, Real complex *c, LapackSize ldc,              \
            Real complex *work, LapackSize lwork, PetscBLASInt *info)
#define DECLARE_STEDC(name, Real)                                                                  \
  void name(LapackFlag, LapackSize n, Real *d, Real *e, Real *z, LapackSize ldz, Real *work,       \
            LapackSize lwork, PetscBLASInt *iwork, LapackSize liwork, PetscBLASInt *info)
/* NOLINTEND(bugprone-macro-parentheses) */

DECLARE_GEMM(LAPACK_SGEMM, float);
DECLARE_GEMM(LAPACK_CGEMM, float complex);
DECLARE_GEMM(LAPACK_ZGEMM, double complex);
DECLARE_HETRD(LAPACK_CHETRD, float);
DECLARE_HETRD(LAPACK_ZHETRD, double);
DECLARE_UNMTR(LAPACK_CUNMTR, float);
DECLARE_UNMTR(LAPACK_ZUNMTR, double);
DECLARE_STEDC(LAPACK_SSTEDC, float);
DECLARE_STEDC(LAPACK_DSTEDC, double);
