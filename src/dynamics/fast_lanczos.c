/* method = fast for an autocorrelation: the banded product and the Lanczos recursion (Haydock,
 * Heine and Kelly, J. Phys. C 5, 2845 (1972)). For an antisymmetric A it is
 *
 *     β_k x_k+1 = A x_k + β_k-1 x_k-1,
 *
 * and m products fix 2m moments, with no bound on the spectrum. Lost orthogonality does no harm to
 * a function of A (Druskin and Knizhnerman, USSR Comput. Math. Math. Phys. 31, 20 (1991)).
 *
 * The vectors are kept unnormalized, so that a step is one product and one pass of dot products. */
#include "fast.h"

#include "audit.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/events.h"
#include "chain.h"
#include "config/times.h"
#include "operator.h"
#include "start.h"

#include <math.h>

/* A multiple of one x_k. */
typedef struct {
  void *data;
  double norm;
  double *traces; /* [component] */
} Term;

typedef struct {
  const Config *config;
  Operator *op;
  Term now, before;
  double overlap; /* of those two */
  double *diagonals;
  Chain chain;
} Lanczos;

static OperatorShape shape_of(const Config *config) {
  return (OperatorShape){config, torus_bandwidth(config), 1};
}

static size_t state_bytes(const Operator *op) {
  return op->size * op->kernel->real_size;
}

static PetscErrorCode create(MPI_Comm comm, const Config *config, void **self) {
  (void)comm;
  Lanczos *l;
  const Kernel *kernel;
  const OperatorShape shape = shape_of(config);
  const int components = ensemble_components(config);
  PetscCall(PetscNew(&l));
  *self = l;
  l->config = config;
  PetscCall(kernel_select(config->precision, &kernel));
  PetscCall(kernel->liouvillian->create(&shape, &l->op));
  PetscCall(buffer_create(state_bytes(l->op), &l->now.data));
  PetscCall(buffer_create(state_bytes(l->op), &l->before.data));
  PetscCall(PetscMalloc1(components, &l->now.traces));
  PetscCall(PetscMalloc1(components, &l->before.traces));
  return PetscMalloc1(l->op->probe_size, &l->diagonals);
}

static PetscErrorCode destroy(void *self) {
  Lanczos *l = self;
  free(l->now.data);
  free(l->before.data);
  PetscCall(PetscFree(l->now.traces));
  PetscCall(PetscFree(l->before.traces));
  PetscCall(PetscFree(l->diagonals));
  PetscCall(chain_destroy(&l->chain));
  PetscCall(l->op->type->destroy(&l->op));
  return PetscFree(l);
}

static double memory(const Config *config) {
  const OperatorShape shape = shape_of(config);
  const Kernel *kernel = kernel_fastest(config->precision);
  return kernel->liouvillian->memory(&shape) + 2 * ensemble_order(config) * kernel->real_size +
         4 * TYPICAL_RADIUS * config->t_max * sizeof(double);
}

static State view(const Lanczos *l, const Term *term) {
  State state = state_in_blocks(l->config);
  state.data = term->data;
  return state;
}

/* Takes a term's traces anew, and gives their largest change. */
static double retrace(Lanczos *l, Term *term) {
  double change = 0;
  l->op->type->probe(l->op, term->data, l->diagonals);
  for (int a = 0; a < ensemble_components(l->config); a++) {
    const double trace = diagonals_trace(l->config, l->diagonals, a);
    drift_note(&change, trace - term->traces[a]);
    term->traces[a] = trace;
  }
  return change;
}

/* Near an exhausted Krylov space the norms swing far enough to overflow a float. */
static void keep_in_range(Lanczos *l, Term *term) {
  if (term->norm == 0 || (term->norm > 1e-3 && term->norm < 1e3)) return;
  const double factor = exp2(-logb(term->norm));
  l->op->kernel->scale(l->op->size, factor, term->data);
  term->norm *= factor;
  l->overlap *= factor;
  retrace(l, term);
}

static void begin(Lanczos *l, const Hamiltonian *h, Trajectory *trajectory) {
  const size_t traces = ensemble_components(l->config) * sizeof(double);
  memset(l->now.data, 0, state_bytes(l->op));
  memset(l->before.data, 0, state_bytes(l->op));
  memset(l->now.traces, 0, traces);
  memset(l->before.traces, 0, traces);
  const State start = view(l, &l->now);
  trajectory->start_norm2 = start_write(l->config, h, &start);
  l->now.norm = sqrt(trajectory->start_norm2);
  l->overlap = 0;
  retrace(l, &l->now);
  keep_in_range(l, &l->now);
  chain_clear(&l->chain);
}

