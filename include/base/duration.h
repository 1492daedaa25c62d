/* Durations, as users type them and as schedulers print them. */
#pragma once

#include "base/units.h"

/* 90s, 1h30m, 2 hours, 01:30:00, 1-12:00:00 or 0. Gives NULL, or the words that say what is wrong:
 * "is not a duration". 30 and 10:00 are refused, as people and schedulers read them differently. */
const char *duration_read(const char *text, double *seconds);

/* The seconds in the first word of a scheduler's answer, [days-][hours:]minutes:seconds, or NaN. */
double duration_from_scheduler(const char *answer);

/* Text that duration_read() turns into the very same value. */
Label duration_exact_text(double seconds);
