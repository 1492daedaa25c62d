/* The cases of a request, and the name of each one's result file. */
#include "draft.h"

#include "text.h"

#include <sys/stat.h>

static const char NPHI[] = "{nphi}", FLAVORS[] = "{flavors}", MEANFIELD_TAG[] = "-meanfield";

/* The key in the braces at text, or -1. */
static int placeholder_at(const char *text, size_t *length) {
  if (*text != '{') return -1;
  *length = strcspn(text, "}") + 1;
  return text[*length - 1] ? key_find(text + 1, *length - 2) : -1;
}

/* In place, for any spelling of the two placeholders. False if the path gets too long. */
static bool fill(char path[CONFIG_PATH_SIZE], const char *nphi, const char *flavors) {
  char filled[CONFIG_PATH_SIZE] = "";
  size_t used = 0;
  for (const char *c = path; *c;) {
    size_t length = 0;
    const int key = placeholder_at(c, &length);
    const char *text = key == KEY_NPHI ? nphi : key == KEY_FLAVORS ? flavors : NULL;
    const size_t added = text ? strlen(text) : 1;
    if (used + added >= CONFIG_PATH_SIZE) return false;
    for (size_t k = 0; k < added; k++) filled[used++] = (text ? text : c)[k];
    c += text ? length : 1;
  }
  memcpy(path, filled, CONFIG_PATH_SIZE);
  return true;
}

int request_case_count(const Request *request) {
  return request->nphi_count * request->flavors_count;
}

Config request_case(const Request *request, int index) {
  Config config = request->common;
  config.nphi = request->nphi[index / request->flavors_count];
  config.flavors = request->flavors[index % request->flavors_count];
  /* It fits: a number is shorter than its placeholder. */
  fill(config.output, key_phrase(&config, KEY_NPHI).text, key_phrase(&config, KEY_FLAVORS).text);
  return config;
}

static const char *base_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

/* Where the extension starts, or the end. Digits alone are no extension: inputs job.1 and job.2, or
 * xi0.5 and xi0.7, must not share a result. */
static const char *extension_of(const char *path) {
  const char *base = base_name(path), *dot = strrchr(base, '.');
  return dot && dot > base && is_letter(dot[1]) ? dot : base + strlen(base);
}

static bool is_stream(const char *path) {
  return strcmp(path, "-") == 0 || strcmp(path, "/dev/stdin") == 0 ||
         strcmp(path, "/dev/null") == 0 || starts_with(path, "/dev/fd/") ||
         (starts_with(path, "/proc/") && strstr(path, "/fd/"));
}

static bool name_default(const Draft *draft, char *output) {
  const char *base = draft->input && !is_stream(draft->input) ? base_name(draft->input) : "qhl";
  return append(output, CONFIG_PATH_SIZE, "%.*s%s%s%s.h5", (int)(extension_of(base) - base), base,
                draft->request.nphi_count > 1 ? "-nphi{nphi}" : "",
                draft->request.flavors_count > 1 ? "-flavors{flavors}" : "",
                draft->command == COMMAND_MEANFIELD ? MEANFIELD_TAG : "");
}

static bool tag_meanfield(char *output) {
  char tagged[CONFIG_PATH_SIZE] = "";
  const char *extension = extension_of(output);
  if (!append(tagged, sizeof tagged, "%.*s%s%s", (int)(extension - output), output, MEANFIELD_TAG,
              extension))
    return false;
  memcpy(output, tagged, sizeof tagged);
  return true;
}

/* Whether only digits part the two, so that 1,11 and 11,1 would read alike. */
static bool run_together(const char *output, const char *first, const char *second) {
  const char *c = strstr(output, first) + strlen(first);
  return starts_with(c + strspn(c, "0123456789"), second);
}

static PetscErrorCode check_given(const Draft *draft) {
  const Request *request = &draft->request;
  const char *output = request->common.output, *base = base_name(output);
  const Citation cited = draft_cite(draft, KEY_OUTPUT);
  PetscCheck(*base && strcmp(base, ".") != 0 && strcmp(base, "..") != 0, PETSC_COMM_SELF, ERR_INPUT,
             "%s names a directory; add the file's name", cited.text);
  for (const char *c = output; *c; c++) {
    size_t length;
    const int key = c > output && c[-1] == '$' ? -1 : placeholder_at(c, &length);
    PetscCheck(key < 0 || keys[key].kind == KIND_LIST, PETSC_COMM_SELF, ERR_INPUT,
               "%s holds {%s}, but only %s and %s are filled in", cited.text, keys[key].name, NPHI,
               FLAVORS);
  }
  const bool by_nphi = request->nphi_count > 1, by_flavors = request->flavors_count > 1;
  const char *missing = by_nphi && !strstr(output, NPHI)         ? NPHI
                        : by_flavors && !strstr(output, FLAVORS) ? FLAVORS
                                                                 : NULL;
  PetscCheck(!missing, PETSC_COMM_SELF, ERR_INPUT,
             "%s must hold %s, since %s gives a result for each entry", cited.text, missing,
             draft_cite(draft, missing == NPHI ? KEY_NPHI : KEY_FLAVORS).text);
  if (by_nphi && by_flavors)
    PetscCheck(!run_together(output, NPHI, FLAVORS) && !run_together(output, FLAVORS, NPHI),
               PETSC_COMM_SELF, ERR_INPUT,
               "%s could give two cases one name; put a - or _ between %s and %s", cited.text, NPHI,
               FLAVORS);
  return PETSC_SUCCESS;
}

static PetscErrorCode protect_input(const Draft *draft) {
  struct stat input, output;
  if (!draft->input ||
      (strcmp(draft->input, "-") == 0 ? fstat(0, &input) : stat(draft->input, &input)) != 0)
    return PETSC_SUCCESS;
  for (int k = 0; k < request_case_count(&draft->request); k++) {
    const Config config = request_case(&draft->request, k);
    PetscCheck(stat(config.output, &output) != 0 || output.st_dev != input.st_dev ||
                   output.st_ino != input.st_ino,
               PETSC_COMM_SELF, ERR_INPUT,
               "output = %s is the input file itself; give another output",
               shown(config.output).text);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode draft_name_outputs(Draft *draft) {
  char *output = draft->request.common.output;
  const bool meanfield = draft->command == COMMAND_MEANFIELD;
  if (draft->command == COMMAND_VERIFY && !draft->flagged[KEY_OUTPUT]) {
    memset(output, 0, CONFIG_PATH_SIZE); /* the file's output is the run's */
    return PETSC_SUCCESS;
  }
  const bool given = draft_has(draft, KEY_OUTPUT);
  bool fits = given ? fill(output, NPHI, FLAVORS) : name_default(draft, output);
  if (fits && given) PetscCall(check_given(draft));
  if (fits && meanfield && given && !draft->flagged[KEY_OUTPUT] && !strstr(output, FLAVORS))
    fits = tag_meanfield(output);
  if (fits && meanfield) fits = fill(output, NPHI, "inf");
  if (!fits) return key_refuse(KEY_OUTPUT, output, "is too long");
  return protect_input(draft);
}
