#pragma once

/* Gives the BLAS one thread, unless the environment asks for a number. The ranks already fill the
 * cores, and OpenBLAS would start a thread for every core in each of them. */
void blas_use_one_thread(void);
