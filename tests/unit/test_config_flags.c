/* The parsers that several commands share: of flags, and of a scheduler's durations. */
#include "config_support.h"

#include "base/duration.h"
#include "config/flags.h"

#include <math.h>

static char outcome[256]; /* "OUTPUT OVERWRITE WORD..." */

static PetscErrorCode read_like_merge(const char *line) {
  char *words[16];
  int count = split_words(line, words);
  const char *output = "unset";
  bool overwrite = false;
  const Flag flags[] = {{"output", .value = &output}, {"overwrite", .on = &overwrite}, {NULL}};
  PetscCall(flags_read("merge", flags, &count, words));
  int used = snprintf(outcome, sizeof outcome, "%s %d", output, overwrite);
  for (int k = 0; k < count; k++)
    used += snprintf(outcome + used, sizeof outcome - used, " %s", words[k]);
  return PETSC_SUCCESS;
}

TEST(flags_are_told_from_files) {
  static const char *const cases[][2] = {
      {"", "unset 0"},
      {"a --output o b", "o 0 a b"},
      {"--output=o=1 --overwrite a", "o=1 1 a"},
      {"--Over-Write no a", "unset 0 a"},
      {"--overwrite=yes no", "unset 1 no"},
      {"--overwrite a --overwrite", "unset 1 a"},
      {"--output -o.h5 -a.h5 -", "-o.h5 0 -a.h5 -"},
      {"--overwrite -- no --output --", "unset 1 no --output --"}};
  for (int k = 0; k < COUNT(cases); k++) {
    assert_ok(read_like_merge(cases[k][0]));
    assert_string_equal(outcome, cases[k][1]);
  }
}

TEST(bad_flags_are_refused) {
  static const char *const cases[][2] = {
      {"a --output", "--output needs a value"},
      {"--output --overwrite a", "--output needs a value"},
      {"--output a --output=b", "--output is repeated"},
      {"--overwrite=ture", "true or false, not 'ture'"},
      {"--out a", "merge has no flag --out; it takes --output and --overwrite"}};
  for (int k = 0; k < COUNT(cases); k++)
    assert_fails(read_like_merge(cases[k][0]), ERR_INPUT, cases[k][1]);
}

TEST(a_switch_is_taken_only_before_the_flags_end) {
  char *words[8];
  int count = split_words("a --outputs -- --outputs", words);
  assert_true(flags_take_switch("--outputs", &count, words));
  assert_false(flags_take_switch("--outputs", &count, words));
  assert_int_equal(count, 3);
  assert_string_equal(words[1], "--");
}

TEST(a_scheduler_means_minutes_and_seconds) {
  assert_close(duration_from_scheduler("0:07\n"), 7, 0);
  assert_close(duration_from_scheduler(" 10:00\n1-00:00:00\n"), 600, 0);
  assert_close(duration_from_scheduler("48:01:02"), 48 * 3600 + 62, 0);
  assert_close(duration_from_scheduler("2-03:04:05\n"), 2 * 86400 + 3 * 3600 + 245, 0);
  static const char *const others[] = {"", "\n", "INVALID", "30", "1:", "1:99", "1:2:3:4", "-1:00"};
  for (int k = 0; k < COUNT(others); k++) assert_true(isnan(duration_from_scheduler(others[k])));
}

int run_tests(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(flags_are_told_from_files),
      cmocka_unit_test(bad_flags_are_refused),
      cmocka_unit_test(a_switch_is_taken_only_before_the_flags_end),
      cmocka_unit_test(a_scheduler_means_minutes_and_seconds),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
