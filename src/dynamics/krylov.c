#include "krylov.h"

#include <math.h>

void krylov_clear(Krylov *krylov) {
  krylov->count = 0, krylov->complete = false, krylov->largest = 0;
}

PetscErrorCode krylov_destroy(Krylov *krylov) {
  PetscCall(PetscFree(krylov->values));
  PetscCall(PetscFree(krylov->below));
  PetscCall(PetscFree(krylov->above));
  return PetscFree(krylov->c);
}

static PetscErrorCode make_room(Krylov *krylov, int count) {
  if (count <= krylov->room) return PETSC_SUCCESS;
  krylov->room = count + 64;
  const size_t bytes = krylov->room * sizeof(double);
  PetscCall(PetscRealloc(krylov->width * bytes, &krylov->values));
  PetscCall(PetscRealloc(bytes, &krylov->below));
  PetscCall(PetscRealloc(bytes, &krylov->above));
  return PetscRealloc(3 * bytes, &krylov->c);
}

/* As BVGetBufferVec's manual page says, column j + 1 of the buffer is column j of this restart's
 * Hessenberg matrix. Its last entry links it to the next restart, and nothing links back. */
PetscErrorCode krylov_extend(Krylov *krylov, MFN mfn, Probe *probe, void *context) {
  BV basis;
  Vec buffer, v;
  PetscInt size, columns, entries;
  const PetscScalar *hessenberg;
  PetscCall(MFNGetBV(mfn, &basis));
  PetscCall(MFNGetDimensions(mfn, &size));
  PetscCall(BVGetSizes(basis, NULL, NULL, &columns));
  PetscCall(BVGetBufferVec(basis, &buffer));
  PetscCall(VecGetSize(buffer, &entries));
  if (columns <= size || entries < columns * columns) return PETSC_SUCCESS;
  PetscCall(make_room(krylov, krylov->count + (int)size));
  PetscCall(VecGetArrayRead(buffer, &hessenberg));
  for (PetscInt j = 0; j < size && !krylov->complete; j++) {
    const int at = krylov->count++;
    const double *column = hessenberg + (j + 1) * columns;
    krylov->below[at] = column[j + 1];
    krylov->above[at] = j > 0 ? column[j - 1] : 0;
    krylov->largest = fmax(krylov->largest, fmax(fabs(krylov->below[at]), fabs(krylov->above[at])));
    krylov->complete = krylov->below[at] == 0;
    PetscCall(BVGetColumn(basis, j, &v));
    PetscCall(probe(context, v, krylov->values + (size_t)at * krylov->width));
    PetscCall(BVRestoreColumn(basis, j, &v));
  }
  return VecRestoreArrayRead(buffer, &hessenberg);
}

void krylov_rewind(Krylov *krylov, double norm) {
  memset(krylov->c, 0, krylov->count * sizeof *krylov->c);
  krylov->c[0] = norm;
  krylov->once = krylov->twice = 0;
}

/* By Taylor's series, for which ‖hT‖ must be small. */
static void short_step(Krylov *krylov, double h) {
  const int n = krylov->count, width = krylov->width;
  double *c = krylov->c, *term = c + n, *next = term + n;
  memcpy(term, c, n * sizeof *c);
  krylov->twice += h * krylov->once;
  double bound = 1; /* on the term, relative to c */
  for (int k = 1; bound > 1e-17; k++) {
    double probed = 0;
    for (int j = 0; j < n; j++) {
      probed += krylov->values[(size_t)j * width + width - 1] * term[j];
      next[j] = h / k *
                ((j > 0 ? krylov->below[j - 1] * term[j - 1] : 0) +
                 (j + 1 < n ? krylov->above[j + 1] * term[j + 1] : 0));
      c[j] += next[j];
    }
    krylov->once += h / k * probed;
    krylov->twice += h / k * h / (k + 1) * probed;
    bound *= 2 * krylov->largest * h / k;
    double *const spent = term;
    term = next, next = spent;
  }
}

void krylov_advance(Krylov *krylov, double time, double *values) {
  const int steps = 1 + (int)(krylov->largest * time);
  for (int step = 0; step < steps; step++) short_step(krylov, time / steps);
  memset(values, 0, krylov->width * sizeof *values);
  for (int j = 0; j < krylov->count; j++) {
    const double c = krylov->c[j], *own = krylov->values + (size_t)j * krylov->width;
    for (int i = 0; i < krylov->width; i++) values[i] += c * own[i];
  }
}
