/* Bessel functions of integer order, for all orders at once. */
#pragma once

/* An order beyond which every |J_k(x)| is below 1e-20, for x ≥ 0. */
int bessel_last_order(double x);

/* j[k] = J_k(x) for k = 0..bessel_last_order(x) */
void bessel_series(double x, double *j);
