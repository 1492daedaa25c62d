#include "harness.h"

#include "measure/measure.h"
#include "measure/spreading.h"
#include "storage/files.h"
#include "storage/store.h"

#include <math.h>
#include <unistd.h>

/* 1e9 + 1, ..., 1e9 + 10: raw sums of squares would keep no digit of the variance, 55/6. */
TEST(moments_survive_a_large_mean) {
  Moment low = {0}, high = {0}, all = {0};
  for (int i = 1; i <= 10; i++) moment_merge(i <= 3 ? &low : &high, (Moment){1, 1e9 + i, 0});
  moment_merge(&all, (Moment){0});
  moment_merge(&all, high);
  moment_merge(&all, moment_from_error(3, low.mean, moment_error(low)));
  assert_close(all.mean, 1e9 + 5.5, 1e-6);
  assert_close(moment_error(all), sqrt(55.0 / 6 / 10), 1e-7);
  assert_true(isnan(moment_error((Moment){1, 2, 0})));
}

static Config tiny_config(const char *folder, const char *name) {
  Config config = config_defaults();
  config.nphi = 3, config.time_points = 2, config.save = SAVE_TAU | SAVE_DISORDER;
  snprintf(config.output, sizeof config.output, "%s/%s", folder, name);
  return config;
}

static void add_sample(Result *result, int64_t index) {
  const Layout *layout = result_layout(result);
  double curves[32] = {0}, row[64] = {0}, *x2 = curves + spreading_x2(layout)->offset;
  x2[1] = index, x2[2] = 3 * index;
  spreading_fill_d_est(result_config(result), layout, curves);
  memcpy(row + fields_find(&layout->samples, "samples/x2")->offset, x2, 3 * sizeof *x2);
  row[fields_find(&layout->samples, "samples/v_imag")->offset] = index;
  assert_ok(result_add(result, &(Sample){{1, index}, curves, row}));
}

TEST(a_sample_is_never_counted_twice) {
  const Config config = tiny_config(".", "unused");
  Result *result;
  assert_ok(result_create(PETSC_COMM_SELF, &config, &result));
  add_sample(result, 7);
  assert_ok(result_reduce(result, 0));
  add_sample(result, 7);
  assert_fails(result_reduce(result, 0), ERR_FAILED, "realization 7 of seed 1");
}

/* Rounds of random size fill the gaps between earlier ones, in no order. */
TEST(rounds_in_any_order_leave_the_samples_sorted) {
  enum { COUNT = 211 }; /* a prime, so that any stride visits every index */
  Config config = tiny_config(".", "unused");
  config.first_realization = 50, config.realizations = 100;
  Result *result;
  int64_t missing = config.realizations;
  unsigned short stream[3] = {1, 2, 3};
  assert_ok(result_create(PETSC_COMM_SELF, &config, &result));
  for (int k = 1; k <= COUNT; k++) {
    const int index = 37 * k % COUNT;
    add_sample(result, index);
    missing -= index >= 50 && index < 150;
    if (erand48(stream) > 0.1 && k < COUNT) continue;
    assert_ok(result_reduce(result, 0));
    assert_int_equal(result_missing(result, &config), missing);
    assert_int_equal(ranges_size(&result->bins.held), k);
  }
  for (int i = 0; i < COUNT; i++)
    assert_true(result->ids[i].index == i && result->rows[i]->id.index == i);
  assert_int_equal(result->bins.held.count, 1);
  assert_ok(result_destroy(&result));
}

TEST(the_default_bins_give_way_where_tau_is_huge) {
  static const int cases[][3] = {{225, 32, 32}, {16384, 32, 16}, {16384, 1000, 0}};
  Config config = config_defaults();
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    config.nphi = cases[c][0], config.time_points = cases[c][1];
    const Layout layout = layout_of(&config);
    assert_int_equal(bins_chosen(&config, &layout), cases[c][2]);
  }
  const double without = result_memory(&config, 1);
  config.bins_given = true;
  assert_true(result_memory(&config, 1) - without > 32 * 8.0 * 16384 * 1001);
}

static void write_samples(const Config *config, int64_t first, int64_t second) {
  Result *result;
  Store *store;
  assert_ok(result_create(PETSC_COMM_SELF, config, &result));
  assert_ok(store_open(PETSC_COMM_SELF, config, &store));
  add_sample(result, first);
  add_sample(result, second);
  assert_ok(result_reduce(result, 0));
  assert_ok(store_save(store, result));
  assert_ok(store_close(&store));
  assert_ok(result_destroy(&result));
}

TEST(samples_go_through_files_and_a_merge) {
  char folder[] = "/tmp/qhl-test-XXXXXX";
  assert_non_null(mkdtemp(folder));
  Config a = tiny_config(folder, "a.h5"), b = tiny_config(folder, "b.h5");
  write_samples(&a, 4, 1);
  write_samples(&b, 2, 3);
  Result *result;
  assert_ok(files_merge((Merge){a.output, .overwrite = true}, 2, (char *[]){a.output, b.output},
                        &result));
  assert_ok(result_destroy(&result));
  assert_ok(result_create(PETSC_COMM_SELF, &a, &result));
  assert_ok(result_resume(result));
  assert_int_equal(result_count(result), 4);
  for (int i = 0; i < 4; i++)
    assert_true(
        result->rows[i]->values[fields_find(&result->layout.samples, "samples/v_imag")->offset] ==
        i + 1);
  const Moment d_est = result->averages[spreading_d_est(&result->layout)->offset];
  assert_close(d_est.mean, 2 * 2.5 / 16, 1e-15);
  assert_close(moment_error(d_est), 2.0 / 16 * sqrt(5.0 / 3 / 4), 1e-15);
  assert_ok(result_destroy(&result));
  assert_true(!unlink(a.output) && !unlink(b.output) && !rmdir(folder)); /* and nothing else */
}

int run_tests(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(moments_survive_a_large_mean),
                                     cmocka_unit_test(a_sample_is_never_counted_twice),
                                     cmocka_unit_test(rounds_in_any_order_leave_the_samples_sorted),
                                     cmocka_unit_test(the_default_bins_give_way_where_tau_is_huge),
                                     cmocka_unit_test(samples_go_through_files_and_a_merge)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
