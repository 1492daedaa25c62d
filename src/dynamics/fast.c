/* method = fast: qhl's own propagators, each for one need. */
#include "fast.h"

static const Engine *engine(const Config *config) {
  (void)config;
  return &engine_fast_density;
}

const MethodType method_fast = {{.single_precision = true, .many_origins = true}, engine};
