#include "start.h"

double start_write(const Config *config, const Hamiltonian *h, const State *state) {
  const MeasureType *measure = measure_type(config);
  double norm2 = 0;
  for (int c = 0; c < h->components; c++)
    for (int k = 0; k < h->nphi; k++)
      for (int d = 0; d <= h->bandwidth; d++) {
        const double complex rho = measure->start(h, c, k, d);
        if (rho == 0) continue;
        const int l = k + d - (k + d < h->nphi ? 0 : h->nphi);
        state_set(state, c, k, l, creal(rho) + cimag(rho));
        state_set(state, c, l, k, creal(rho) - cimag(rho));
        norm2 += (d ? 2 : 1) * (creal(rho) * creal(rho) + cimag(rho) * cimag(rho));
      }
  return norm2;
}
