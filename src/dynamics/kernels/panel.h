/* Copies between panels and a row-major matrix whose rows are `stride` apart. */
#pragma once

#include "square.h"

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

ALWAYS_INLINE void move_rows(bool add, real alpha, Extent extent, From from, To to) {
  for (int row = 0; row < extent.rows; row++, from.at += from.stride, to.at += to.stride) {
    int i = 0;
    UNROLL_FEW for (; i + LANES <= extent.columns; i += LANES) {
      MOVE(*(Vector *)(to.at + i), *(const Vector *)(from.at + i));
    }
    for (; i < extent.columns; i++) MOVE(to.at[i], from.at[i]);
  }
}

/* Rows are a few vectors long, so the usual widths are made constants, which leave no inner loop.
 */
ALWAYS_INLINE void move_block(bool add, real alpha, Extent extent, From from, To to) {
  if (extent.columns == PANEL)
    move_rows(add, alpha, (Extent){extent.rows, PANEL}, from, to);
  else if (extent.columns == PANEL - LANES)
    move_rows(add, alpha, (Extent){extent.rows, PANEL - LANES}, from, to);
  else
    move_rows(add, alpha, extent, from, to);
}

/* The extent is that of `from`. */
ALWAYS_INLINE void move_transposed(bool add, real alpha, Extent extent, From from, To to) {
  /* A copy ends with a square that overlaps the one before, where a sum goes on entry by entry. */
  const bool overlap = !add && extent.rows >= LANES && extent.columns >= LANES;
  const int square_rows = overlap ? extent.rows : extent.rows / LANES * LANES;
  const int square_columns = overlap ? extent.columns : extent.columns / LANES * LANES;
  for (int next_row = 0; next_row < square_rows; next_row += LANES)
    for (int next_column = 0; next_column < square_columns; next_column += LANES) {
      const int row = PetscMin(next_row, square_rows - LANES),
                column = PetscMin(next_column, square_columns - LANES);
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
