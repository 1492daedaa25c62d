/* method = fast: qhl's own propagators, each for one need. */
#include "fast.h"

static const Engine *engine(const Config *config) {
  if (measure_type(config)->need == NEED_DENSITY) return &engine_fast_density;
  return config->flavors == 1 ? &engine_fast_spectrum : &engine_fast_lanczos;
}

const MethodType method_fast = {{.single_precision = true, .many_origins = true}, engine};
