/* From the density across the torus to τ_{n,0} and x2. Arrays over n ascend from -⌊Nφ/2⌋. */
#pragma once

#include "base/compat.h"

#include <complex.h>

typedef struct Observables Observables;

PetscErrorCode observables_create(int nphi, Observables **observables);
PetscErrorCode observables_destroy(Observables **observables);

/* τ_{n,0} = Σ_k ρ_kk exp(2πi nk/Nφ) */
void observables_tau(Observables *observables, const double complex *density, double *tau_real,
                     double *tau_imag);

/* x2 = πNφ τ_0/6 + (Nφ/π) Σ_{n≥1} (-1)^n exp(-πn²/2Nφ) Re(τ_n + τ_-n)/n². The computed τ_0 stands
 * for the exact 1, or a drift of the trace would enter multiplied by Nφ. */
double observables_x2(const Observables *observables, const double *tau_real);
