/* Growing strings, lists of strings, and making foreign text safe to show. */
#ifndef HT_COMMON_TEXT_H
#define HT_COMMON_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#include "common/error.h"
#include "common/utf8.h"

/* Starts as {0}. `data` ends in a NUL once anything has been added. */
typedef struct {
    char *data;
    size_t length, capacity;
} ht_text;

void ht_text_add(ht_text *text, const char *format, ...) HT_FORMAT(2, 3);
void ht_text_vadd(ht_text *text, const char *format, va_list args) HT_FORMAT(2, 0);
void ht_text_add_bytes(ht_text *text, const void *bytes, size_t length);
/* Adds `label` and `words` as lines of at most `width`, the later ones indented under `words`. */
void ht_text_add_wrapped(ht_text *text, const char *label, const char *words, size_t width);
/* Hands the string (never NULL) to the caller, and leaves `text` empty. */
char *ht_text_take(ht_text *text);
void ht_text_free(ht_text *text);

/* A new string, which the caller frees. */
char *ht_format(const char *format, ...) HT_FORMAT(1, 2);

/* Cuts white space from the end in place, and returns the first character that is not. */
char *ht_text_trim(char *text);
bool ht_text_starts_with(const char *text, const char *prefix);

/* Reads a whole small file, such as a token or a certificate. The caller frees *out. */
ht_code ht_text_read_file(const char *path, size_t max_bytes, char **out, ht_error *err);

/* Owns its strings. Starts as {0}. */
typedef struct {
    char **items;
    size_t count, capacity;
} ht_strings;

void ht_strings_add(ht_strings *list, const char *format, ...) HT_FORMAT(2, 3);
bool ht_strings_contain(const ht_strings *list, const char *text);
/* Adds the trimmed, non-empty parts of `text`. */
void ht_strings_split(ht_strings *list, const char *text, char separator);
char *ht_strings_join(const ht_strings *list, const char *separator);
void ht_strings_free(ht_strings *list);

#endif
