/* Steps through the output times with SLEPc's MFN. */
#pragma once

#include "krylov.h"
#include "stride.h"
#include "trajectory.h"

typedef struct {
  double norm;                     /* ‖x‖ */
  double spread, overlap_integral; /* if it integrates: ‖y‖², and <x(0), y> */
} Norms;

typedef struct {
  const Config *config;
  State layout; /* of the vectors; its data is not used */
  MFN mfn;
  bool integrates; /* for an autocorrelation */
  Vec x, next;     /* the state, and room for another */
  Vec start, y;    /* if it integrates: x(0), and ∫x ds */
  Norms now;
  double *at_start, *probed, *read; /* the probes of x(0) and of x, and those read from `krylov` */
  Krylov krylov;                    /* of the latest step */
  /* Of the run under way: */
  Stride stride;
  bool wished_to_pass; /* what that was chosen for */
  const Hooks *hooks;
  Trajectory *trajectory;
  double length, share; /* of this step, in time and as a fraction of the work */
  double done;          /* that fraction, before this step */
} Stepper;

/* The matrix is kept, and the caller refills it between runs. *stepper must not move. */
PetscErrorCode stepper_create(const Config *config, Mat matrix, State layout, Stepper *stepper);
PetscErrorCode stepper_destroy(Stepper *stepper);
PetscErrorCode stepper_run(Stepper *stepper, const Hamiltonian *h, const Hooks *hooks,
                           Trajectory *trajectory);

/* In all the vectors on one rank. */
double stepper_entries(const Config *config);

/* ERR_INPUT where the vectors are too long for a PetscInt. */
PetscErrorCode stepper_check_sizes(const Config *config);
#define MOST_PETSC_INT (sizeof(PetscInt) == 4 ? INT32_MAX : (double)INT64_MAX)
