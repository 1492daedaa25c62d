/* Copies between panels and a row-major matrix whose rows are `stride` apart. */
#pragma once

#include "variant.h"

#if LANES == 2
#define LOW_HALVES 0, 2
#define HIGH_HALVES 1, 3
#elif LANES == 4
#define LOW_HALVES 0, 4, 1, 5
#define HIGH_HALVES 2, 6, 3, 7
#elif LANES == 8
#define LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#else
#define LOW_HALVES 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_HALVES 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#endif

#ifdef __clang__
#define INTERLEAVE(a, b, halves) __builtin_shufflevector(a, b, halves)
#else
typedef Lane Lanes __attribute__((vector_size(VECTOR_BYTES)));
#define INTERLEAVE(a, b, halves) __builtin_shuffle(a, b, (Lanes){halves})
#endif

/* A square of LANES vectors is transposed by log2(LANES) perfect shuffles. */
ALWAYS_INLINE void load_transposed(const real *from, size_t stride, Vector square[LANES]) {
  UNROLL for (int i = 0; i < LANES; i++) square[i] = *(const Vector *)(from + i * stride);
  UNROLL for (int pass = 1; pass < LANES; pass *= 2) {
    Vector next[LANES];
    UNROLL for (int i = 0; i < LANES / 2; i++) {
      next[2 * i] = INTERLEAVE(square[i], square[i + LANES / 2], LOW_HALVES);
      next[2 * i + 1] = INTERLEAVE(square[i], square[i + LANES / 2], HIGH_HALVES);
    }
    UNROLL for (int i = 0; i < LANES; i++) square[i] = next[i];
  }
}

/* Part of a row-major matrix. */
typedef struct {
  int rows, columns;
} Extent;
typedef struct {
  const real *at;
  size_t stride;
} From;
typedef struct {
  real *at;
  size_t stride;
} To;

/* to = from, or to += alpha · from */
#define MOVE(to, from) (add ? (void)((to) += alpha * (from)) : (void)((to) = (from)))

ALWAYS_INLINE void move_block(bool add, real alpha, Extent extent, From from, To to) {
  for (int row = 0; row < extent.rows; row++, from.at += from.stride, to.at += to.stride) {
    int i = 0;
    for (; i + LANES <= extent.columns; i += LANES)
      MOVE(*(Vector *)(to.at + i), *(const Vector *)(from.at + i));
    for (; i < extent.columns; i++) MOVE(to.at[i], from.at[i]);
  }
}

/* The extent is that of `from`. */
ALWAYS_INLINE void move_transposed(bool add, real alpha, Extent extent, From from, To to) {
  const int square_rows = extent.rows / LANES * LANES,
            square_columns = extent.columns / LANES * LANES;
  for (int row = 0; row < square_rows; row += LANES)
    for (int column = 0; column < square_columns; column += LANES) {
      Vector square[LANES];
      load_transposed(from.at + row * from.stride + column, from.stride, square);
      UNROLL for (int i = 0; i < LANES; i++) {
        MOVE(*(Vector *)(to.at + (column + i) * to.stride + row), square[i]);
      }
    }
  for (int row = 0; row < extent.rows; row++)
    for (int column = row < square_rows ? square_columns : 0; column < extent.columns; column++)
      MOVE(to.at[column * to.stride + row], from.at[row * from.stride + column]);
}

/* to += alpha · from */
ALWAYS_INLINE void add_block(real alpha, Extent extent, From from, To to) {
  move_block(true, alpha, extent, from, to);
}

ALWAYS_INLINE void add_transposed(real alpha, Extent extent, From from, To to) {
  move_transposed(true, alpha, extent, from, to);
}

/* Fills `rows` rows of a panel from the rows first, first + 1, ... mod nphi of `matrix`, or of its
 * transpose. `matrix` points at the panel's first column (or row). */
static inline void panel_gather(bool transposed, const real *matrix, size_t stride, int nphi,
                                int first, int rows, int columns, real *panel) {
  for (int from = (first + nphi) % nphi; rows > 0; from = 0) {
    const int run = PetscMin(rows, nphi - from);
    if (transposed)
      move_transposed(false, 1, (Extent){columns, run}, (From){matrix + from, stride},
                      (To){panel, PANEL});
    else
      move_block(false, 1, (Extent){run, columns}, (From){matrix + from * stride, stride},
                 (To){panel, PANEL});
    panel += (size_t)run * PANEL;
    rows -= run;
  }
}
