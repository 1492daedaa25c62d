#include "base/duration.h"

#include "base/decimal.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char NO_DURATION[] = "is not a duration";

enum { DAYS, HOURS, MINUTES, SECONDS, UNIT_COUNT };

static const struct {
  double seconds;
  const char *words[6];
} units[UNIT_COUNT] = {{86400, {"d", "day", "days"}},
                       {3600, {"h", "hr", "hrs", "hour", "hours"}},
                       {60, {"m", "min", "mins", "minute", "minutes"}},
                       {1, {"s", "sec", "secs", "second", "seconds"}}};

static bool names_unit(Span typed, int unit) {
  for (const char *const *word = units[unit].words; *word; word++) {
    size_t same = 0;
    while (same < typed.length && lower(typed.start[same]) == (*word)[same]) same++;
    if (same == typed.length && !(*word)[same]) return true;
  }
  return false;
}

/* The fields of D-H:M:S from `first` on. Only those after the days may end early. */
static const char *read_clock(Span text, int first, double *seconds) {
  const char *c = text.start;
  *seconds = 0;
  for (int unit = first; unit < UNIT_COUNT; unit++) {
    const size_t length = strspn(c, unit == SECONDS ? "0123456789." : "0123456789");
    double amount;
    if (read_real((Span){c, length}, &amount)) return NO_DURATION;
    if (unit > first && amount * units[unit].seconds >= units[unit - 1].seconds)
      return "has a field beyond the clock's range";
    *seconds += amount * units[unit].seconds;
    c += length;
    if (c == text.start + text.length)
      return first == DAYS || unit == SECONDS ? NULL
                                              : "is ambiguous (hours:minutes or minutes:seconds)";
    if (*c++ != (unit == DAYS ? '-' : ':')) break;
  }
  return NO_DURATION;
}

/* 90s, 1.5 hours, 1h30m: the units must descend. */
static const char *read_amounts(const char *c, double *seconds) {
  *seconds = 0;
  for (int unit = 0; *c; unit++) {
    const size_t digits = strspn(c, "0123456789."); /* so 1d12h is not Fortran's 1e12 hours */
    const Span number = {c, number_length((Span){c, lower(c[digits]) == 'd' ? digits : strlen(c)})};
    double amount;
    if (read_real(number, &amount)) return NO_DURATION;
    if (*c == '-') return "is out of range (negative)";
    c += number.length + strspn(c + number.length, " ");
    Span word = {c, 0};
    while (is_letter(c[word.length])) word.length++;
    while (unit < UNIT_COUNT && !names_unit(word, unit)) unit++;
    if (unit == UNIT_COUNT) return NO_DURATION;
    *seconds += amount * units[unit].seconds;
    c += word.length + strspn(c + word.length, " ");
  }
  return NULL;
}

const char *duration_read(const char *text, double *seconds) {
  const Span all = {text, strlen(text)};
  if (!*text) return NO_DURATION;
  if (refuse_comma(all)) return refuse_comma(all);
  if (!read_real(all, seconds))
    return *seconds == 0 ? NULL : "needs a unit (Slurm would read minutes, and PBS seconds)";
  const bool clock = is_digit(*text) && strspn(text, "0123456789.:-") == all.length;
  return clock ? read_clock(all, strchr(text, '-') ? DAYS : HOURS, seconds)
               : read_amounts(text, seconds);
}

double duration_from_scheduler(const char *answer) {
  static const char BLANKS[] = " \t\r\n";
  answer += strspn(answer, BLANKS);
  const Span word = {answer, strcspn(answer, BLANKS)};
  double seconds;
  for (int first = MINUTES; first >= DAYS; first--)
    if (memchr(answer, ':', word.length) && !read_clock(word, first, &seconds)) return seconds;
  return NAN;
}

Label duration_exact_text(double seconds) {
  int unit = DAYS;
  while (unit < SECONDS && (seconds == 0 || fmod(seconds, units[unit].seconds) != 0)) unit++;
  Label label;
  snprintf(label.text, sizeof label.text, "%.30s%c", real_text(seconds / units[unit].seconds).text,
           units[unit].words[0][0]);
  return label;
}
