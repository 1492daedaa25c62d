/* The innermost product: one tile of a band's plane, times the rows of a panel under it.
 *
 *     result = start + tile · in,   with start = NULL for zero.
 *
 * Without `also` the result is stored in `out`; with it, it is added to both. */
#pragma once

#include "variant.h"

#ifdef KERNEL_BLAS

#include "base/lapack.h"

#ifdef KERNEL_SINGLE
#define GEMM LAPACK_SGEMM
#else
#define GEMM BLASgemm_
#endif

static inline void tile_product(int width, int columns, const real *tile, const real *in,
                                const real *start, real *out, real *also) {
  const PetscBLASInt m = round_up(columns, LANES), n = TILE_ROWS, k = width + TILE_ROWS - 1;
  const PetscBLASInt panel = PANEL;
  const real one = 1, zero = 0;
  real result[TILE_ROWS * PANEL];
  GEMM("N", "T", &m, &n, &k, &one, in, &panel, tile, &n, &zero, start ? result : out, &panel);
  if (!start) return; /* nothing is added to `also` without a start */
  for (int row = 0; row < TILE_ROWS * PANEL; row += PANEL)
    for (int i = row; i < row + m; i += LANES) {
      Vector v = *(Vector *)(result + i) + *(const Vector *)(start + i);
      if (also) {
        *(Vector *)(also + i) += v;
        v += *(Vector *)(out + i);
      }
      *(Vector *)(out + i) = v;
    }
}

#else

/* Adds one column of the tile. `vectors`, `first` and `last` are constants once inlined. */
ALWAYS_INLINE void tile_column(int vectors, int first, int last, const real *column, const real *in,
                               Vector sums[TILE_ROWS][TILE_VECTORS]) {
  enum { PREFETCH_AHEAD = 1024 / sizeof(real) };
  __builtin_prefetch(column + PREFETCH_AHEAD);
  Vector x[TILE_VECTORS];
  UNROLL for (int v = 0; v < vectors; v++) x[v] = ((const Vector *)in)[v];
  UNROLL for (int row = 0; row < TILE_ROWS; row++) {
    if (row < first || row > last) continue;
    UNROLL for (int v = 0; v < vectors; v++) sums[row][v] += column[row] * x[v];
  }
}

ALWAYS_INLINE void tile_in_registers(int vectors, int width, const real *tile, const real *in,
                                     const real *start, real *out, real *also) {
  Vector sums[TILE_ROWS][TILE_VECTORS];
  UNROLL for (int row = 0; row < TILE_ROWS; row++) {
    UNROLL for (int v = 0; v < vectors; v++) {
      sums[row][v] = start ? ((const Vector *)start)[row * TILE_VECTORS + v] : (Vector){0};
    }
  }
  /* The band is a parallelogram: unlike gemm, skip the two empty corners of the tile. */
  UNROLL for (int last = 0; last < TILE_ROWS - 1; last++, tile += TILE_ROWS, in += PANEL) {
    tile_column(vectors, 0, last, tile, in, sums);
  }
  for (int full = TILE_ROWS - 1; full < width; full++, tile += TILE_ROWS, in += PANEL)
    tile_column(vectors, 0, TILE_ROWS - 1, tile, in, sums);
  UNROLL for (int first = 1; first < TILE_ROWS; first++, tile += TILE_ROWS, in += PANEL) {
    tile_column(vectors, first, TILE_ROWS - 1, tile, in, sums);
  }
  UNROLL for (int row = 0; row < TILE_ROWS; row++) {
    UNROLL for (int v = 0; v < vectors; v++) {
      const int at = row * TILE_VECTORS + v;
      if (also) {
        ((Vector *)also)[at] += sums[row][v];
        ((Vector *)out)[at] += sums[row][v];
      } else {
        ((Vector *)out)[at] = sums[row][v];
      }
    }
  }
}

ALWAYS_INLINE void tile_product(int width, int columns, const real *tile, const real *in,
                                const real *start, real *out, real *also) {
  const int vectors = round_up(columns, LANES) / LANES;
  if (vectors == TILE_VECTORS)
    tile_in_registers(TILE_VECTORS, width, tile, in, start, out, also);
  else if (vectors == 1)
    tile_in_registers(1, width, tile, in, start, out, also);
  else if (vectors == 2)
    tile_in_registers(2, width, tile, in, start, out, also);
  else
    tile_in_registers(3, width, tile, in, start, out, also);
}

#endif
