/* -iH at N = 1, on several wave functions side by side:
 *
 *     d(Im ψ + i Re ψ)/dt = (J + iR)(Im ψ + i Re ψ). */
#include "band.h"
#include "base/buffer.h"
#include "panel.h"

typedef struct {
  Operator base;
  BandLayout layout;
  int columns;
  size_t panel_size;
  real *band;
  real *panels; /* P, Q, U, V, and the product's scratch */
} Schrodinger;

enum { PANEL_COUNT = 4 + BAND_SCRATCH };

static Schrodinger plan(const OperatorShape *shape) {
  const size_t size = (size_t)2 * shape->config->nphi * shape->columns;
  Schrodinger op = {
      .base = {&VARIANT(schrodinger), &VARIANT(kernel), .size = size, .probe_size = size},
      .layout = band_layout(shape->config->nphi, shape->bandwidth),
      .columns = shape->columns};
  op.panel_size = band_panel_size(&op.layout);
  return op;
}

static double memory(const OperatorShape *shape) {
  const Schrodinger op = plan(shape);
  return (double)(op.layout.size + PANEL_COUNT * op.panel_size) * sizeof(real);
}

static PetscErrorCode create(const OperatorShape *shape, Operator **made) {
  Schrodinger *op;
  PetscCall(PetscNew(&op));
  *op = plan(shape);
  *made = &op->base;
  PetscCall(buffer_create(op->layout.size * sizeof(real), &op->band));
  return buffer_create(PANEL_COUNT * op->panel_size * sizeof(real), &op->panels);
}

static PetscErrorCode destroy(Operator **made) {
  free(((Schrodinger *)*made)->band);
  free(((Schrodinger *)*made)->panels);
  return PetscFree(*made);
}

static void load(Operator *base, const Hamiltonian *h) {
  Schrodinger *op = (Schrodinger *)base;
  band_pack(&op->layout, h, 0, 0, op->band);
}

static void apply(Operator *base, double alpha, const void *x, void *y) {
  Schrodinger *op = (Schrodinger *)base;
  const unsigned mode = denormals_off();
  const int nphi = op->layout.nphi;
  const size_t stride = op->columns, imaginary = base->size / 2, size = op->panel_size;
  const Panels in = {op->panels, op->panels + size};
  const Panels out = {op->panels + 2 * size, op->panels + 3 * size};
  for (int row = 0; row < nphi; row += BLOCK_ROWS)
    for (int at = 0; at < op->columns; at += PANEL) {
      const int rows = PetscMin(BLOCK_ROWS, nphi - row),
                columns = PetscMin(PANEL, op->columns - at);
      const Window window = band_window(&op->layout, row, rows);
      const real *from = (const real *)x + at;
      panel_gather(false, from + imaginary, stride, nphi, window.first, window.count, columns,
                   in.re);
      panel_gather(false, from, stride, nphi, window.first, window.count, columns, in.im);
      band_product(&op->layout, op->band, (Patch){row, rows, columns, window}, 1, &in, &out,
                   op->panels + 4 * size);
      real *to = (real *)y + row * stride + at;
      const Extent extent = {rows, columns};
      add_block((real)alpha, extent, (From){out.re, PANEL}, (To){to + imaginary, stride});
      add_block((real)alpha, extent, (From){out.im, PANEL}, (To){to, stride});
    }
  denormals_restore(mode);
}

const OperatorType VARIANT(schrodinger) = {create, destroy, load, apply, VARIANT(probe_all),
                                           memory};
