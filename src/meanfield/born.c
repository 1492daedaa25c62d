/* The equation is advanced in steps h by its simplest difference form,
 *
 *   π_{m+1}(q) = π_m(q) - h² Σ_{j=0..m} M_j(q) π_{m-j}(q),   M_j = vertex(π_j),   π_0 = 1,
 *
 * and the step's error is then removed altogether, at any time t:
 *
 *   Π(q,t) = Σ_m π_m(q) [J_2m(2t/h) + J_2m+2(2t/h)].
 *
 * The reason: with ω = (u + 1/u)/h, the equation ωΠ = 1 + ΣΠ in powers of u is that recurrence, and
 * (-1)^m π_m is the moment of the Chebyshev polynomial U_2m(ωh/2) over the spectrum of Π. That
 * spectrum lies within |ω| ≤ 2 √max M(q,0), which sets the longest step. */
#include "meanfield/born.h"

#include "base/bessel.h"
#include "base/error.h"
#include "config/times.h"
#include "meanfield/convolution.h"
#include "meanfield/vertex.h"
#include "measure/measure.h"
#include "measure/spreading.h"
#include "model/observables.h"

#include <float.h>
#include <math.h>

PetscErrorCode born_check(const Config *config) {
  PetscCheck(config->ensemble != ENSEMBLE_CONSTRAINED, PETSC_COMM_SELF, ERR_INPUT,
             "ensemble = constrained exists only at N = 2, and has no large-N limit");
  PetscCheck(config->weights[0] > 0, PETSC_COMM_SELF, ERR_INPUT,
             "ensemble = %s has c1² = 0, so there is no mean-field dynamics: at N = ∞, Π(q,t) = 1 "
             "at all times",
             ensemble_name(config->ensemble));
  return PETSC_SUCCESS;
}

PetscErrorCode born_step(const Config *config, double *step) {
  const size_t size = wedge_size(config->nphi);
  Vertex *vertex;
  double *pi, *memory, largest = 0;
  PetscCall(vertex_create(config, &vertex));
  PetscCall(PetscMalloc2(size, &pi, size, &memory));
  for (size_t q = 0; q < size; q++) pi[q] = 1;
  vertex_apply(vertex, pi, memory);
  for (size_t q = 0; q < size; q++) largest = fmax(largest, memory[q]);
  /* The margin keeps the spectrum's edge inside, where rounding errors do not grow. */
  *step = largest > 0 ? fmin(0.995 / sqrt(largest), config->t_max) : config->t_max;
  PetscCall(PetscFree2(pi, memory));
  PetscCall(vertex_destroy(&vertex));
  return PETSC_SUCCESS;
}

/* How many π_m count at the time t. */
static size_t term_count(double t, double step) {
  return bessel_last_order(2 * t / step) / 2 + 1;
}

/* Fills pi[q][m], which comes in as zeros, for m < steps. */
static PetscErrorCode take_steps(const Config *config, double step, size_t steps, double *pi) {
  const size_t size = wedge_size(config->nphi);
  Vertex *vertex;
  Convolution *convolution;
  double *memory, *pi_now, *memory_now;
  PetscCall(vertex_create(config, &vertex));
  PetscCall(convolution_create(steps - 1, &convolution));
  PetscCall(PetscMalloc3(size * steps, &memory, size, &pi_now, size, &memory_now));
  for (size_t q = 0; q < size; q++) pi[q * steps] = pi_now[q] = 1;

  bool bounded = true;
  for (size_t m = 0; m + 1 < steps && bounded; m++) {
    vertex_apply(vertex, pi_now, memory_now);
    for (size_t q = 0; q < size; q++) {
      double *p = pi + q * steps, *kernel = memory + q * steps;
      kernel[m] = memory_now[q];
      convolution_advance(convolution, m, kernel, p, p + 1); /* the sums wait in π's own future */
      pi_now[q] = p[m + 1] = p[m] - step * step * p[m + 1];
      /* The mean of two neighbours is a moment of ±T_2m+2, so at most 1 in size. */
      bounded &= fabs(p[m + 1] + p[m]) <= 2 + 1e-6;
    }
  }
  PetscCall(PetscFree3(memory, pi_now, memory_now));
  PetscCall(convolution_destroy(&convolution));
  PetscCall(vertex_destroy(&vertex));
  PetscCheck(bounded, PETSC_COMM_SELF, ERR_FAILED,
             "the mean-field equation is unstable at a step of %g", step);
  return PETSC_SUCCESS;
}

