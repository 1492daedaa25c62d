/* The paper's algebra of translations and its sums over polygons, written out literally. The τ_n
 * are the program's own: they come from hamiltonian_build(), given one mode at a time. */
#include "harness.h"

#include "model/hamiltonian.h"
#include "model/invariants.h"

#include <math.h>

enum { MOST = 7, FLAVORS = 2 };

typedef struct {
  double complex at[MOST][MOST];
} Matrix;

static int nphi;

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names to declare */
#define EACH_ENTRY(k, l)                                                                           \
  for (int k = 0; k < nphi; k++)                                                                   \
    for (int l = 0; l < nphi; l++)

/* The zone: Nφ consecutive values of each component. */
#define EACH_MODE(x, y)                                                                            \
  for (int x = -nphi / 2; x < nphi - nphi / 2; x++)                                                \
    for (int y = -nphi / 2; y < nphi - nphi / 2; y++)
/* NOLINTEND(bugprone-macro-parentheses) */

static Matrix product(Matrix a, Matrix b) {
  Matrix c = {0};
  EACH_ENTRY(k, l) for (int m = 0; m < nphi; m++) c.at[k][l] += a.at[k][m] * b.at[m][l];
  return c;
}

static Matrix sum(Matrix a, double complex factor, Matrix b) {
  EACH_ENTRY(k, l) a.at[k][l] += factor * b.at[k][l];
  return a;
}

static void assert_multiple(Matrix a, double complex factor, Matrix b) {
  EACH_ENTRY(k, l) assert_close(cabs(a.at[k][l] - factor * b.at[k][l]), 0, 1e-12);
}

/* <k+ny|τ_n|k> = exp(iπ nx (2k + ny)/Nφ), for any n. */
static Matrix tau(int nx, int ny) {
  Matrix t = {0};
  for (int k = 0; k < nphi; k++)
    t.at[((k + ny) % nphi + nphi) % nphi][k] = cexp(I * M_PI * nx * (2 * k + ny) / nphi);
  return t;
}

static double wedge(int px, int py, int qx, int qy) {
  return 2 * M_PI * (px * qy - py * qx) / nphi;
}

/* The program's H for v(-n) = v(n)* = amplitude/F_n, and no other mode. */
static Matrix one_mode_hamiltonian(int nx, int ny, double complex amplitude) {
  const Config config = {.nphi = nphi, .flavors = 1, .weights = {0.5, 0.5, 0}};
  Disorder disorder;
  Hamiltonian h;
  assert_ok(disorder_create(&config, &disorder));
  assert_ok(hamiltonian_create(&config, &h));
  for (size_t m = 0; m < disorder.torus.mode_count; m++) {
    const Mode n = disorder.torus.modes[m];
    disorder.v[m] = 0;
    if (n.nx == -nx && n.ny == -ny) disorder.v[m] = amplitude / n.form_factor;
    if (n.nx == nx && n.ny == ny) disorder.v[m] = conj(amplitude) / n.form_factor;
  }
  hamiltonian_build(&h, &disorder);
  Matrix dense = {0};
  for (int row = 0; row < nphi; row++)
    for (int offset = -h.bandwidth; offset <= h.bandwidth; offset++)
      dense.at[row][(row + offset + nphi) % nphi] += hamiltonian_entry(&h, 0, 0, row, offset);
  assert_ok(hamiltonian_destroy(&h));
  assert_ok(disorder_destroy(&disorder));
  return dense;
}

static bool is_disorder_mode(int nx, int ny) {
  return (nx || ny) && 2 * abs(nx) < nphi && 2 * abs(ny) < nphi;
}

/* The program's τ_n where it has one, and the formula at 0 and beyond the zone. */
static Matrix own_tau(int nx, int ny) {
  if (!is_disorder_mode(nx, ny)) return tau(nx, ny);
  return sum(one_mode_hamiltonian(nx, ny, 0.5), -I, one_mode_hamiltonian(nx, ny, 0.5 * I));
}

TEST(the_hamiltonian_is_made_of_the_translations) {
  for (nphi = 3; nphi <= MOST; nphi++) EACH_MODE(x, y) assert_multiple(own_tau(x, y), 1, tau(x, y));
}

TEST(translations_commute_up_to_the_flux_they_enclose) {
  for (nphi = 5; nphi <= 6; nphi++) EACH_MODE(px, py) {
      const Matrix p = own_tau(px, py);
      EACH_MODE(qx, qy) {
        const Matrix q = own_tau(qx, qy);
        assert_multiple(sum(product(p, q), -1, product(q, p)),
                        2 * I * sin(wedge(px, py, qx, qy) / 2), own_tau(px + qx, py + qy));
      }
    }
}

/* Beyond the zone τ is reached by products of the program's shortest translations. */
TEST(translations_change_sign_at_the_zone_boundary) {
  for (nphi = 5; nphi <= 6; nphi++) EACH_MODE(x, y) {
      const Matrix start = own_tau(x, y), step_x = own_tau(1, 0), step_y = own_tau(0, 1);
      Matrix along_x = start, along_y = start;
      for (int i = 0; i < nphi; i++) { /* τ_p τ_q = exp(i p∧q/2) τ_{p+q} */
        along_x = sum((Matrix){0}, cexp(-I * wedge(1, 0, x + i, y) / 2), product(step_x, along_x));
        along_y = sum((Matrix){0}, cexp(-I * wedge(0, 1, x, y + i) / 2), product(step_y, along_y));
      }
      assert_multiple(along_x, y % 2 ? -1 : 1, start);
      assert_multiple(along_y, x % 2 ? -1 : 1, start);
      assert_multiple(along_x, 1, tau(x + nphi, y));
      assert_multiple(along_y, 1, tau(x, y + nphi));
    }
}

