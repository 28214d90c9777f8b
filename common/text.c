#include "common/text.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

void ht_text_vadd(ht_text *text, const char *format, va_list args) {
    va_list again;
    va_copy(again, args);
    int needed = vsnprintf(NULL, 0, format, args);
    size_t length = (size_t)HT_MAX(needed, 0);
    text->data = ht_grow(text->data, &text->capacity, text->length + length + 1, 1);
    vsnprintf(text->data + text->length, length + 1, format, again);
    text->length += length;
    va_end(again);
}

void ht_text_add(ht_text *text, const char *format, ...) {
    va_list args;
    va_start(args, format);
    ht_text_vadd(text, format, args);
    va_end(args);
}

void ht_text_add_bytes(ht_text *text, const void *bytes, size_t length) {
    text->data = ht_grow(text->data, &text->capacity, text->length + length + 1, 1);
    if (length)
        memcpy(text->data + text->length, bytes, length);
    text->length += length;
    text->data[text->length] = '\0';
}

void ht_text_add_wrapped(ht_text *text, const char *label, const char *words, size_t width) {
    size_t indent = strlen(label), column = indent;
    ht_text_add(text, "%s", label);
    for (size_t length; (length = strcspn(words += strspn(words, " "), " ")); words += length) {
        if (column > indent && column + 1 + length > width) {
            ht_text_add(text, "\n%*s", (int)indent, "");
            column = indent;
        }
        ht_text_add(text, "%s%.*s", column > indent ? " " : "", (int)length, words);
        column += length + (column > indent);
    }
    ht_text_add(text, "\n");
}

char *ht_text_take(ht_text *text) {
    char *data = text->data ? text->data : ht_strdup("");
    *text = (ht_text){0};
    return data;
}

void ht_text_free(ht_text *text) {
    free(text->data);
    *text = (ht_text){0};
}

char *ht_format(const char *format, ...) {
    ht_text text = {0};
    va_list args;
    va_start(args, format);
    ht_text_vadd(&text, format, args);
    va_end(args);
    return ht_text_take(&text);
}

char *ht_text_trim(char *text) {
    while (isspace((unsigned char)*text))
        text++;
    for (size_t end = strlen(text); end > 0 && isspace((unsigned char)text[end - 1]); end--)
        text[end - 1] = '\0';
    return text;
}

bool ht_text_starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

ht_code ht_text_read_file(const char *path, size_t max_bytes, char **out, ht_error *err) {
    static const char hint[] = "check the path and its permissions";
    FILE *file = fopen(path, "rb");
    if (!file)
        return ht_fail(err, HT_EINPUT, hint, "cannot open %s: %s", path, strerror(errno));
    ht_text text = {0};
    char block[4096];
    for (size_t got; text.length <= max_bytes && (got = fread(block, 1, sizeof block, file)) > 0;)
        ht_text_add_bytes(&text, block, got);
    ht_code code = HT_OK;
    if (ferror(file))
        code = ht_fail(err, HT_EINPUT, hint, "cannot read %s: %s", path, strerror(errno));
    else if (text.length > max_bytes)
        code = ht_fail(err, HT_EINPUT, "check that this is the right file",
                       "%s is larger than %zu bytes", path, max_bytes);
    else
        *out = ht_text_take(&text);
    fclose(file);
    ht_text_free(&text);
    return code;
}

void ht_strings_add(ht_strings *list, const char *format, ...) {
    ht_text text = {0};
    va_list args;
    va_start(args, format);
    ht_text_vadd(&text, format, args);
    va_end(args);
    list->items = ht_grow(list->items, &list->capacity, list->count + 1, sizeof *list->items);
    list->items[list->count++] = ht_text_take(&text);
}

bool ht_strings_contain(const ht_strings *list, const char *text) {
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->items[i], text) == 0)
            return true;
    return false;
}

void ht_strings_split(ht_strings *list, const char *text, char separator) {
    char *copy = ht_strdup(text);
    for (char *part = copy, *next; part; part = next) {
        next = strchr(part, separator);
        if (next)
            *next++ = '\0';
        part = ht_text_trim(part);
        if (*part)
            ht_strings_add(list, "%s", part);
    }
    free(copy);
}

char *ht_strings_join(const ht_strings *list, const char *separator) {
    ht_text text = {0};
    for (size_t i = 0; i < list->count; i++)
        ht_text_add(&text, "%s%s", i ? separator : "", list->items[i]);
    return ht_text_take(&text);
}

void ht_strings_free(ht_strings *list) {
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (ht_strings){0};
}
