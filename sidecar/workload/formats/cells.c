#include "workload/formats/cells.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

#define SPACES " \t\n"

static bool among(int character, const char *set) {
    return character > 0 && strchr(set, character);
}

static ht_code gather(ht_text *row, ht_characters *text, ht_error *err) {
    int closing = 0, previous = ',', c;
    row->length = 0;
    while ((c = ht_characters_next(text)) != EOF && (c != '\n' || closing)) {
        HT_TRY(ht_characters_keep(row, c, err));
        if (c == '"' && closing == '"' && ht_characters_peek(text) == '"')
            HT_TRY(ht_characters_keep(row, ht_characters_next(text), err));
        else if (closing)
            closing = c == closing ? 0 : closing;
        else if (c == '"' && among(previous, ",;\t|"))
            closing = '"';
        else if (c == '[' && among(previous, ",;\t|") &&
                 among(ht_characters_peek(text), " \n+-.0123456789"))
            closing = ']';
        previous = c == ' ' ? previous : c;
    }
    if (closing)
        return ht_fail(err, HT_EINPUT, "close it, or export the file again", "a %s is never closed",
                       closing == '"' ? "quote" : "bracket");
    return HT_OK;
}

ht_code ht_text_row_read(ht_text_row *record, ht_characters *text, ht_error *err) {
    while (ht_characters_peek(text) != EOF) {
        record->line = text->line;
        if (gather(&record->text, text, err) != HT_OK)
            return ht_wrap(err, "line %zu", record->line);
        if (record->text.length && record->text.data[strspn(record->text.data, ",;\t|\" \x1A")])
            return HT_OK;
    }
    record->text.length = 0;
    return HT_OK;
}

/* Unquotes in place. Returns where the next cell starts, or NULL after the last. */
static char *cut_cell(char *at, char delimiter) {
    char *out = at;
    if (*at == '"') {
        for (at++; *at && (*at != '"' || *++at == '"');)
            *out++ = *at++;
    } else if (*at == '[' && ht_cell_is_list(at)) {
        out = at += strcspn(at, "]");
    }
    while (*at && *at != delimiter)
        *out++ = *at++;
    char *next = *at ? at + 1 : NULL;
    *out = '\0';
    return next;
}

/* Spreadsheets and web pages leave no-break spaces and typographic minus signs. */
static void make_plain(char *text) {
    char *out = text;
    for (const char *at = text; *at; at++) {
        if (*at == '\xC2' && at[1] == '\xA0') {
            *out++ = ' ';
            at++;
        } else if (*at == '\xE2' && at[1] == '\x88' && at[2] == '\x92') {
            *out++ = '-';
            at += 2;
        } else {
            *out++ = *at;
        }
    }
    *out = '\0';
}

void ht_text_row_split(ht_text_row *record, char delimiter) {
    record->count = record->split.length = 0;
    if (record->text.length == 0)
        return;
    ht_text_add_bytes(&record->split, record->text.data, record->text.length);
    make_plain(record->split.data);
    for (char *at = record->split.data; at && record->count < HT_MAX_ROW_VALUES;) {
        char *cell = at + strspn(at, " ");
        at = cut_cell(cell, delimiter);
        record->cells =
            ht_grow(record->cells, &record->capacity, record->count + 1, sizeof(char *));
        record->cells[record->count++] = ht_text_trim(cell);
    }
    while (record->count && !*record->cells[record->count - 1])
        record->count--;
}

void ht_text_row_free(ht_text_row *record) {
    ht_text_free(&record->text);
    ht_text_free(&record->split);
    free(record->cells);
}

bool ht_cell_number(const char *cell, float *out) {
    char copy[128], *end;
    const char *comma = strchr(cell, ',');
    if (comma && strlen(cell) < sizeof copy) {
        ht_text_copy(copy, sizeof copy, cell);
        copy[comma - cell] = '.';
        cell = copy;
    }
    *out = (float)strtod(cell, &end);
    return end != cell && !*end && !strpbrk(cell, "xX");
}

bool ht_cell_is_whole(const char *cell) {
    cell += *cell == '-';
    return *cell && !cell[strspn(cell, "0123456789")];
}

bool ht_cell_is_list(const char *cell) {
    if (!among(*cell, "[{("))
        return false;
    char *end;
    (void)strtod(cell + 1, &end);
    return end != cell + 1 && among(*end, ",;" SPACES);
}

static ht_code bad_list(const char *at, ht_error *err) {
    if (strstr(at, "..."))
        return ht_fail(err, HT_EINPUT, "export each vector in full, with vector.tolist()",
                       "numpy has shortened the list with '...', so numbers are missing");
    return ht_fail(err, HT_EINPUT, "write it as [0.1, 0.2, 0.3]",
                   "expected a list of numbers, but found '%.24s'", at);
}

ht_code ht_cell_list(const char *cell, float *out, size_t room, size_t *count, ht_error *err) {
    if (!among(*cell, "[{("))
        return bad_list(cell, err);
    const char *at = cell + 1;
    int separator = 0;
    for (*count = 0;;) {
        char *end;
        float value = (float)strtod(at, &end);
        if (end == at)
            return bad_list(at, err);
        if (!isfinite(value))
            return ht_fail(err, HT_EINPUT, "remove or repair that row",
                           "number %zu of the list is %s", *count + 1,
                           isnan(value) ? "NaN" : "too large for float32");
        if (*count < room)
            out[*count] = value;
        ++*count;
        at = end + strspn(end, SPACES);
        if (among(*at, "]})") && !at[1])
            return HT_OK;
        /* One separator throughout, or decimal commas would double the count unnoticed. */
        int found = among(*at, ",;") ? *at : ' ';
        if ((found == ' ' && at == end) || (separator && found != separator))
            return bad_list(at, err);
        separator = found;
        at += found != ' ';
    }
}

bool ht_name_says_vector(const char *name) {
    for (const char *at = name; *at; at++)
        if ((at == name || !isalpha((unsigned char)at[-1]) || isupper((unsigned char)*at)) &&
            (strncasecmp(at, "vec", 3) == 0 || strncasecmp(at, "emb", 3) == 0))
            return true;
    return false;
}
