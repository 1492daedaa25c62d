/* Π(q,t) = Σ_m π_m(q) [J_2m(2t/h) + J_2m+2(2t/h)]. The line reads it along qy = 0. The velocity
 * start is the limit q → 0 of the memory function:
 *
 *     C(t) = lim M(q,t)/q² = (g/Nφ) Σ_k F_k² ky² Π(k,t). */
#include "series.h"

#include "base/bessel.h"
#include "config/times.h"
#include "meanfield/vertex.h"
#include "measure/measure.h"
#include "measure/spreading.h"
#include "model/observables.h"

#include <float.h>
#include <math.h>

size_t series_length(double t, double step) {
  return bessel_last_order(2 * t / step) / 2 + 1;
}

/* Gives the last order. The two after it are zeros. */
static int tabulate(double t, double step, double *bessel) {
  const int last = bessel_series(2 * t / step, bessel);
  bessel[last + 1] = bessel[last + 2] = 0;
  return last;
}

static double sum_terms(const double *terms, const double *bessel, int last) {
  double sum = 0;
  for (int m = 0; m <= last / 2; m++) sum += (bessel[2 * m] + bessel[2 * m + 2]) * terms[m];
  return sum;
}

/* Rounding outweighs the Bessel functions left out. Each step adds its own, which then grows for as
 * long as the mode lives. The weights of Π in x2 add up to πNφ/3 at most. */
static double line_error(int nphi, size_t steps, const double *pi) {
  double longest = 1;
  for (int n = 1; n <= nphi / 2; n++) {
    double life = 0;
    for (size_t m = 0; m < steps; m++) life += fabs(pi[wedge_index(n, 0) * steps + m]);
    longest = fmax(longest, life);
  }
  return M_PI * nphi / 3 * DBL_EPSILON * steps * longest;
}

static PetscErrorCode sum_density(const Config *config, const Layout *layout, const double *pi,
                                  double *bessel, Born *born) {
  const int nphi = config->nphi;
  Observables *observables;
  PetscCall(observables_create(nphi, &observables));
  born->pi = born->curves + fields_find(&layout->averages, "tau_real")->offset;
  for (int k = 0; k < times_count(config); k++) {
    const int last = tabulate(times_at(config, k), born->step, bessel);
    double *row = born->pi + (size_t)k * nphi, *centre = row + nphi / 2;
    const double norm =
        sum_terms(pi, bessel, last); /* π_m(0) = 1, so this is 1, but for rounding */
    for (int n = 0; n <= nphi / 2; n++) {
      centre[-n] = sum_terms(pi + wedge_index(n, 0) * born->steps, bessel, last) / norm;
      if (2 * n < nphi) centre[n] = centre[-n];
    }
    born->x2[k] = observables_x2(observables, row);
  }
  born->x2_error = line_error(nphi, born->steps, pi);
  return observables_destroy(&observables);
}

static PetscErrorCode sum_autocorrelation(const Config *config, const Layout *layout,
                                          const double *pi, double *bessel, Born *born) {
  Torus torus;
  double *terms,
      *correlation = born->curves + fields_find(&layout->averages, "correlation")->offset;
  PetscCall(torus_create(config, &torus));
  PetscCall(PetscCalloc1(born->steps, &terms));
  for (const Mode *k = torus.modes; k < torus.modes + torus.mode_count; k++) {
    const double ky2 = 2 * M_PI * k->ny * k->ny / torus.nphi;
    const double weight = config->weights[0] / torus.nphi * k->form_factor * k->form_factor * ky2;
    const double *p = pi + wedge_index(abs(k->nx), abs(k->ny)) * born->steps;
    for (size_t m = 0; m < born->steps; m++) terms[m] += weight * p[m];
  }
  for (int k = 0; k < times_count(config); k++) {
    const int last = tabulate(times_at(config, k), born->step, bessel);
    correlation[k] = sum_terms(terms, bessel, last);
    bessel_integrate_twice(last, bessel);
    born->x2[k] = 0.5 + born->step * born->step / 2 * sum_terms(terms, bessel, last);
  }
  /* The rounding of every step stays in C, and is integrated twice. */
  born->x2_error = DBL_EPSILON * (1 + born->steps * terms[0] * config->t_max * config->t_max);
  PetscCall(PetscFree(terms));
  return torus_destroy(&torus);
}

PetscErrorCode series_sum(const Config *config, const double *pi, Born *born) {
  const Layout layout = layout_of(config);
  double *bessel;
  PetscCall(PetscCalloc1(layout.averages.size, &born->curves));
  PetscCall(PetscMalloc1(2 * born->steps + 2, &bessel));
  born->x2 = born->curves + spreading_x2(&layout)->offset;
  if (measure_type(config)->need == NEED_DENSITY)
    PetscCall(sum_density(config, &layout, pi, bessel, born));
  else
    PetscCall(sum_autocorrelation(config, &layout, pi, bessel, born));
  spreading_fill_d_est(config, &layout, born->curves);
  return PetscFree(bessel);
}
