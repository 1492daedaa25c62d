#include "band.h"

#include "tile.h"

BandLayout band_layout(int nphi, int bandwidth) {
  BandLayout layout = {nphi, bandwidth, .width = PetscMax(2 * bandwidth + 1, TILE_ROWS)};
  layout.tile_size = (size_t)(layout.width + TILE_ROWS - 1) * TILE_ROWS;
  layout.plane_size = layout.tile_size * (round_up(nphi, TILE_ROWS) / TILE_ROWS);
  layout.size = 3 * layout.plane_size;
  return layout;
}

void band_pack(const BandLayout *layout, const Hamiltonian *h, int a, int b, real *packed) {
  for (int first = 0; first < layout->nphi; first += TILE_ROWS, packed += layout->tile_size) {
    const int rows = PetscMin(TILE_ROWS, layout->nphi - first);
    for (int d = -layout->bandwidth; d <= layout->bandwidth; d++)
      for (int row = 0; row < rows; row++) {
        const double complex entry = hamiltonian_entry(h, a, b, first + row, d);
        real *at = packed + (size_t)(row + d + layout->bandwidth) * TILE_ROWS + row;
        at[0] = (real)cimag(entry);
        at[layout->plane_size] = -(real)(creal(entry) + cimag(entry));
        at[2 * layout->plane_size] = (real)(creal(entry) - cimag(entry));
      }
  }
}

/* One plane at a time, so that the rows of its panel stay in the first-level cache. */
static void plane_product(const BandLayout *layout, const real *plane, Patch patch, const real *in,
                          const real *start, real *out, real *also) {
  plane += patch.first_row / TILE_ROWS * layout->tile_size;
  for (int row = 0; row < patch.rows; row += TILE_ROWS, plane += layout->tile_size) {
    const size_t at = (size_t)row * PANEL;
    tile_product(layout->width, patch.columns, plane, in + at, start ? start + at : NULL, out + at,
                 also ? also + at : NULL);
  }
}

/* P + Q of the one input; or, of two, their sums P, Q and P + Q. */
ALWAYS_INLINE void add_inputs(int count, int vectors, size_t size, const Panels in[], Panels both,
                              real *sum) {
  const real *p0 = in[0].re, *q0 = in[0].im, *p1 = in[count - 1].re, *q1 = in[count - 1].im;
  for (size_t row = 0; row < size; row += PANEL) {
    UNROLL_FEW for (int v = 0; v < vectors; v++) {
      const size_t i = row + v * LANES;
      Vector re = *(const Vector *)(p0 + i), im = *(const Vector *)(q0 + i);
      if (count == 2) {
        *(Vector *)(both.re + i) = re += *(const Vector *)(p1 + i);
        *(Vector *)(both.im + i) = im += *(const Vector *)(q1 + i);
      }
      *(Vector *)(sum + i) = re + im;
    }
  }
}

void band_product(const BandLayout *layout, const real *packed, Patch patch, int count,
                  const Panels in[], const Panels out[], real *scratch) {
  const size_t size = (size_t)band_input_rows(layout, patch.rows) * PANEL;
  real *sum = scratch, *k = scratch + size;
  const Panels input = count == 2 ? (Panels){scratch + 2 * size, scratch + 3 * size} : in[0];
#ifdef KERNEL_BLAS
  const int vectors = round_up(patch.columns, LANES) / LANES;
#else
  const int vectors = TILE_VECTORS; /* columns out of use cost less than a loop would */
#endif
  if (count == 2)
    add_inputs(2, vectors, size, in, input, sum);
  else
    add_inputs(1, vectors, size, in, input, sum);
  const Panels also = count == 2 ? out[1] : (Panels){0};
  plane_product(layout, packed, patch, sum, NULL, k, NULL);
  plane_product(layout, packed + layout->plane_size, patch, input.im, k, out[0].re, also.re);
  plane_product(layout, packed + 2 * layout->plane_size, patch, input.re, k, out[0].im, also.im);
}
