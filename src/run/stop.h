/* The reasons to stop early: a signal, a request, or the end of the time allowed. */
#pragma once

#include "config/config.h"

/* Collective. Finds the deadline, from walltime, the scheduler or the limit on CPU time, whichever
 * comes first. */
PetscErrorCode stop_set_deadline(const Config *config);

/* Keeps three times this much in hand for the last save, which may be twice as large. */
void stop_note_save(double seconds);

/* Until this rank must stop computing: infinite without a deadline. */
double stop_seconds_left(void);

/* Whether this rank has had a signal or, on rank 0, a request from `qhl stop`. */
bool stop_signalled(void);
