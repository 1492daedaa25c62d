/* From the bytes that an editor saved to UTF-8. It is done here, not by iconv, because one file can
 * mix UTF-8 with Latin-1, and because compute nodes often lack iconv's modules. */
#include "draft.h"

enum { REPLACEMENT = 0xFFFD, DOS_END = 0x1A };

typedef struct {
  const unsigned char *at, *end;
  int width; /* bytes a code unit */
  bool big_endian;
} Source;

/* Without a BOM, UTF-16 shows by its zeros: input is mostly ASCII. */
static Source source_open(const char *bytes, size_t size) {
  const unsigned char *b = (const unsigned char *)bytes;
  Source source = {b, b + size, 1, false};
  size_t zeros[2] = {0, 0};
  for (size_t k = 0; k < size; k++) zeros[k % 2] += b[k] == 0;
  if (size >= 4 && (!memcmp(b, "\xFF\xFE\0\0", 4) || !memcmp(b, "\0\0\xFE\xFF", 4))) {
    source.width = 4;
    source.big_endian = b[0] == 0;
  } else if (size >= 2 && (!memcmp(b, "\xFF\xFE", 2) || !memcmp(b, "\xFE\xFF", 2))) {
    source.width = 2;
    source.big_endian = b[0] == 0xFE;
  } else if (zeros[0] > size / 8 + 2 * zeros[1] || zeros[1] > size / 8 + 2 * zeros[0]) {
    source.width = 2;
    source.big_endian = zeros[0] > zeros[1];
  }
  return source;
}

static uint32_t next_unit(Source *source) {
  uint32_t unit = 0;
  for (int k = 0; k < source->width; k++)
    unit = unit << 8 | source->at[source->big_endian ? k : source->width - 1 - k];
  source->at += source->width;
  return unit;
}

/* A byte that is not UTF-8 is Latin-1, or one of the quotes and dashes that Windows adds to it. */
static uint32_t next_narrow(Source *source) {
  static const uint32_t windows[] = {0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014};
  char head[5] = "";
  memcpy(head, source->at, PetscMin(4, source->end - source->at));
  uint32_t code;
  const int length = utf8_read(head, &code);
  source->at += length ? length : 1;
  return !length && code >= 0x91 && code <= 0x97 ? windows[code - 0x91] : code;
}

static uint32_t next_character(Source *source) {
  if (source->width == 1) return next_narrow(source);
  const uint32_t unit = next_unit(source);
  if (unit < 0xD800 || unit > 0xDFFF) return unit > 0x10FFFF ? REPLACEMENT : unit;
  Source ahead = *source;
  const uint32_t low = ahead.at < ahead.end ? next_unit(&ahead) : 0;
  if (unit >= 0xDC00 || low < 0xDC00 || low > 0xDFFF) return REPLACEMENT;
  *source = ahead;
  return 0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00);
}

static char *put_utf8(char *out, uint32_t code) {
  static const unsigned char lead[] = {0, 0xC0, 0xE0, 0xF0};
  const int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  *out++ = (char)(lead[more] | code >> 6 * more);
  for (int k = more - 1; k >= 0; k--) *out++ = (char)(0x80 | (code >> 6 * k & 0x3F));
  return out;
}

static PetscErrorCode convert(Source source, char *out) {
  int line = 1;
  for (uint32_t code, previous = 0; source.at < source.end; previous = code) {
    code = next_character(&source);
    PetscCheck(code != 0, PETSC_COMM_SELF, ERR_INPUT,
               "line %d has a NUL byte: the file is binary or damaged, or mixes UTF-16 with other "
               "text; save it as UTF-8",
               line);
    if ((code == '\n' && previous == '\r') || (code == DOS_END && source.at == source.end))
      continue;
    const bool line_end = code == '\r' || code == '\n' || code == 0x2028 || code == 0x2029;
    line += line_end;
    out = put_utf8(out, line_end ? '\n' : code);
  }
  *out = '\0';
  return PETSC_SUCCESS;
}

PetscErrorCode decode(const char *bytes, size_t size, char **text) {
  static const char *const foreign[][2] = {{"\x89HDF", "an HDF5 file (`qhl info` reads results)"},
                                           {"{\\rtf", "rich text"},
                                           {"PK\3\4", "a zip archive or an office document"},
                                           {"%PDF-", "a PDF"},
                                           {"\x1F\x8B", "compressed"}};
  *text = NULL;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(foreign); k++) {
    const size_t length = strlen(foreign[k][0]);
    PetscCheck(size < length || memcmp(bytes, foreign[k][0], length) != 0, PETSC_COMM_SELF,
               ERR_INPUT, "this is %s; an input is plain text with `key = value` lines",
               foreign[k][1]);
  }
  const Source source = source_open(bytes, size);
  PetscCheck(size % source.width == 0, PETSC_COMM_SELF, ERR_INPUT,
             "the file is UTF-%d, but is cut short or has other text added; save it as UTF-8",
             8 * source.width);
  PetscCall(PetscMalloc1(3 * size + 1, text));
  return convert(source, *text);
}
