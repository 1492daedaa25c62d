/* The product of one Hermitian band H = R + iJ with a panel, a strip of PANEL columns:
 *
 *     U + iV = (J + iR)(P + iQ),   from three real products:
 *     K = J (P + Q),   U = K - (R + J) Q,   V = K + (R - J) P. */
#pragma once

#include "variant.h"

#define band_layout VARIANT(band_layout)
#define band_pack VARIANT(band_pack)
#define band_product VARIANT(band_product)

/* A packed band is the planes J, -(R + J) and R - J, each as [tile][column][row of the tile]. */
typedef struct {
  int nphi, bandwidth;
  int width; /* entries of a row */
  size_t tile_size, plane_size, size;
} BandLayout;

BandLayout band_layout(int nphi, int bandwidth);

/* The input rows that `rows` rows of output need. They start `bandwidth` rows earlier. */
static inline int band_input_rows(const BandLayout *layout, int rows) {
  return round_up(rows, TILE_ROWS) + layout->width - 1;
}

/* Writes H^ab, and leaves the padding as it is: zero. */
void band_pack(const BandLayout *layout, const Hamiltonian *h, int a, int b, real *packed);

/* Rows of output at a time: a multiple of every TILE_ROWS and LANES. */
enum { BLOCK_ROWS = 240 };

/* Two panels: P and Q, or U and V. */
typedef struct {
  real *re, *im;
} Panels;

typedef struct {
  int first_row, rows; /* of the output; first_row is a multiple of TILE_ROWS */
  int columns;         /* in use, of PANEL */
} Patch;

/* With count = 1, out[0] = H in[0]. With count = 2, H (in[0] + in[1]) is added to both out[0] and
 * out[1]. scratch holds BAND_SCRATCH input panels. */
enum { BAND_SCRATCH = 4 };
void band_product(const BandLayout *layout, const real *packed, Patch patch, int count,
                  const Panels in[], const Panels out[], real *scratch);
