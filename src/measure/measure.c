/* The table of starts. */
#include "measure/measure.h"

#include "measure/spreading.h"
#include "provenance.h"

extern const MeasureType measure_line, measure_velocity;

const MeasureType *measure_type(const Config *config) {
  static const MeasureType *const types[] = {
      [START_LINE] = &measure_line, [START_VELOCITY] = &measure_velocity};
  return types[config->start];
}

Layout layout_of(const Config *config) {
  Layout layout = {.format_version = measure_type(config)->format_version};
  spreading_lay_out(config, &layout);
  measure_type(config)->lay_out(config, &layout);
  provenance_lay_out(config, &layout);
  return layout;
}