/* No state is summed, so the drifts are rates: Tr Ax and <x, Ax> of each x_k, which must vanish. */
static PetscErrorCode step(Lanczos *l, Trajectory *trajectory) {
  Chain *chain = &l->chain;
  const Term x = l->now;
  Term next = l->before;
  const double unit = chain->links ? next.norm / chain->beta[chain->links - 1] : 1;
  l->op->type->apply(l->op, unit / x.norm, x.data, next.data); /* unit · β_k x_k+1 */
  const Dots dots = l->op->kernel->dots(l->op->size, x.data, next.data);
  PetscCheck(isfinite(dots.yy), PETSC_COMM_SELF, ERR_FAILED, "NaN in the Lanczos recurrence");
  drift_note(&trajectory->c0_drift, retrace(l, &next) / unit);
  drift_note(&trajectory->c1_drift, (dots.xy - l->overlap) / (unit * x.norm));
  next.norm = sqrt(dots.yy);
  l->before = x, l->now = next, l->overlap = dots.xy;
  keep_in_range(l, &l->now);
  return chain_extend(chain, next.norm / unit);
}

/* Errors fall faster than exponentially with the links, so what the last link changed at t_max is
 * more than all later ones would. */
static PetscErrorCode has_converged(const Lanczos *l, const ChainMoments *whole, bool *converged) {
  const double t = l->config->t_max, tolerance = tolerance_in_force(l->config);
  ChainMoments shorter;
  double overlap[2], spread[2];
  PetscCall(chain_moments_create(&l->chain, l->chain.links - 1, t, &shorter));
  chain_moments_at(whole, t, &overlap[0], &spread[0]);
  chain_moments_at(&shorter, t, &overlap[1], &spread[1]);
  *converged = fabs(overlap[0] - overlap[1]) <= tolerance &&
               fabs(spread[0] - spread[1]) <= tolerance * spread[0];
  return chain_moments_destroy(&shorter);
}

static PetscErrorCode try_to_finish(const Lanczos *l, Trajectory *trajectory, bool *finished) {
  ChainMoments moments;
  PetscCall(chain_moments_create(&l->chain, l->chain.links, l->config->t_max, &moments));
  PetscCall(has_converged(l, &moments, finished));
  for (int t = 0; *finished && t < times_count(l->config); t++)
    chain_moments_at(&moments, times_at(l->config, t), &trajectory->overlap[t],
                     &trajectory->spread[t]);
  return chain_moments_destroy(&moments);
}

static PetscErrorCode recurse(Lanczos *l, const Hooks *hooks, Trajectory *trajectory) {
  const Chain *chain = &l->chain;
  const double tolerance = tolerance_in_force(l->config);
  for (int next_look = 1, needed = 1;;) {
    PetscCall(trajectory_poll(trajectory, hooks));
    if (trajectory->abandoned) return PETSC_SUCCESS;
    PetscCall(step(l, trajectory));
    if (chain->links == next_look || l->now.norm == 0) {
      bool finished = false;
      needed = chain_links_needed(chain, l->config->t_max, tolerance);
      if (chain->links >= needed) PetscCall(try_to_finish(l, trajectory, &finished));
      if (finished) return PETSC_SUCCESS;
      next_look = chain->links < needed ? PetscMin(2 * chain->links, needed)
                                        : chain->links + 1 + chain->links / 256;
    }
    trajectory->fraction = fmin((double)chain->links / needed, 1);
  }
}

/* One more product, of a term that has spread over the whole state. */
static PetscErrorCode audit(Lanczos *l, const Hamiltonian *h) {
  const State x = view(l, &l->before), rate = view(l, &l->now);
  memset(rate.data, 0, state_bytes(l->op));
  l->op->type->apply(l->op, 1, x.data, rate.data);
  return audit_product(PETSC_COMM_SELF, l->config, h, &x, &rate, l->before.norm);
}

static PetscErrorCode evolve(void *self, const Hamiltonian *h, const Hooks *hooks,
                             Trajectory *trajectory) {
  Lanczos *l = self;
  PetscCall(event_begin(EVENT_ASSEMBLY));
  l->op->type->load(l->op, h);
  begin(l, h, trajectory);
  PetscCall(event_end(EVENT_ASSEMBLY));
  if (trajectory->start_norm2 == 0) return PETSC_SUCCESS;

  PetscCall(event_begin(EVENT_PROPAGATION));
  PetscCall(recurse(l, hooks, trajectory));
  if (!trajectory->abandoned) PetscCall(audit(l, h));
  PetscCall(event_end(EVENT_PROPAGATION));
  return PetscInfo(NULL, "%d products of Lanczos\n", l->chain.links);
}

const Engine engine_fast_lanczos = {
    create, destroy, evolve, memory, liouvillian_operations, .probe_bytes = 500e6};
