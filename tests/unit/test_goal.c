/* The rule by which target_error ends a run, on samples whose mean and variance are known. */
#include "harness.h"

#include "run/goal.h"
#include "statistics/moments.h"

#include <math.h>

static unsigned short stream[3] = {2024, 7, 1};

/* Gamma distributed, with mean 1 and variance 1/shape. Shape 6 is more skewed than the D_est of
 * even a very small torus. */
static double draw(int shape) {
  double product = 1;
  for (int k = 0; k < shape; k++) product *= 1 - erand48(stream);
  return -log(product) / shape;
}

static Standing run_to(double target, int shape) {
  Moment moment = {0};
  for (;;) {
    const Standing standing = {(int64_t)moment.count, moment.mean, moment_error(moment)};
    const Goal goal = goal_of(target, standing, REALIZATIONS_LIMIT, 1);
    if (goal.stage == 0) return standing;
    for (int64_t k = 0; k < goal.stage; k++) moment_add(&moment, draw(shape));
  }
}

TEST(error_bars_cover_and_the_count_is_about_that_needed) {
  enum { TRIALS = 4000, SHAPE = 6 };
  static const double counts[] = {10, 30, 50, 100, 1000};
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(counts); c++) {
    const double target = 1 / sqrt(SHAPE * counts[c]);
    double within_1 = 0, within_2 = 0, count = 0, size = 0, offset = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
      const Standing end = run_to(target, SHAPE);
      assert_true(end.count >= 30 && end.error <= target * end.mean);
      within_1 += fabs(end.mean - 1) < end.error;
      within_2 += fabs(end.mean - 1) < 2 * end.error;
      count += end.count;
      offset += (end.mean - 1) * sqrt(SHAPE * end.count);
      size += end.error * sqrt(SHAPE * end.count);
    }
    print_message(
        "%4.0f needed: %.1f used, error bars %.3f of the true ones, %.3f and %.3f within 1 and 2\n",
        counts[c], count / TRIALS, size / TRIALS, within_1 / TRIALS, within_2 / TRIALS);
    /* Three standard errors of the trials, and the terms of order 1/n that any such rule has. */
    const double n = fmax(counts[c], TARGET_LEAST_SAMPLES);
    assert_close(within_1 / TRIALS, 0.683, 0.022 + 1.2 / n);
    assert_close(within_2 / TRIALS, 0.954, 0.010 + 1.2 / n);
    assert_close(size / TRIALS, 1, 0.005 + 2 / n);
    assert_close(offset / TRIALS, 0, 0.05 + 0.5 / sqrt(n));
    assert_close(count / TRIALS, n, sqrt(n));
  }
}

/* The standing of samples whose spread is exactly their mean. */
static Standing exactly(int64_t count) {
  return (Standing){count, 1, 1 / sqrt(count)};
}

TEST(ten_million_samples_take_few_stages) {
  int64_t count = 0;
  int stages = 0;
  for (Goal goal; (goal = goal_of(1 / sqrt(1e7), exactly(count), REALIZATIONS_LIMIT, 7)).stage;) {
    assert_int_equal(goal.stage % 7, 0);
    if (count > 0) assert_close(count + goal.expected, 1e7, 1e4);
    count += goal.stage;
    stages++;
  }
  assert_in_range(count, 10000000, 10010000);
  assert_in_range(stages, 1, 15);
}

TEST(a_wild_estimate_commits_little_work) {
  const Goal goal = goal_of(0.01, (Standing){30, 0, 1}, REALIZATIONS_LIMIT - 30, 1);
  assert_int_equal(goal.stage, 90);
  assert_int_equal(goal.expected, REALIZATIONS_LIMIT - 30);
  /* An estimate that is half too high, as from 30 samples it may be. */
  assert_in_range(goal_of(1 / sqrt(120), exactly(30), 1000, 1).stage, 1, 80 - 30);
}

TEST(the_edges_of_the_target) {
  assert_int_equal(goal_of(0.5, exactly(29), 1000, 1).stage, 1);
  assert_int_equal(goal_of(0.5, exactly(30), 1000, 1).stage, 0);
  assert_int_equal(goal_of(0.01, exactly(30), 5, 4).stage, 5);
  assert_int_equal(goal_of(0.01, exactly(30), 5, 4).expected, 5);
  assert_int_equal(goal_of(0.01, exactly(30), 0, 4).stage, 0);
  assert_int_equal(goal_of(0, (Standing){30, 1, 0}, 70, 4).stage, 70);
  assert_true(standing_meets((Standing){30, 0, 0}, 0.01));
  assert_true(standing_meets((Standing){30, -1, 0.01}, 0.01));
  assert_false(standing_meets((Standing){30, -1, 0.011}, 0.01));
}

int run_tests(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(error_bars_cover_and_the_count_is_about_that_needed),
      cmocka_unit_test(ten_million_samples_take_few_stages),
      cmocka_unit_test(a_wild_estimate_commits_little_work),
      cmocka_unit_test(the_edges_of_the_target),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
