/* Miller's downward recurrence (DLMF 3.6). libm's jn() would take a recurrence for each order. */
#include "base/bessel.h"

#include <math.h>

static const double NEGLIGIBLE = 1e-20;

int bessel_order_below(double x, double size) {
  if (x < NEGLIGIBLE) return 0;
  for (int k = (int)x + 1;; k++) { /* Kapteyn's bound, DLMF 10.14.8 */
    const double z = x / k, s = sqrt(1 - z * z);
    if (k * (s + log(z / (1 + s))) < log(size)) return k;
  }
}

int bessel_last_order(double x) {
  return bessel_order_below(x, NEGLIGIBLE);
}

int bessel_series(double x, double *j) {
  const int last = bessel_last_order(x);
  j[last] = 1;
  for (int k = last; k > 0; k--) j[k - 1] = 2 * k / x * j[k] - (k < last ? j[k + 1] : 0);
  double one = j[0]; /* J_0 + 2 J_2 + 2 J_4 + ... */
  for (int k = 2; k <= last; k += 2) one += 2 * j[k];
  for (int k = 0; k <= last; k++) j[k] /= one;
  return last;
}

/* It is 4 Σ_n (n + 1) J_k+2+2n(x), by DLMF 10.22.9 used twice. */
void bessel_integrate_twice(int last, double *j) {
  double once[2] = {0}, twice[2] = {0}; /* sums over the higher orders of each parity */
  for (int k = last; k >= 0; k--) {
    const double own = j[k];
    j[k] = 4 * (twice[k % 2] += once[k % 2]);
    once[k % 2] += own;
  }
}
