/* The cases that a request's lists span. */
#pragma once

#include "config/request.h"

int scans_case_count(const Request *request);
Config scans_case(const Request *request, int index); /* its output still has the placeholders */
unsigned scans_listed(const Request *request);        /* bit k: ScanId k has several entries */
