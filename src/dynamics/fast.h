/* The engines of method = fast. */
#pragma once

#include "engine.h"

extern const Engine engine_fast_density, engine_fast_lanczos, engine_fast_spectrum;
