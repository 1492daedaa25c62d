#pragma once

#include "config/config.h"

/* Prints the physics of a case in two lines. Old job scripts find a case by its "nphi = ". */
void run_describe(const Config *config);
