/* The numbers in the progress line. */
#include "config_support.h"

#include "measure/spreading.h"
#include "run/progress.h"

#include <fcntl.h>

static const char *line_of(Progress *progress, double in_round) {
  static char line[256];
  const int saved = dup(STDOUT_FILENO), file = open("line", O_RDWR | O_CREAT | O_TRUNC, 0600);
  fflush(stdout);
  dup2(file, STDOUT_FILENO);
  progress_show(progress, in_round);
  dup2(saved, STDOUT_FILENO);
  line[PetscMax(pread(file, line, sizeof line - 1, 0), 0)] = '\0';
  close(file);
  close(saved);
  return line;
}

TEST(the_line_has_the_share_the_last_d_est_and_the_time_left) {
  Result *result;
  assert_ok(parse_flags("--nphi 4 --time_points 4"));
  assert_ok(result_create(PETSC_COMM_SELF, &request.common, &result));
  Progress progress = progress_start(10, (Goal){30, 90, ""}, result);
  progress.terminal = false;

  const Field *d_est = spreading_d_est(result_layout(result));
  for (int k = 0; k < 2; k++) {
    double curves[100] = {0}, row[100] = {0};
    curves[d_est->offset + d_est->size - 1] = 1.25 + k;
    assert_ok(result_add(result, &(Sample){{1, k}, curves, row}));
  }
  assert_ok(result_reduce(result, 0));
  progress_update(&progress, 2, (Goal){28, 68, "about "}, result);
  progress.start -= 5 * 3600;
  progress.next = 0;
  assert_string_equal(
      line_of(&progress, 8),
      " 25% of about 80 realizations after 5 h, D_est = 1.75 +- 0.5, about 30 h left\n");
  assert_string_equal(line_of(&progress, 9), ""); /* too soon for another */
  assert_ok(result_destroy(&result));
}

int run_tests(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_line_has_the_share_the_last_d_est_and_the_time_left),
  };
  return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
