/* The command line: which words are PETSc's, and what our flags and INPUT are. */
#include "draft.h"

#include "base/decimal.h"
#include "config/flags.h"
#include "text.h"

#include <sys/stat.h>

static bool is_option(const char *word) {
  return word[0] == '-' && (word[1] == '-' || is_letter(word[1]));
}

/* The key that --key, -key or --key=value names, or -1. */
static int key_of_flag(const char *word) {
  const char *name = word + strspn(word, "-");
  return key_find(name, strcspn(name, "="));
}

/* One-letter options stay with us, as do our own keys behind a single dash, even with a slip. */
static bool is_petsc_option(const char *word) {
  return word[0] == '-' && is_letter(word[1]) && word[2] &&
         !key_is_near(word + 1, strcspn(word + 1, "="));
}

static bool is_file(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

/* PETSc would take any word as the option's value, even INPUT, and -history or -log_trace would
 * write into it. So a word that may be a path goes only to an option that must have a value. */
static bool is_petsc_value(const char *option, const char *word) {
  static const char *const viewers[] = {"ascii", "binary", "draw", NULL};
  static const char *const optional[] = {"view", "monitor", "reason", "-log", "-info", "-history"};
  if (is_option(word) || strcmp(word, "-") == 0) return false;
  if (starts_with(option, "-options_file") || ends_with(option, "_yaml")) return true;
  const bool number = is_number((Span){word, strlen(word)}), boolean = switch_find(word) >= 0;
  const bool viewer = strchr(word, ':') || word_find(viewers, word, strlen(word)) >= 0;
  const bool name = !strpbrk(word, "./");
  if (ends_with(option, "_type")) return name;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(optional); k++)
    if (strstr(option, optional[k])) return (number || boolean || viewer) && !is_file(word);
  return number || boolean || ((name || viewer) && !is_file(word));
}

static bool needs_next_word(const char *word) {
  const int key = starts_with(word, "--") && !strchr(word, '=') ? key_of_flag(word) : -1;
  return key >= 0 && keys[key].kind != KIND_SWITCH;
}

void arguments_split(int *argc, char **argv, int *petsc_argc, char **petsc_argv) {
  int kept = PetscMin(*argc, 1), moved = kept;
  petsc_argv[0] = argv[0];
  bool ended = false;
  for (int k = 1; k < *argc; k++) {
    char *word = argv[k];
    const bool more = k + 1 < *argc;
    ended = ended || strcmp(word, "--") == 0;
    if (!ended && is_petsc_option(word)) {
      petsc_argv[moved++] = word;
      if (more && is_petsc_value(word, argv[k + 1])) petsc_argv[moved++] = argv[++k];
    } else {
      argv[kept++] = word;
      if (more && needs_next_word(word)) argv[kept++] = argv[++k];
    }
  }
  if (kept < *argc) argv[kept] = NULL;
  petsc_argv[moved] = NULL;
  *argc = kept;
  *petsc_argc = moved;
}

/* Whether a further word belongs to a list, as in --weights 0.6 0.1 0.3. */
static bool continues_list(const Draft *draft, KeyId id, const char *word) {
  const Key *key = &keys[id];
  if (key_scan(id) < 0 && key->kind != KIND_WEIGHTS && key->kind != KIND_SET) return false;
  if (*word == ',') return true;
  /* An input may well be named `unitary` or `0.5`. */
  if ((key->kind == KIND_CHOICE || key->kind == KIND_REAL) && !draft->input && is_file(word))
    return false;
  const Span first = {word, strcspn(word, ", ])")};
  if (key->words) return word_find(key->words, first.start, first.length) >= 0;
  return is_number(first) && (!word[first.length] || !is_file(word));
}

static PetscErrorCode find_flag(const char *word, int *key) {
  const char *name = word + strspn(word, "-");
  const size_t length = strcspn(name, "=");
  *key = key_find(name, length);
  PetscCheck(*key >= 0, PETSC_COMM_SELF, ERR_INPUT, "unknown flag %s; the nearest is --%s",
             shown(word).text, keys[key_nearest(name, length)].name);
  PetscCheck(name - word == 2, PETSC_COMM_SELF, ERR_INPUT,
             "%s: write --%s, with two dashes; one dash is for PETSc's options", shown(word).text,
             keys[*key].name);
  return PETSC_SUCCESS;
}

static PetscErrorCode read_flag(Draft *draft, const char *flag, Words *words) {
  int key;
  PetscCall(find_flag(flag, &key));
  const char *name = keys[key].name, *next = words_peek(words);
  PetscCheck(!draft->flagged[key], PETSC_COMM_SELF, ERR_INPUT, "--%s is repeated; give it once%s",
             name, key_scan(key) >= 0 ? ", with a list if you want several" : "");
  draft->flagged[key] = true;

  /* Once INPUT is known, a further word can only be meant as a switch's value. */
  const bool is_switch = keys[key].kind == KIND_SWITCH && (!draft->input || is_option(next));
  const bool lost_path = keys[key].kind == KIND_PATH && is_option(next) && !strchr(flag, '=');
  const char *value = words_take_value(words, flag, is_switch);
  PetscCheck(value && !lost_path, PETSC_COMM_SELF, ERR_INPUT, "--%s needs a value: %s", name,
             key_allowed(key).text);
  char text[CONFIG_PATH_SIZE + 1] = ""; /* one more than a value may have, so a cut is refused */
  append(text, sizeof text, "%s", value);
  while (continues_list(draft, key, words_peek(words)))
    append(text, sizeof text, " %s", words_take(words));
  return error_prefix(value_read(&draft->request, draft->command, key, text), "command line");
}

/* A word that names no file, but holds a key, is a flag gone wrong: nphi=9, or a pasted dash. */
static PetscErrorCode refuse_lost_flag(const char *word) {
  Phrase plain = shown(word);
  make_plain(plain.text);
  const int key = *plain.text == '-' || strchr(plain.text, '=') ? key_of_flag(plain.text) : -1;
  PetscCheck(key < 0 || is_file(word), PETSC_COMM_SELF, ERR_INPUT,
             "%s is neither a file nor a flag; write --%s, with two plain dashes", shown(word).text,
             keys[key].name);
  return PETSC_SUCCESS;
}

PetscErrorCode draft_read_flags(Draft *draft, int argc, char **argv) {
  Words words = {argv, argv + argc, .flags_ended = false};
  for (const char *word; (word = words_take(&words));) {
    if (!words.flags_ended && is_option(word)) {
      PetscCall(read_flag(draft, word, &words));
      continue;
    }
    PetscCall(refuse_lost_flag(word));
    PetscCheck(*word, PETSC_COMM_SELF, ERR_INPUT,
               "the input file's name is empty; is a shell variable unset?");
    PetscCheck(!draft->input, PETSC_COMM_SELF, ERR_INPUT,
               "only one input file is allowed, but both %s and %s stand without a flag; quote a "
               "value that has spaces",
               shown(draft->input).text, shown(word).text);
    draft->input = word;
  }
  return PETSC_SUCCESS;
}
