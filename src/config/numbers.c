#include "numbers.h"

#include <errno.h>
#include <math.h>

enum { MOST_DIGITS = 100, HUGE_EXPONENT = 100000 };

/* digits × 10^exponent: exact, and free of the locale's decimal point. */
typedef struct {
  char digits[MOST_DIGITS + 1];
  int count, decimals, exponent;
  bool negative, has_exponent;
} Decimal;

/* Reads the longest number at c, and gives its end, or NULL. Fortran's 2.5d0 is one. */
static const char *scan(const char *c, const char *end, Decimal *number) {
  *number = (Decimal){.negative = c < end && *c == '-'};
  if (c < end && (*c == '+' || *c == '-')) c++;
  for (bool point = false; c < end && (is_digit(*c) || (*c == '.' && !point)); c++) {
    if (*c == '.') {
      point = true;
      continue;
    }
    if (number->count == MOST_DIGITS) return NULL;
    number->digits[number->count++] = *c;
    number->decimals += point;
  }
  if (number->count == 0) return NULL;
  number->exponent = -number->decimals;
  if (c == end || (lower(*c) != 'e' && lower(*c) != 'd')) return c;

  const char *e = c + 1;
  const bool negative = e < end && *e == '-';
  if (e < end && (*e == '+' || *e == '-')) e++;
  if (e == end || !is_digit(*e)) return c;
  int power = 0;
  for (; e < end && is_digit(*e); e++) power = PetscMin(10 * power + (*e - '0'), HUGE_EXPONENT);
  number->exponent += negative ? -power : power;
  number->has_exponent = true;
  return e;
}

static bool has_inner_comma(Span text) {
  for (size_t k = 0; k + 1 < text.length; k++)
    if (text.start[k] == ',' && is_digit(text.start[k + 1])) return true;
  return false;
}

static const char COMMA[] = "has a comma (write a decimal point, and no thousands separator)";

static const char *scan_all(Span text, Decimal *number) {
  const char *end = text.start + text.length, *stop = scan(text.start, end, number);
  if (stop == end) return NULL;
  if (has_inner_comma(text)) return COMMA;
  if (stop) return "has extra text after the number";
  return number->count == MOST_DIGITS ? "has too many digits" : "is not a finite number";
}

bool is_number(Span text) {
  Decimal number;
  return !scan_all(text, &number);
}

const char *read_whole(Span text, uint64_t *whole) {
  Decimal number;
  const char *cause = scan_all(text, &number);
  if (cause) return cause;
  const int places = number.count + number.exponent;
  for (int k = PetscMax(places, 0); k < number.count; k++)
    if (number.digits[k] != '0') return "is not a whole number";
  *whole = 0;
  for (int k = 0; k < places; k++) {
    const unsigned digit = k < number.count ? number.digits[k] - '0' : 0;
    if (*whole > (UINT64_MAX - digit) / 10) return "is out of range (too large)";
    *whole = 10 * *whole + digit;
  }
  if (*whole && number.negative) return "is out of range (negative)";
  if (*whole && number.decimals == 3 && places <= 3 && !number.has_exponent)
    return "is ambiguous (the point may separate thousands: leave it out)";
  return NULL;
}

static const char *to_double(const Decimal *number, double *real) {
  char text[MOST_DIGITS + 16];
  snprintf(text, sizeof text, "%s%se%d", number->negative ? "-" : "", number->digits,
           number->exponent);
  errno = 0;
  *real = strtod(text, NULL);
  if (errno != ERANGE) return NULL;
  return isinf(*real) ? "is out of range (too large)" : "is too near to 0 for double precision";
}

const char *read_real(Span text, double *real) {
  Decimal number;
  const char *cause = scan_all(text, &number);
  return cause ? cause : to_double(&number, real);
}

static const char NO_DURATION[] = "is not a duration";