static Matrix pure_state(void) {
  double complex psi[MOST];
  double norm = 0;
  for (int k = 0; k < nphi; k++) {
    psi[k] = (1 + k % 3) * cexp(I * k * k);
    norm += pow(cabs(psi[k]), 2);
  }
  Matrix rho = {0};
  EACH_ENTRY(k, l) rho.at[k][l] = psi[k] * conj(psi[l]) / norm;
  return rho;
}

TEST(the_translates_of_any_state_resolve_the_identity) {
  for (nphi = 5; nphi <= 6; nphi++) {
    Matrix total = {0};
    EACH_MODE(x, y) {
      total = sum(total, 1, product(own_tau(x, y), product(pure_state(), own_tau(-x, -y))));
    }
    assert_multiple(total, nphi, tau(0, 0));
  }
}

/* <τ_n> = Tr ρτ_n, out to the far corner of a polygon. */
enum { FAR = 4 * (MOST / 2) };
static double complex expected[2 * FAR + 1][2 * FAR + 1];

static void tabulate(Matrix rho) {
  for (int x = -FAR; x <= FAR; x++)
    for (int y = -FAR; y <= FAR; y++) {
      const Matrix m = product(rho, own_tau(x, y));
      expected[FAR + x][FAR + y] = 0;
      for (int k = 0; k < nphi; k++) expected[FAR + x][FAR + y] += m.at[k][k];
    }
}

/* Σ <τ_q1>...<τ_qn> <τ_{-Σq}> exp(-iΦ) over `sides` more free sides from the corner (x, y). Each
 * adds the flux through the triangle that it sweeps out, seen from the origin. */
static double complex polygon_sum(int sides, int x, int y) {
  if (sides == 0) return expected[FAR - x][FAR - y];
  double complex total = 0;
  EACH_MODE(qx, qy) {
    total += expected[FAR + qx][FAR + qy] * cexp(-I * wedge(x, y, qx, qy) / 2) *
             polygon_sum(sides - 1, x + qx, y + qy);
  }
  return total;
}

/* Compares the program's invariants of rho[0..flavors-1] with the literal sums. */
static void check_state(const Matrix *rho, int flavors, bool hermitian, double complex *polygons) {
  const int components = hermitian ? flavors : 2 * flavors;
  double data[MOST * MOST * 2 * FLAVORS];
  const State state = {
      nphi, flavors, components, data, 1, (size_t)nphi * components, .column_stride = components};
  for (int i = 0; i < flavors; i++) EACH_ENTRY(k, l) {
      const double complex a = (rho[i].at[k][l] + conj(rho[i].at[l][k])) / 2;
      const double complex b = (rho[i].at[k][l] - conj(rho[i].at[l][k])) / (2 * I);
      double *entry = data + (k * nphi + l) * components + i;
      entry[0] = creal(a) + cimag(a);
      if (!hermitian) entry[flavors] = creal(b) + cimag(b);
    }

  double chop = 0;
  double complex literal[POLYGON_COUNT] = {0};
  for (int i = 0; i < flavors; i++) {
    tabulate(rho[i]);
    assert_close(cabs(invariant_c0(&state, i) - expected[FAR][FAR]), 0, 1e-13);
    EACH_MODE(x, y) chop += pow(cabs(expected[FAR + x][FAR + y]), 2);
    for (int n = 0; n < POLYGON_COUNT; n++)
      literal[n] += polygon_sum(POLYGON_FIRST + n, 0, 0) / pow(nphi, POLYGON_FIRST + n);
  }
  assert_close(invariant_c1(&state), chop / nphi, 1e-12);
  assert_ok(invariant_polygons(&state, polygons));
  for (int n = 0; n < POLYGON_COUNT; n++) assert_close(cabs(polygons[n] - literal[n]), 0, 1e-12);
}

TEST(the_polygon_sums_of_a_pure_state_are_powers_of_nphi) {
  for (nphi = 4; nphi <= 5; nphi++) {
    const Matrix rho = pure_state();
    double complex polygons[POLYGON_COUNT];
    check_state(&rho, 1, true, polygons);
    for (int n = 0; n < POLYGON_COUNT; n++) assert_close(cabs(polygons[n] - 1), 0, 1e-13);
  }
}

TEST(the_polygon_sums_of_any_state_are_traces) {
  for (nphi = 4; nphi <= 5; nphi++) {
    Matrix rho[FLAVORS];
    for (int i = 0; i < FLAVORS; i++)
      EACH_ENTRY(k, l) rho[i].at[k][l] = 0.3 * cexp(I * (1 + i + k * k * l + 3 * l * l * i + k));
    double complex polygons[POLYGON_COUNT];
    check_state(rho, FLAVORS, false, polygons);
    for (int n = 0; n < POLYGON_COUNT; n++) assert_true(cabs(polygons[n]) > 1e-2);
  }
}

int run_tests(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_hamiltonian_is_made_of_the_translations),
      cmocka_unit_test(translations_commute_up_to_the_flux_they_enclose),
      cmocka_unit_test(translations_change_sign_at_the_zone_boundary),
      cmocka_unit_test(the_translates_of_any_state_resolve_the_identity),
      cmocka_unit_test(the_polygon_sums_of_a_pure_state_are_powers_of_nphi),
      cmocka_unit_test(the_polygon_sums_of_any_state_are_traces),
  };
  return cmocka_run_group_tests_name("invariants", tests, NULL, NULL);
}
