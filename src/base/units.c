#include "base/units.h"

#include <stdio.h>

static Label amount_text(double amount, const char *unit) {
  Label label;
  snprintf(label.text, sizeof label.text, amount < 9.95 ? "%.2g %s" : "%.0f %s", amount, unit);
  return label;
}

Label duration_text(double seconds) {
  if (seconds < 120) return amount_text(seconds, "s");
  if (seconds < 2 * 3600) return amount_text(seconds / 60, "min");
  return amount_text(seconds / 3600, "h");
}

Label bytes_text(double bytes) {
  static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
  int unit = 0;
  for (; bytes >= 1024 && unit < 5; unit++) bytes /= 1024;
  return amount_text(bytes, units[unit]);
}
