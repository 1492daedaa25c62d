#include "model/random.h"

#include <Random123/philox.h>
#include <math.h>

/* Inlined below, where the rounds of several modes can then overlap. */
__attribute__((always_inline)) inline void random_bits(uint64_t key, const uint32_t counter[4],
                                                       uint32_t bits[4]) {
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

/* Box and Muller's method, a step at a time for all the modes, so that none waits for another. */
void random_gaussians(uint64_t seed, int64_t index, int i, int j, int count, const Mode *modes,
                      double complex *g) {
  uint32_t bits[RANDOM_BATCH][4];
  double modulus[RANDOM_BATCH], cosine[RANDOM_BATCH], sine[RANDOM_BATCH];
  for (int m = 0; m < count; m++) {
    const uint32_t counter[4] = {(uint32_t)index, (uint32_t)((uint64_t)index >> 32), halves(i, j),
                                 halves(modes[m].nx, modes[m].ny)};
    random_bits(seed, counter, bits[m]);
  }
  for (int m = 0; m < count; m++) modulus[m] = sqrt(-log(uniform(bits[m][0], bits[m][1])));
  for (int m = 0; m < count; m++) {
    const double phase = 2 * M_PI * uniform(bits[m][2], bits[m][3]);
    cosine[m] = cos(phase), sine[m] = sin(phase);
  }
  for (int m = 0; m < count; m++) g[m] = modulus[m] * cosine[m] + modulus[m] * sine[m] * I;
}
