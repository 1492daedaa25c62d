#pragma once

/* Seconds since the first call, which main makes at once. */
double clock_seconds(void);
