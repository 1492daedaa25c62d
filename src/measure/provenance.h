/* What a sample keeps beside its curves, whatever the start: the drifts, and the disorder. */
#pragma once

#include "measure/measure.h"

void provenance_lay_out(const Config *config, Layout *layout);
void provenance_fill(const Layout *layout, const Disorder *disorder, const Trajectory *trajectory,
                     double *row);
