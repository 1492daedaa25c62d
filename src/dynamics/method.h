/* A method is an operator paired with a propagator. evolver.c has the table of them. */
#pragma once

#include "trajectory.h"

typedef struct {
  /* config outlives the method. */
  PetscErrorCode (*create)(MPI_Comm comm, const Config *config, void **self);
  PetscErrorCode (*destroy)(void *self);
  PetscErrorCode (*evolve)(void *self, const Hamiltonian *h, const Hooks *hooks,
                           Trajectory *trajectory);
  double (*memory)(const Config *config); /* bytes a rank */
} MethodType;

extern const MethodType method_sparse, method_matrix_free, method_fast;

/* No Liouvillian here has a much larger spectral radius. It sizes things, and bounds nothing. */
#define TYPICAL_RADIUS 4.5

/* The user's tolerance, or the rounding of single precision where that is larger. */
double tolerance_in_force(const Config *config);
