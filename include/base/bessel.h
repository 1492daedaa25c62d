/* Bessel functions of integer order, for all orders at once. */
#pragma once

/* An order beyond which every |J_k(x)| is below `size`, for x ≥ 0. */
int bessel_order_below(double x, double size);

/* That for 1e-20. */
int bessel_last_order(double x);

/* j[k] = J_k(x) for k = 0..bessel_last_order(x), which it returns. */
int bessel_series(double x, double *j);

/* Turns such a series into ∫₀ˣ (x - s) J_k(s) ds. */
void bessel_integrate_twice(int last, double *j);
