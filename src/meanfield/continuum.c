/* Σ depends on |q| alone. The integral is taken over p = q - k in polar coordinates, by
 * Gauss-Legendre rules in the angle and on panels of |p|. That gives Σ = K (ω - Σ)^-1 with a
 * positive matrix K, first solved on the nodes and then evaluated at the q that are stored. */
#include "meanfield/continuum.h"

#include "base/error.h"

#include <complex.h>
#include <math.h>
#include <petscdt.h>

enum {
  ORDER = 6,         /* nodes in a panel */
  REACH = 8,         /* panels up to the largest k */
  GRADED = 3,        /* halvings of the first panel, for the diffusion pole */
  SOLVED_PANELS = 48 /* after those, Σ is taken as constant */
};
enum {
  UNKNOWNS = (SOLVED_PANELS + GRADED) * ORDER,
  NODES = UNKNOWNS + REACH * ORDER,
  ANGLES = 128,
  MAX_ITERATIONS = 1000000
};
#define RESIDUAL 1e-10
#define SMALLEST_FORM_FACTOR 1e-7 /* its square is far below the residual */

/* Σ(q) = Σ_j weight_j Π(p_j), for first ≤ j < end. */
typedef struct {
  int first, end;
  double weight[UNKNOWNS];
} Row;

typedef struct {
  double g, s, k_max; /* F_k² = exp(-s k²/2) up to k_max */
  double p[NODES], dp[NODES], angle[ANGLES], dangle[ANGLES];
  Row nodes[UNKNOWNS], stored[CONTINUUM_QS];
} Equation;

static PetscErrorCode place_nodes(Equation *e) {
  const double width = e->k_max / REACH;
  double start = 0;
  for (int panel = 0; panel < NODES / ORDER; panel++) {
    const double end = panel < GRADED ? ldexp(width, panel - GRADED) : width * (panel - GRADED + 1);
    PetscCall(
        PetscDTGaussQuadrature(ORDER, start, end, e->p + panel * ORDER, e->dp + panel * ORDER));
    start = end;
  }
  PetscCall(PetscDTGaussQuadrature(ANGLES, 0, 1, e->angle, e->dangle));
  return PETSC_SUCCESS;
}

/* ∫ dθ/2π F_k² sin²(q∧p/2), where k² = (q - p)² + 4qp sin²(θ/2) ≤ k_max². */
static double angular_mean(const Equation *e, double q, double p) {
  const double gap = (q - p) * (q - p);
  const double widest = 2 * asin(fmin(1, sqrt((e->k_max * e->k_max - gap) / (4 * q * p))));
  double sum = 0;
  for (int a = 0; a < ANGLES; a++) {
    const double half = widest * e->angle[a] / 2, sine = sin(half), cosine = cos(half);
    const double vertex = sin(q * p * sine * cosine);
    sum += e->dangle[a] * exp(-e->s * (gap + 4 * q * p * sine * sine) / 2) * vertex * vertex;
  }
  return sum * widest / M_PI;
}

/* Returns the sum of the weights, which is M(q, t = 0). */
static double fill_row(const Equation *e, double q, Row *row) {
  double total = 0;
  *row = (Row){.first = UNKNOWNS};
  for (int j = 0; j < NODES && q > 0; j++) {
    if (fabs(q - e->p[j]) >= e->k_max) continue;
    const int column = PetscMin(j, UNKNOWNS - 1);
    const double weight = 4 * e->g * e->p[j] * e->dp[j] * angular_mean(e, q, e->p[j]);
    row->weight[column] += weight;
    row->first = PetscMin(row->first, column);
    row->end = column + 1;
    total += weight;
  }
  return total;
}

static double complex apply_row(const Row *row, const double complex *pi) {
  double complex sum = 0;
  for (int j = row->first; j < row->end; j++) sum += row->weight[j] * pi[j];
  return sum;
}

/* Plain iteration oscillates inside the spectrum. The mean of old and new converges, and keeps
 * Im Σ < 0, which selects the retarded solution without a finite δ. */
static PetscErrorCode iterate(const Equation *e, double omega, double complex *sigma,
                              double complex *pi) {
  for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    bool converged = true;
    for (int i = 0; i < UNKNOWNS; i++) pi[i] = 1 / (omega - sigma[i]);
    for (int i = 0; i < UNKNOWNS; i++) {
      const double complex change = apply_row(&e->nodes[i], pi) - sigma[i];
      converged = converged && cabs(change) <= RESIDUAL * cabs(sigma[i]);
      sigma[i] += change / 2;
    }
    if (converged) return PETSC_SUCCESS;
  }
  SETERRQ(PETSC_COMM_SELF, ERR_FAILED, "the continuum equation did not converge at ω = %g", omega);
}

/* The limit of iΣ(q,0)/q², in which sin²(q∧p/2) averages to q²p²/8. */
static double diffusion_constant(const Equation *e, const double complex *pi) {
  double sum = 0;
  for (int j = 0; e->p[j] < e->k_max; j++)
    sum -= e->dp[j] * pow(e->p[j], 3) * exp(-e->s * e->p[j] * e->p[j] / 2) * cimag(pi[j]);
  return e->g * sum / 2;
}

static PetscErrorCode solve(Equation *e, Continuum *c) {
  double moment[UNKNOWNS], last_moment = 0;
  PetscCall(place_nodes(e));
  for (int i = 0; i < UNKNOWNS; i++) moment[i] = fill_row(e, e->p[i], &e->nodes[i]);
  const double q_max = fmin(8 / sqrt(e->s), 2 * e->k_max);
  for (int i = 0; i < CONTINUUM_QS; i++) {
    c->q[i] = q_max * i / (CONTINUUM_QS - 1);
    last_moment = fill_row(e, c->q[i], &e->stored[i]);
  }
  for (int w = 0; w < CONTINUUM_OMEGAS; w++) {
    /* The edge, 2√M, where convergence is slow, falls between two points. */
    const double omega = c->omega[w] = 3 * sqrt(last_moment) * w / (CONTINUUM_OMEGAS - 1);
    double complex sigma[UNKNOWNS], pi[UNKNOWNS];
    for (int i = 0; i < UNKNOWNS; i++) sigma[i] = -I * sqrt(moment[i]);
    PetscCall(iterate(e, omega, sigma, pi));
    if (w == 0) c->d0 = diffusion_constant(e, pi);
    for (int i = 0; i < CONTINUUM_QS; i++) {
      const double complex value = apply_row(&e->stored[i], pi);
      c->sigma_real[i][w] = creal(value);
      c->sigma_imag[i][w] = cimag(value);
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode continuum_solve(const Config *config, Continuum *continuum) {
  Equation *e;
  PetscCall(PetscNew(&e));
  e->g = config->weights[0];
  e->s = 1 + config->correlation_length * config->correlation_length;
  e->k_max = sqrt(-4 * log(fmax(config->cutoff, SMALLEST_FORM_FACTOR)) / e->s);
  const PetscErrorCode code = solve(e, continuum);
  PetscCall(PetscFree(e));
  return code;
}
