/* What every unit test shares. The harness has main(), which starts PETSc and calls run_tests(). */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef run_tests /* a relic of older cmocka */

#include "base/error.h"

int run_tests(void);

#define TEST(name) static void name(void **state __attribute__((unused)))

#define assert_ok(call) check_ok(call, __FILE__, __LINE__)
#define assert_fails(call, code, words) check_fails(call, code, words, __FILE__, __LINE__)
/* cmocka's own comparison rounds to float, and passes NaN. */
#define assert_close(value, expected, bound) check_close(value, expected, bound, __FILE__, __LINE__)

void check_ok(PetscErrorCode code, const char *file, int line);
void check_fails(PetscErrorCode code, PetscErrorCode expected, const char *words, const char *file,
                 int line);
void check_close(double value, double expected, double bound, const char *file, int line);
