/* The options -vcycle_KEY VALUE, under the prefix of the PC. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "plugin.h"

/* The groups of keys. PETSc's users write an underscore after one, where an option file has a dot. */
static const char *const GROUPS[] = {"coarsening", "smoother", "krylov", "filter", "split", "blocks"};

static PetscBool is_group(const char *word, size_t length) {
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(GROUPS); k++) {
    if (strlen(GROUPS[k]) == length && !strncmp(word, GROUPS[k], length)) return PETSC_TRUE;
  }
  return (PetscBool)(length && strspn(word, "0123456789") == length);
}

/* Spells a key as an option file does. */
static void respell(char *key) {
  for (char *letter = key; *letter; letter++) *letter = (char)tolower((unsigned char)*letter);
  for (size_t length = strcspn(key, "_."); key[length] && is_group(key, length); length = strcspn(key, "_.")) {
    key[length] = '.';
    key += length + 1;
  }
}

/* A rank runs on one core, as PETSc's users expect, and so calls them back on their own thread. */
static PetscErrorCode use_one_thread(PC pc, Keys *keys) {
  PetscFunctionBegin;
  VcycleCall(pc, vcycle_options_set(keys->options, "threads", "1"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode create_keys(PC pc, Keys *keys) {
  PetscFunctionBegin;
  VcycleCall(pc, vcycle_options_new(&keys->options));
  PetscCall(use_one_thread(pc, keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode read_file(PC pc, Keys *keys, const char *path) {
  vcycle_options *options;

  PetscFunctionBegin;
  VcycleCall(pc, vcycle_options_from_file(&options, path));
  vcycle_options_free(keys->options);
  *keys = (Keys){.options = options, .text = keys->text, .precision = PETSC_TRUE, .reuse = PETSC_TRUE};
  PetscCall(use_one_thread(pc, keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode set_key(PC pc, Keys *keys, const char *option, const char *key, const char *value) {
  const struct {
    const char *key;
    PetscBool *is_named;
  } watched[] = {{"block_size", &keys->block_size}, {"precision", &keys->precision}, {"tolerance", &keys->tolerance},
                 {"max_iterations", &keys->max_iterations}, {"reuse", &keys->reuse}};

  PetscFunctionBegin;
  PetscCheck(vcycle_options_set(keys->options, key, value) == VCYCLE_OK, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "%s: %s", option, vcycle_last_error());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(watched); k++) {
    if (!strcmp(key, watched[k].key)) *watched[k].is_named = PETSC_TRUE;
  }
  if (!strcmp(key, "method")) keys->direct = (PetscBool)!strcmp(value, "direct");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the database. Keys that it no longer has keep their values. */
PetscErrorCode read_keys(PC pc, Keys *keys, PetscBool *have_changed) {
  const PetscOptions database = ((PetscObject)pc)->options;
  const char *prefix, *value;
  char start[PETSC_MAX_PATH_LEN], key[PETSC_MAX_PATH_LEN], *all, *text;
  size_t length, room;
  PetscBool is_set;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscSNPrintf(start, sizeof start, "-%svcycle_", prefix ? prefix : ""));
  length = strlen(start);
  PetscCall(PetscOptionsGetAll(database, &all));
  room = strlen(all) + 8;
  PetscCall(PetscCalloc1(room, &text));

  PetscCall(PetscOptionsFindPair(database, prefix, "-vcycle_config", &value, &is_set));
  if (is_set) PetscCall(read_file(pc, keys, value ? value : ""));
  for (char *word = all, *end; *word; word = end) {
    end = word + strcspn(word, " ");
    if (*end) *end++ = '\0';
    if (strncasecmp(word, start, length)) continue;
    PetscCall(PetscOptionsFindPair(database, NULL, word, &value, &is_set));
    if (!is_set) continue;
    PetscCall(PetscStrncpy(key, word + length, sizeof key));
    respell(key);
    /* A flag with no value is true, as everywhere in PETSc. */
    if (!value) value = "true";
    if (strcmp(key, "config")) PetscCall(set_key(pc, keys, word, key, value));
    PetscCall(PetscSNPrintf(text + strlen(text), room - strlen(text), "%s=%s ", key, value));
  }
  *have_changed = (PetscBool)(*text && (!keys->text || strcmp(text, keys->text)));
  PetscCall(PetscFree(keys->text));
  keys->text = text;
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode destroy_keys(Keys *keys) {
  PetscFunctionBegin;
  vcycle_options_free(keys->options);
  PetscCall(PetscFree(keys->text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