static PetscErrorCode sum_curves(const Config *config, const double *pi, Born *born) {
  const int nphi = config->nphi;
  Observables *observables;
  double *bessel;
  PetscCall(observables_create(nphi, &observables));
  PetscCall(PetscMalloc1(2 * born->steps + 1, &bessel));
  const Layout layout = layout_of(config);
  PetscCall(PetscCalloc1(layout.averages.size, &born->curves));
  born->pi = born->curves + fields_find(&layout.averages, "tau_real")->offset;
  born->x2 = born->curves + spreading_x2(&layout)->offset;
  for (int k = 0; k < times_count(config); k++) {
    const size_t count = term_count(times_at(config, k), born->step);
    PetscCall(PetscArrayzero(bessel, 2 * count + 1));
    bessel_series(2 * times_at(config, k) / born->step, bessel);
    double *row = born->pi + (size_t)k * nphi, *centre = row + nphi / 2, norm = 1;
    for (int n = 0; n <= nphi / 2; n++) {
      const double *p = pi + wedge_index(n, 0) * born->steps;
      double sum = 0;
      for (size_t m = 0; m < count; m++) sum += (bessel[2 * m] + bessel[2 * m + 2]) * p[m];
      if (n == 0) norm = sum; /* π_m(0) = 1, so this is the weights' sum: 1, but for rounding */
      centre[-n] = sum / norm;
      if (2 * n < nphi) centre[n] = centre[-n];
    }
    born->x2[k] = observables_x2(observables, row);
  }
  spreading_fill_d_est(config, &layout, born->curves);
  PetscCall(PetscFree(bessel));
  PetscCall(observables_destroy(&observables));
  return PETSC_SUCCESS;
}

/* Rounding outweighs the Bessel functions left out. Each step adds its own, which then grows for as
 * long as the mode lives. The weights of Π in x2 add up to πNφ/3 at most. */
static double estimate_error(int nphi, size_t steps, const double *pi) {
  double longest = 1;
  for (int n = 1; n <= nphi / 2; n++) {
    double life = 0;
    for (size_t m = 0; m < steps; m++) life += fabs(pi[wedge_index(n, 0) * steps + m]);
    longest = fmax(longest, life);
  }
  return M_PI * nphi / 3 * DBL_EPSILON * steps * longest;
}

PetscErrorCode born_solve(const Config *config, double step, Born *born) {
  *born = (Born){.step = step, .steps = term_count(config->t_max, step)};
  double *pi;
  PetscCall(PetscCalloc1(wedge_size(config->nphi) * born->steps, &pi));
  PetscErrorCode code = take_steps(config, step, born->steps, pi);
  if (!code) code = sum_curves(config, pi, born);
  born->x2_error = estimate_error(config->nphi, born->steps, pi);
  PetscCall(PetscFree(pi));
  return code;
}

PetscErrorCode born_destroy(Born *born) {
  return PetscFree(born->curves);
}

double born_memory(const Config *config, double step) {
  const double steps = term_count(config->t_max, step);
  /* Π at the output times is counted thrice, for the copies that go into a file. */
  const double reals =
      2 * (steps + 1) * wedge_size(config->nphi) + 3.0 * times_count(config) * config->nphi;
  return reals * sizeof(double) + vertex_memory(config) + convolution_memory(steps);
}
