#include "harness.h"

#include "model/disorder.h"
#include "model/random.h"

#include <math.h>

/* The known answers that Random123 publishes for Philox4x32-10. */
TEST(philox_gives_its_known_answers) {
  static const struct {
    uint64_t key;
    uint32_t counter[4], answer[4];
  } known[] = {{0, {0}, {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
               {UINT64_MAX, {~0U, ~0U, ~0U, ~0U}, {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
               {0x299f31d0a4093822,
                {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
                {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}}};
  for (int i = 0; i < 3; i++) {
    uint32_t bits[4];
    random_bits(known[i].key, known[i].counter, bits);
    assert_memory_equal(bits, known[i].answer, sizeof bits);
  }
}

static double complex gaussian(uint64_t seed, int64_t index, int i, int j, int nx, int ny) {
  double complex g;
  random_gaussians(seed, index, i, j, 1, &(Mode){.nx = nx, .ny = ny}, &g);
  return g;
}

TEST(every_argument_of_a_gaussian_matters) {
  const double complex g[] = {
      gaussian(1, 0, 0, 0, 1, 1),  gaussian(1 + (1ULL << 32), 0, 0, 0, 1, 1),
      gaussian(1, 1, 0, 0, 1, 1),  gaussian(1, 1LL << 32, 0, 0, 1, 1),
      gaussian(1, 0, 1, 0, 1, 1),  gaussian(1, 0, 0, 1, 1, 1),
      gaussian(1, 0, 0, 0, -1, 1), gaussian(1, 0, 0, 0, -1, 2)};
  for (int i = 0; i < 8; i++)
    for (int j = 0; j < i; j++) assert_true(g[i] != g[j]);
}

static Config config_of(Ensemble ensemble, int flavors, double c1, double c2, double c3) {
  Config config = config_defaults();
  config.nphi = 9, config.flavors = flavors, config.ensemble = ensemble;
  config.weights[0] = c1, config.weights[1] = c2, config.weights[2] = c3;
  return config;
}

/* In units of 1/(N Nφ). */
static double covariance(const Config *config, int i, int j, int k, int l) {
  if (config->ensemble == ENSEMBLE_CONSTRAINED) return (i == j) == (k == l);
  const double *c = config->weights;
  return c[0] * (i == l && j == k) + c[1] * (i == k && j == l) + c[2] * (i == j && k == l);
}

static void check_covariance(Config config) {
  enum { DRAWS = 1000, MOST = 81 };
  Disorder disorder;
  assert_ok(disorder_create(&config, &disorder));
  const int N = config.flavors, modes = (int)disorder.torus.mode_count;
  double complex opposite[MOST] = {0}, same[MOST] = {0}, next[MOST] = {0};
  const double count = DRAWS * (modes / 2.0), unit = N * config.nphi / count;
  for (int index = 0; index < DRAWS; index++) {
    disorder_draw(&disorder, 1, index);
    for (int at = 0; at < N * N * N * N; at++) {
      const int i = at / (N * N * N), j = at / (N * N) % N, k = at / N % N, l = at % N;
      const double complex *ij = disorder_potential(&disorder, i, j);
      const double complex *kl = disorder_potential(&disorder, k, l);
      for (int m = 0; m < modes / 2; m++) {
        if (i == l && j == k) assert_true(ij[m] == conj(kl[modes - 1 - m]));
        opposite[at] += unit * ij[m] * kl[modes - 1 - m];
        same[at] += unit * ij[m] * kl[m];
        next[at] += unit * ij[m] * conj(kl[(m + 1) % (modes / 2)]);
      }
    }
  }
  const double five_sigma = 5 * sqrt(2 / count);
  for (int at = 0; at < N * N * N * N; at++) {
    const double exact =
        covariance(&config, at / (N * N * N), at / (N * N) % N, at / N % N, at % N);
    assert_close(cabs(opposite[at] - exact), 0, five_sigma);
    assert_close(cabs(same[at]), 0, five_sigma);
    assert_close(cabs(next[at]), 0, five_sigma);
  }
  assert_ok(disorder_destroy(&disorder));
}

TEST(covariance_of_each_ensemble) {
  check_covariance(config_of(ENSEMBLE_ORTHOGONAL, 3, 0.5, 0.5, 0));
  check_covariance(config_of(ENSEMBLE_UNITARY, 3, 1, 0, 0));
  check_covariance(config_of(ENSEMBLE_UNITARY, 1, 1, 0, 0));
  check_covariance(config_of(ENSEMBLE_DIAGONAL, 3, 0, 0, 1));
  check_covariance(config_of(ENSEMBLE_MIXED, 3, 0.6, 0.1, 0.3));
  check_covariance(config_of(ENSEMBLE_CONSTRAINED, 2, 0, 0, 0));
}

TEST(the_cutoff_only_drops_modes) {
  Config config = config_of(ENSEMBLE_UNITARY, 2, 1, 0, 0);
  Disorder all, few;
  config.nphi = 30, config.correlation_length = 0.5, config.cutoff = 0;
  assert_ok(disorder_create(&config, &all));
  config.cutoff = 0.02;
  assert_ok(disorder_create(&config, &few));
  disorder_draw(&all, 9, 4);
  disorder_draw(&few, 9, 4);
  assert_int_equal(all.torus.mode_count, 29 * 29 - 1);
  size_t kept = 0;
  for (size_t m = 0; m < all.torus.mode_count; m++) {
    const Mode mode = all.torus.modes[m];
    if (exp(-2 * M_PI / 30 * (mode.nx * mode.nx + mode.ny * mode.ny) * 1.25 / 4) < 0.02) continue;
    assert_true(kept < few.torus.mode_count);
    assert_true(few.torus.modes[kept].nx == mode.nx && few.torus.modes[kept].ny == mode.ny);
    assert_true(disorder_potential(&few, 0, 1)[kept++] == disorder_potential(&all, 0, 1)[m]);
  }
  assert_int_equal(kept, few.torus.mode_count);
  assert_ok(disorder_destroy(&all));
  assert_ok(disorder_destroy(&few));
}

int run_tests(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(philox_gives_its_known_answers),
                                     cmocka_unit_test(every_argument_of_a_gaussian_matters),
                                     cmocka_unit_test(covariance_of_each_ensemble),
                                     cmocka_unit_test(the_cutoff_only_drops_modes)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
