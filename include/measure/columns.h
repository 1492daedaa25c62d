/* The averages that every start gives, as the columns of a table with a row for each time. */
#pragma once

#include "measure/layout.h"

enum { COLUMN_COUNT = 2 };

const Field *column_field(const Layout *layout, int column);

/* Where the column's value at this output time lies among the averages, or -1 if it has none. */
ptrdiff_t column_at(const Config *config, const Layout *layout, int column, int time);
