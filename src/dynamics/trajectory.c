#include "trajectory.h"

#include <math.h>

void drift_note(double *drift, double error) {
  if (isnan(error) || fabs(error) > *drift) *drift = fabs(error);
}

void trajectory_record(Trajectory *trajectory, const Config *config, int time_index,
                       const double *diagonals) {
  const int nphi = config->nphi, components = ensemble_components(config);
  const double *imaginary =
      components > config->flavors ? diagonals + config->flavors * nphi : NULL;
  double complex *density = trajectory->density + (size_t)time_index * nphi;
  for (int k = 0; k < nphi; k++) density[k] = diagonals[k] + I * (imaginary ? imaginary[k] : 0);
  for (int a = 0; a < components; a++) {
    double trace = 0;
    for (int k = 0; k < nphi; k++) trace += diagonals[a * nphi + k];
    drift_note(&trajectory->c0_drift, trace - (a == 0));
  }
}

PetscErrorCode trajectory_poll(Trajectory *trajectory, const Hooks *hooks) {
  if (hooks->poll && !trajectory->abandoned)
    PetscCall(hooks->poll(hooks->context, trajectory->fraction, &trajectory->abandoned));
  return PETSC_SUCCESS;
}
