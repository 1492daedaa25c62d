/* From a trajectory to the numbers that a result keeps. */
#pragma once

#include "measure/measure.h"

typedef struct {
  const Config *config; /* outlives the sampler */
  Layout layout;
  double *curves; /* of the latest realization, laid out as layout.averages */
  double *row;    /* and as layout.samples */
  void *measure;
} Sampler;

PetscErrorCode sampler_create(const Config *config, Sampler *sampler);
PetscErrorCode sampler_destroy(Sampler *sampler);
void sampler_take(Sampler *sampler, const Disorder *disorder, const Trajectory *trajectory);

/* In bytes. */
double sampler_memory(const Config *config);
