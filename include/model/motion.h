/* The equation of motion, dρ^a/dt = -i Σ_b [H^ab, ρ^b], as a check on whatever claims to apply it.
 * Both sides are taken between one dense vector (Freivalds's test), which costs Nφ² where the
 * product costs Nφ² b, and which no entry escapes. */
#pragma once

#include "model/hamiltonian.h"
#include "model/state.h"

/* Rounding for a true `rate`, and else about the norm of its error. It is linear in the states, so
 * ranks that share them add their parts. */
PetscErrorCode motion_residual(const Hamiltonian *h, const State *state, const State *rate,
                               double *residual);

/* Fills u with numbers of modulus 1 that have no pattern in common with H. */
void motion_test_vector(int nphi, double complex *u);

/* hu += factor H^ab u */
void motion_add_product(const Hamiltonian *h, int a, int b, double factor, const double complex *u,
                        double complex *hu);
