/* What the tests of the dynamics share. */
#pragma once

#include "harness.h"

#include "model/hamiltonian.h"

typedef struct {
  Config config;
  Disorder disorder;
  Hamiltonian h;
} Model;

/* The first realization of seed 5. */
static inline Model model_of(const Config *config) {
  Model model = {.config = *config};
  assert_ok(disorder_create(config, &model.disorder));
  assert_ok(hamiltonian_create(config, &model.h));
  disorder_draw(&model.disorder, 5, 0);
  hamiltonian_build(&model.h, &model.disorder);
  return model;
}

static inline void model_destroy(Model *model) {
  assert_ok(hamiltonian_destroy(&model->h));
  assert_ok(disorder_destroy(&model->disorder));
}
