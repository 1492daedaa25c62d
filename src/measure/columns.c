#include "measure/columns.h"

#include "config/times.h"
#include "measure/spreading.h"

const Field *column_field(const Layout *layout, int column) {
  return column == 0 ? spreading_x2(layout) : spreading_d_est(layout);
}

ptrdiff_t column_at(const Config *config, const Layout *layout, int column, int time) {
  ptrdiff_t at = (ptrdiff_t)column_field(layout, column)->offset;
  if (column == 0) return at + time;
  for (int t = 0; t < time; t++) at += times_half(config, t) >= 0;
  return times_half(config, time) >= 0 ? at : -1;
}
