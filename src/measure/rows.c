#include "measure/rows.h"

#include "measure/spreading.h"

bool rows_give(const Layout *layout, const Field *average) {
  for (int f = 0; f < layout->samples.count; f++)
    if (layout_average_of(layout, &layout->samples.fields[f]) == average) return true;
  return average == spreading_d_est(layout);
}

void rows_fill_curves(const Config *config, const Layout *layout, const double *row,
                      double *curves) {
  for (int f = 0; f < layout->samples.count; f++) {
    const Field *kept = &layout->samples.fields[f], *curve = layout_average_of(layout, kept);
    if (curve) memcpy(curves + curve->offset, row + kept->offset, kept->size * sizeof(double));
  }
  spreading_fill_d_est(config, layout, curves);
}
