/* Keys and texts for other programs, on standard output. */
#pragma once

#include "config/keys.h"

/* Durations are in seconds, as in a file's attributes. */
void key_print_json(const Config *config, int key);

void text_print_json(const char *text);

/* Quoted, and after "./" where a spreadsheet would take it for a formula or a number. */
void path_print_csv(const char *path);
