#!/bin/sh
# Usage: check-libraries.sh COMPILER FLAG...
# Stops the build, saying what to load, where a library is missing or of the wrong kind.

stop() {
  echo "qhl cannot be built: $1" >&2
  echo "On Debian, 'make setup' installs everything. 'make info' shows what was found." >&2
  exit 1
}

# need HEADER CONDITION MESSAGE COMPILER FLAG...
need() {
  header=$1 condition=$2 message=$3
  shift 3
  printf '#include <%s>\n#if !(%s)\n#error\n#endif\n' "$header" "$condition" |
    "$@" -E -x c - >/dev/null 2>&1 || stop "$message"
}

need mpi.h 1 "'$1' is not an MPI compiler. Load an MPI module, or give its wrapper: make CC=mpicc." "$@"
need petscconf.h 1 "PETSc was not found. Load its module, or set PETSC_DIR and PETSC_ARCH." "$@"
need petscconf.h '!defined(PETSC_USE_COMPLEX)' \
  "this PETSc has complex scalars. Load a real PETSc (--with-scalar-type=real) and its SLEPc." "$@"
need petscconf.h 'defined(PETSC_USE_REAL_DOUBLE)' \
  "this PETSc is not in double precision. Load a real, double-precision PETSc and its SLEPc." "$@"
need petscversion.h 'PETSC_VERSION_GE(3, 18, 0)' "this PETSc is too old. Load 3.18 or later." "$@"
need slepcversion.h 1 "SLEPc was not found. Load its module, or set SLEPC_DIR." "$@"
need H5pubconf.h 1 "HDF5 was not found. Load a parallel HDF5 module, or set HDF5_DIR." "$@"
need H5pubconf.h 'defined(H5_HAVE_PARALLEL)' \
  "this HDF5 is serial. Load a parallel HDF5 (often hdf5-parallel or phdf5), or set HDF5_DIR to one." "$@"
need fftw3.h 1 "FFTW 3 was not found. Load its module, or set FFTW_DIR." "$@"
need Random123/philox.h 1 \
  "Random123 was not found. It is headers only: unpack it anywhere and set RANDOM123_DIR." "$@"
