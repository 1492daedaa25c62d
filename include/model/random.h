/* Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11). */
#pragma once

#include <complex.h>
#include <stdint.h>

void random_bits(uint64_t key, const uint32_t counter[4], uint32_t bits[4]);

/* A complex Gaussian of zero mean and <|g|²> = 1, for the flavours (i, j) and the mode (nx, ny). */
double complex random_gaussian(uint64_t seed, int64_t index, int i, int j, int nx, int ny);
