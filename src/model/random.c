#include "model/random.h"

#include <Random123/philox.h>
#include <math.h>

void random_bits(uint64_t key, const uint32_t counter[4], uint32_t bits[4]) {
  const philox4x32_ctr_t in = {{counter[0], counter[1], counter[2], counter[3]}};
  const philox4x32_key_t words = {{(uint32_t)key, (uint32_t)(key >> 32)}};
  const philox4x32_ctr_t out = philox4x32_R(10, in, words);
  for (int w = 0; w < 4; w++) bits[w] = out.v[w];
}

static uint32_t halves(int high, int low) {
  return (uint32_t)(uint16_t)high << 16 | (uint16_t)low;
}

/* Strictly between 0 and 1, from the top 52 bits. */
static double uniform(uint32_t high, uint32_t low) {
  return ((double)(((uint64_t)high << 32 | low) >> 12) + 0.5) * 0x1p-52;
}

double complex random_gaussian(uint64_t seed, int64_t index, int i, int j, int nx, int ny) {
  const uint32_t counter[4] = {(uint32_t)index, (uint32_t)((uint64_t)index >> 32), halves(i, j),
                               halves(nx, ny)};
  uint32_t bits[4];
  random_bits(seed, counter, bits);
  const double modulus = sqrt(-log(uniform(bits[0], bits[1])));
  const double phase = 2 * M_PI * uniform(bits[2], bits[3]);
  return modulus * cos(phase) + modulus * sin(phase) * I;
}
