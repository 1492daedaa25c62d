/* Durations and sizes as people read them. The text lives as long as the enclosing expression:
 * printf("%s", duration_text(t).text). */
#pragma once

typedef struct {
  char text[32];
} Label;

Label duration_text(double seconds); /* "0.42 s", "12 min", "3.5 h" */
Label bytes_text(double bytes);      /* "73 MiB", "7.9 GiB" */
