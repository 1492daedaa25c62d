#include "harness.h"

#include <math.h>
#include <slepcsys.h>

void check_ok(PetscErrorCode code, const char *file, int line) {
  if (!code) return;
  print_error("unexpected error: %s\n", error_message());
  _fail(file, line);
}

void check_fails(PetscErrorCode code, PetscErrorCode expected, const char *words, const char *file,
                 int line) {
  if (code == expected && strstr(error_message(), words)) return;
  print_error("expected error %d with \"%s\", got %d: %s\n", (int)expected, words, (int)code,
              code ? error_message() : "success");
  _fail(file, line);
}

void check_close(double value, double expected, double bound, const char *file, int line) {
  if (fabs(value - expected) <= bound) return;
  print_error("%.17g is not within %g of %.17g\n", value, bound, expected);
  _fail(file, line);
}

int main(int argc, char **argv) {
  if (SlepcInitialize(&argc, &argv, NULL, NULL) || error_capture()) return 1;
  const int failures = run_tests();
  return SlepcFinalize() || failures;
}
