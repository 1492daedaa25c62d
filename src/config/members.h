/* The member of a Config that holds a key. */
#pragma once

#include "schema.h"

/* Gives NULL, or why the value does not fit. */
const char *member_store(Config *config, KeyId id, const Value *value);

/* For defaults and the entries of lists, without a check. A choice is its index. */
double member_number(const Config *config, KeyId id);
void member_put_number(Config *config, KeyId id, double number);
