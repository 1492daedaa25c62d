#include "layout.h"

#include "config/times.h"
#include "model/torus.h"

static size_t place(Field *fields, int count) {
  size_t end = 0;
  for (Field *field = fields; field < fields + count; field++) {
    field->offset = end;
    field->size = field->name != NULL;
    for (int axis = 0; axis < field->rank; axis++) field->size *= field->shape[axis];
    end += field->size;
  }
  return end;
}

static Field named(Field field, const char *name, const char *description) {
  field.name = name;
  field.description = description;
  return field;
}

Layout layout_of(const Config *config) {
  const size_t times = times_count(config), nphi = config->nphi, flavors = config->flavors;
  size_t halves = 0;
  for (int t = 0; t < (int)times; t++) halves += times_half(config, t) >= 0;
  Layout layout = {0};

  Field *f = layout.averages;
  const Field tau = {.rank = 2, .axes = {"time", "n"}, .shape = {times, nphi}};
  f[AVERAGE_TAU_REAL] = named(tau, "tau_real", "real part of <<tau^1_{n,0}(t)>>");
  f[AVERAGE_TAU_IMAG] = named(tau, "tau_imag", "imaginary part of <<tau^1_{n,0}(t)>>");
  f[AVERAGE_X2] = named((Field){.rank = 1, .axes = {"time"}, .shape = {times}}, "x2",
                        "mean squared displacement <<x^2(t)>>");
  f[AVERAGE_D_EST] = named((Field){.rank = 1, .axes = {"d_est_time"}, .shape = {halves}}, "d_est",
                           "D_est(t) = (x2(t) - x2(t/2)) / (t/2)");
  layout.average_size = place(f, AVERAGE_COUNT);

  f = layout.samples;
  const Field scalar = {.rank = 1, .axes = {"samples/index"}, .shape = {1}};
  f[SAMPLE_X2] = named((Field){.rank = 2, .axes = {"samples/index", "time"}, .shape = {1, times}},
                       "samples/x2", "x^2(t) of each realization");
  f[SAMPLE_C0_DRIFT] = named(scalar, "samples/c0_drift", "largest error of a flavour's trace C0");
  f[SAMPLE_C1_DRIFT] = named(scalar, "samples/c1_drift", "largest relative error of the chop C1");
  if (config->save & SAVE_TAU) {
    const Field row = {
        .rank = 3, .axes = {"samples/index", "time", "n"}, .shape = {1, times, nphi}};
    f[SAMPLE_TAU_REAL] = named(row, "samples/tau_real", "real part of tau^1_{n,0}(t)");
    f[SAMPLE_TAU_IMAG] = named(row, "samples/tau_imag", "imaginary part of tau^1_{n,0}(t)");
  }
  if (config->save & SAVE_DISORDER) {
    const Field row = {.rank = 4,
                       .axes = {"samples/index", "samples/i", "samples/j", "samples/mode"},
                       .shape = {1, flavors, flavors, torus_mode_count(config)}};
    f[SAMPLE_V_REAL] = named(row, "samples/v_real", "real part of v^ij(n), without F_n");
    f[SAMPLE_V_IMAG] = named(row, "samples/v_imag", "imaginary part of v^ij(n), without F_n");
  }
  layout.row_size = place(f, SAMPLE_COUNT);
  return layout;
}

Field layout_with_rows(Field field, size_t rows) {
  field.shape[0] = rows;
  return field;
}
