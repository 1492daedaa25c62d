/* Numbers and durations, read and written exactly and in any locale.
 * A reader gives NULL, or the words that say what is wrong: "is not a number". */
#pragma once

#include "text.h"

bool is_number(Span text);
const char *read_whole(Span text, uint64_t *whole);
const char *read_real(Span text, double *real);
const char *read_seconds(const char *text, double *seconds);

/* These read back to the very same value. */
Phrase real_text(double number);
Phrase seconds_text(double seconds);
