/* Steps from each output time to the next with SLEPc's MFN. */
#pragma once

#include "trajectory.h"

#include <slepcmfn.h>

typedef struct {
  const Config *config;
  State layout; /* of the vectors; its data is not used */
  MFN mfn;
  bool integrates;    /* for an autocorrelation */
  Vec x, next;        /* the state, and room for another */
  Vec start, y;       /* if it integrates: x(0), and ∫x ds */
  double *diagonals;  /* at t = 0, and then at the latest time */
  const Hooks *hooks; /* these two of the run under way */
  Trajectory *trajectory;
} Stepper;

/* The matrix is kept, and the caller refills it between runs. */
PetscErrorCode stepper_create(const Config *config, Mat matrix, State layout, Stepper *stepper);
PetscErrorCode stepper_destroy(Stepper *stepper);
PetscErrorCode stepper_run(Stepper *stepper, const Hamiltonian *h, const Hooks *hooks,
                           Trajectory *trajectory);

/* In all the vectors on one rank. */
double stepper_entries(const Config *config);

/* ERR_INPUT where the vectors are too long for a PetscInt. */
PetscErrorCode stepper_check_sizes(const Config *config);
#define MOST_PETSC_INT (sizeof(PetscInt) == 4 ? INT32_MAX : (double)INT64_MAX)
