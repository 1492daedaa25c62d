#include "draft.h"

int request_case_count(const Request *request) {
  int count = 1;
  for (ScanId scan = 0; scan < SCAN_COUNT; scan++) count *= request->scans[scan].count;
  return count;
}

Config scans_case(const Request *request, int index) {
  Config config = request->common;
  for (int id = SCAN_COUNT - 1; id >= 0; id--) {
    const Scan *scan = &request->scans[id];
    member_put_number(&config, scan_keys[id].key, scan->entries[index % scan->count]);
    index /= scan->count;
  }
  if (config.ensemble != ENSEMBLE_MIXED) ensemble_weights(config.ensemble, config.weights);
  return config;
}

unsigned scans_listed(const Request *request) {
  unsigned scans = 0;
  for (ScanId scan = 0; scan < SCAN_COUNT; scan++)
    if (request->scans[scan].count > 1) scans |= 1U << scan;
  return scans;
}
