/* The engines of method = fast. */
#pragma once

#include "engine.h"

extern const Engine engine_fast_density;
