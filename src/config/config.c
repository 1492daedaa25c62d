#include "config/config.h"

#include "schema.h"

Config config_defaults(void) {
  Config config;
  memset(&config, 0, sizeof config); /* the padding too, so that memcmp works */
  for (KeyId id = 0; id < KEY_COUNT; id++) member_put_number(&config, id, keys[id].initial);
  ensemble_weights(config.ensemble, config.weights);
  return config;
}

void ensemble_weights(Ensemble ensemble, double weights[3]) {
  static const double own[ENSEMBLE_CONSTRAINED + 1][3] = {[ENSEMBLE_ORTHOGONAL] = {0.5, 0.5, 0},
                                                          [ENSEMBLE_UNITARY] = {1, 0, 0},
                                                          [ENSEMBLE_DIAGONAL] = {0, 0, 1}};
  memcpy(weights, own[ensemble], sizeof own[0]);
}

const char *ensemble_name(Ensemble ensemble) {
  return keys[KEY_ENSEMBLE].words[ensemble];
}
const char *start_name(Start start) {
  return keys[KEY_START].words[start];
}
const char *method_name(Method method) {
  return keys[KEY_METHOD].words[method];
}
const char *precision_name(Precision precision) {
  return keys[KEY_PRECISION].words[precision];
}
