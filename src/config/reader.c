/* The input file: `key = value` lines and comments. */
#include "draft.h"

#include <errno.h>

enum { INPUT_SIZE_LIMIT = 1 << 20 };

static bool starts_comment(const char *text) {
  return *text == '#' || *text == '!';
}

/* Word processors curl quotes, not always the right way round. */
static int quote_length(const char *text, int *family) {
  uint32_t c;
  const int length = utf8_read(text, &c);
  *family = c == '"' || (c >= 0x201C && c <= 0x201E) ? 2 : c == '\'' || c == 0x2018 || c == 0x2019;
  return *family ? length : 0;
}

/* Ends text at the first quote of its family that only a comment follows. */
static bool cut_at_closing_quote(char *text, int family) {
  for (char *c = text; *c; c++) {
    int found;
    const int length = quote_length(c, &found);
    if (found != family) continue;
    const char *rest = skip_blanks(c + length);
    if (*rest && !starts_comment(rest)) continue;
    *c = '\0';
    return true;
  }
  return false;
}

/* In a path a comment starts only at the start of a word, or straight after the extension. */
static char *find_comment(char *text, bool path) {
  bool between_words = true;
  char *c = text;
  while (*c) {
    if (starts_comment(c) && between_words) break;
    if (*c == '#' && (!path || (c - text >= 3 && starts_with(c - 3, ".h5") && !strstr(c, ".h5"))))
      break;
    const int blank = blank_length(c);
    between_words = blank > 0;
    c += blank ? blank : 1;
  }
  return c;
}

/* Leaves the value alone in *text, without its quotes and comment. */
static PetscErrorCode isolate_value(KeyId key, char **text) {
  char *value = trim(*text);
  int family;
  const int quote = quote_length(value, &family);
  if (quote) {
    PetscCheck(cut_at_closing_quote(value + quote, family), PETSC_COMM_SELF, ERR_INPUT,
               "%s = %s has no closing quote at its end; quote the whole value or none of it",
               keys[key].name, shown(value).text);
    *text = value + quote;
    return PETSC_SUCCESS;
  }
  const bool path = keys[key].kind == KIND_PATH;
  char *comment = find_comment(value, path);
  const bool splits_name = path && ends_with(comment, ".h5") && strstr(value, ".h5") > comment &&
                           !blank_length(comment + 1);
  PetscCheck(!splits_name, PETSC_COMM_SELF, ERR_INPUT,
             "%s = %s is ambiguous, since %c starts a comment; put the path in quotes",
             keys[key].name, shown(value).text, *comment);
  *comment = '\0';
  *text = trim(value);
  return PETSC_SUCCESS;
}

static PetscErrorCode read_line(Draft *draft, char *line, int number) {
  line = trim(line);
  if (!*line || starts_comment(line) || *line == ';' || *line == '%' || starts_with(line, "//"))
    return PETSC_SUCCESS;
  char *sign = line + strcspn(line, "=:#");
  PetscCheck(sign > line && *sign && *sign != '#', PETSC_COMM_SELF, ERR_INPUT,
             "expected `key = value` or a # comment, but found \"%s\"", shown(line).text);
  *sign = '\0';
  make_plain(line);
  char *name = trim(line), *value = sign + 1;
  const size_t length = strlen(name);
  const int key = key_find(name, length);
  PetscCheck(key >= 0, PETSC_COMM_SELF, ERR_INPUT, "unknown key \"%s\"; the nearest is %s",
             shown(name).text, keys[key_nearest(name, length)].name);
  PetscCheck(!draft->line[key], PETSC_COMM_SELF, ERR_INPUT,
             "%s is repeated: line %d sets it already; keep one of the two", keys[key].name,
             draft->line[key]);
  draft->line[key] = number;
  PetscCall(isolate_value(key, &value));
  /* A value that a flag overrides must still be valid. */
  Request overridden = draft->request;
  return value_read(draft->flagged[key] ? &overridden : &draft->request, draft->command, key,
                    value);
}

static PetscErrorCode read_lines(Draft *draft, char *text) {
  for (int number = 1; text; number++) {
    char *line = strsep(&text, "\n");
    const PetscErrorCode code = read_line(draft, line, number);
    if (code) return error_prefix(code, "%s, line %d", shown(draft->input).text, number);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode draft_read_bytes(Draft *draft, const char *bytes, size_t size) {
  char *text;
  PetscErrorCode code = error_prefix(decode(bytes, size, &text), "%s", shown(draft->input).text);
  if (!code) code = read_lines(draft, text);
  PetscCall(PetscFree(text));
  return code;
}

/* Reads to the end without seeking, since the input may be a pipe. */
static PetscErrorCode load(const char *path, char *bytes, size_t *size) {
  FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
  int failure = errno;
  if (file) {
    *size = fread(bytes, 1, INPUT_SIZE_LIMIT + 1, file);
    failure = ferror(file) ? errno : 0;
    if (file != stdin) fclose(file);
  }
  PetscCheck(file && !failure, PETSC_COMM_SELF, ERR_INPUT, "cannot read the input file %s: %s",
             shown(path).text, strerror(failure));
  PetscCheck(*size <= INPUT_SIZE_LIMIT, PETSC_COMM_SELF, ERR_INPUT,
             "%s is too large for an input file, which is plain text of at most %d MiB",
             shown(path).text, INPUT_SIZE_LIMIT >> 20);
  return PETSC_SUCCESS;
}

PetscErrorCode draft_read_file(Draft *draft) {
  if (!draft->input) return PETSC_SUCCESS;
  char *bytes;
  size_t size = 0;
  PetscCall(PetscMalloc1(INPUT_SIZE_LIMIT + 1, &bytes));
  PetscErrorCode code = load(draft->input, bytes, &size);
  if (!code) code = draft_read_bytes(draft, bytes, size);
  PetscCall(PetscFree(bytes));
  return code;
}