static const struct {
  double seconds;
  const char *words[6];
} units[] = {{86400, {"d", "day", "days"}},
             {3600, {"h", "hr", "hrs", "hour", "hours"}},
             {60, {"m", "min", "mins", "minute", "minutes"}},
             {1, {"s", "sec", "secs", "second", "seconds"}}};
enum { UNIT_COUNT = PETSC_STATIC_ARRAY_LENGTH(units) };

/* Slurm's H:M:S, D-H, D-H:M and D-H:M:S. */
static const char *read_clock(const char *c, double *seconds) {
  const bool has_days = strchr(c, '-');
  *seconds = 0;
  for (int unit = has_days ? 0 : 1, fields = 1; unit < UNIT_COUNT; unit++, fields++) {
    const size_t length = strspn(c, unit == UNIT_COUNT - 1 ? "0123456789." : "0123456789");
    double amount;
    if (read_real((Span){c, length}, &amount)) return NO_DURATION;
    if (fields > 1 && amount * units[unit].seconds >= units[unit - 1].seconds)
      return "has a field beyond the clock's range";
    *seconds += amount * units[unit].seconds;
    c += length;
    if (!*c)
      return has_days || fields == 3 ? NULL : "is ambiguous (hours:minutes or minutes:seconds)";
    if (*c++ != (unit == 0 ? '-' : ':')) break;
  }
  return NO_DURATION;
}

/* 90s, 1.5 hours, 1h30m: the units must descend. */
static const char *read_amounts(const char *c, double *seconds) {
  const char *end = c + strlen(c);
  *seconds = 0;
  for (int unit = 0; c < end; unit++) {
    Decimal number;
    double amount;
    const size_t digits = strspn(c, "0123456789."); /* so 1d12h is not Fortran's 1e12 hours */
    c = scan(c, lower(c[digits]) == 'd' ? c + digits : end, &number);
    if (!c || to_double(&number, &amount)) return NO_DURATION;
    if (number.negative) return "is out of range (negative)";
    c += strspn(c, " ");
    size_t length = 0;
    while (is_letter(c[length])) length++;
    while (unit < UNIT_COUNT && word_find(units[unit].words, c, length) < 0) unit++;
    if (unit == UNIT_COUNT) return NO_DURATION;
    *seconds += amount * units[unit].seconds;
    c += length + strspn(c + length, " ");
  }
  return NULL;
}

const char *read_seconds(const char *text, double *seconds) {
  const Span all = {text, strlen(text)};
  if (has_inner_comma(all)) return COMMA;
  if (!read_real(all, seconds))
    return *seconds == 0 ? NULL : "needs a unit (Slurm would read minutes, and PBS seconds)";
  const bool clock = is_digit(*text) && strspn(text, "0123456789.:-") == all.length;
  return clock ? read_clock(text, seconds) : read_amounts(text, seconds);
}

Phrase real_text(double number) {
  Phrase result = {""};
  /* %g drops trailing zeros, so 15 digits give the short form wherever there is one. */
  for (int digits = 15; digits <= 17; digits++) {
    char raw[40];
    snprintf(raw, sizeof raw, "%.*g", digits, number);
    char *out = result.text;
    for (const char *c = raw; *c; c++) {
      const bool padding = *c == '0' && c - raw >= 2 && c[-2] == 'e';
      const bool point = !is_digit(*c) && !is_letter(*c) && *c != '-' && *c != '+';
      if (point && out > result.text && out[-1] == '.') continue; /* one of several bytes */
      if (*c != '+' && !padding) *out++ = point ? '.' : *c;
    }
    *out = '\0';
    double back;
    if (!read_real((Span){result.text, out - result.text}, &back) && back == number) break;
  }
  return result;
}

Phrase seconds_text(double seconds) {
  int unit = 0;
  while (unit < UNIT_COUNT - 1 && (seconds == 0 || fmod(seconds, units[unit].seconds) != 0)) unit++;
  Phrase result = real_text(seconds / units[unit].seconds);
  append(result.text, sizeof result.text, "%s", units[unit].words[0]);
  return result;
}
