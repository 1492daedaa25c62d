#include "base/decimal.h"

#include "base/compat.h"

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
static const char *read_prefix(const char *c, const char *end, Decimal *number) {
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

size_t number_length(Span text) {
  Decimal number;
  const char *stop = read_prefix(text.start, text.start + text.length, &number);
  return stop ? (size_t)(stop - text.start) : 0;
}

const char *refuse_comma(Span text) {
  for (size_t k = 0; k + 1 < text.length; k++)
    if (text.start[k] == ',' && is_digit(text.start[k + 1]))
      return "has a comma (write a decimal point, and no thousands separator)";
  return NULL;
}

static const char *read_all(Span text, Decimal *number) {
  const char *end = text.start + text.length, *stop = read_prefix(text.start, end, number);
  if (stop == end) return NULL;
  if (refuse_comma(text)) return refuse_comma(text);
  if (stop) return "has extra text after the number";
  return number->count == MOST_DIGITS ? "has too many digits" : "is not a finite number";
}

bool is_number(Span text) {
  Decimal number;
  return !read_all(text, &number);
}

const char *read_whole(Span text, uint64_t *whole) {
  Decimal number;
  const char *cause = read_all(text, &number);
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

const char *read_real(Span text, double *real) {
  Decimal number;
  const char *cause = read_all(text, &number);
  if (cause) return cause;
  char plain[MOST_DIGITS + 16];
  snprintf(plain, sizeof plain, "%s%se%d", number.negative ? "-" : "", number.digits,
           number.exponent);
  errno = 0;
  *real = strtod(plain, NULL);
  if (errno != ERANGE) return NULL;
  return isinf(*real) ? "is out of range (too large)" : "is too near to 0 for double precision";
}

Label real_text(double number) {
  Label result = {""};
  /* %g drops trailing zeros, so 15 digits give the short form wherever there is one. */
  for (int digits = 15; digits <= 17; digits++) {
    char raw[sizeof result.text];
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
