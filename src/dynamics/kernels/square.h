/* Transposing a square of LANES vectors, by perfect shuffles. */
#pragma once

#include "variant.h"

/* AVX2 shuffles cheaply only within each half of a register. So there a register is loaded with
 * halves of two rows, and two squares of half the size are transposed side by side. */
#ifdef KERNEL_AVX2
#include <immintrin.h>
#define SIDE (LANES / 2)
#else
#define SIDE LANES
#endif

#if SIDE < LANES && LANES == 4
#define LOW_HALVES 0, 4, 2, 6
#define HIGH_HALVES 1, 5, 3, 7
#elif SIDE < LANES
#define LOW_HALVES 0, 8, 1, 9, 4, 12, 5, 13
#define HIGH_HALVES 2, 10, 3, 11, 6, 14, 7, 15
#elif LANES == 2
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

ALWAYS_INLINE Vector load_side(const real *from, size_t stride) {
#ifdef KERNEL_AVX2
  const __m256 low = _mm256_castps128_ps256(_mm_loadu_ps((const float *)from));
  return (Vector)_mm256_insertf128_ps(low, _mm_loadu_ps((const float *)(from + SIDE * stride)), 1);
#else
  (void)stride;
  return *(const Vector *)from;
#endif
}

ALWAYS_INLINE void load_transposed(const real *from, size_t stride, Vector square[LANES]) {
  UNROLL for (int first = 0; first < LANES; first += SIDE) {
    Vector *part = square + first;
    UNROLL for (int i = 0; i < SIDE; i++) part[i] = load_side(from + i * stride + first, stride);
    UNROLL for (int pass = 1; pass < SIDE; pass *= 2) {
      Vector next[SIDE];
      UNROLL for (int i = 0; i < SIDE / 2; i++) {
        next[2 * i] = INTERLEAVE(part[i], part[i + SIDE / 2], LOW_HALVES);
        next[2 * i + 1] = INTERLEAVE(part[i], part[i + SIDE / 2], HIGH_HALVES);
      }
      UNROLL for (int i = 0; i < SIDE; i++) part[i] = next[i];
    }
  }
}
