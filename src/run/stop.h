/* The reasons to stop early: a signal, or the end of the time allowed. */
#pragma once

#include "config/config.h"

/* Collective. Finds the deadline, from walltime or the scheduler, whichever comes first. */
PetscErrorCode stop_set_deadline(const Config *config);

/* Keeps three times this much in hand for the last save, which may be twice as large. */
void stop_note_save(double seconds);

/* Until this rank must stop computing: infinite without a deadline. */
double stop_seconds_left(void);

bool stop_signalled(void);
