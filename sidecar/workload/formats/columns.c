#include "workload/formats/columns.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

#define MAX_TITLE_ROWS 100
#define HINT_HEADER "add a header such as id,v0,v1,v2 that names the vector's columns alike"

static bool is_number(const char *cell) {
    float ignored;
    return ht_cell_number(cell, &ignored);
}

static bool names_id(const char *name) {
    static const char *const ids[] = {"",   "#",   "id",  "ids",   "index",     "idx",
                                      "pk", "key", "row", "label", "Unnamed: 0"};
    for (size_t i = 0; i < HT_COUNT(ids); i++)
        if (strcasecmp(name, ids[i]) == 0)
            return true;
    return strlen(name) >= 3 && strcasecmp(name + strlen(name) - 3, "_id") == 0;
}

/* Generous, so that a damaged first row is refused and not skipped as a title. */
static bool is_data(const ht_text_row *row, char delimiter) {
    size_t numbers = 0, fractions = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row->cells[i];
        if (ht_cell_is_list(cell) && strchr("]})", cell[strlen(cell) - 1]))
            return true;
        numbers += is_number(cell);
        fractions += is_number(cell) && strpbrk(cell, ".,");
    }
    if (delimiter == ' ')
        return numbers >= 2 && 2 * numbers > row->count;
    return row->count >= 2 && (fractions || (numbers >= 2 && 2 * numbers >= row->count));
}

/* Leaves the row split by the delimiter that makes data of it; 0 if none does. */
static char find_delimiter(ht_text_row *row, const char *candidates) {
    for (const char *delimiter = candidates; *delimiter; delimiter++) {
        ht_text_row_split(row, *delimiter);
        if ((row->count > 1 || !delimiter[1] || *delimiter == ',') && is_data(row, *delimiter))
            return *delimiter;
    }
    return 0;
}

/* Where a run of 0, 1, 2... or 1, 2, 3... starts that only names stand around; else `count`. */
static size_t find_numbering(const ht_text_row *row) {
    size_t first = 0;
    while (first < row->count && !is_number(row->cells[first]))
        first++;
    if (first + 2 > row->count)
        return row->count;
    size_t next = strcmp(row->cells[first], "1") == 0;
    for (size_t i = first; i < row->count; i++)
        if (is_number(row->cells[i]) &&
            (!ht_cell_is_whole(row->cells[i]) || strtoull(row->cells[i], NULL, 10) != next++))
            return row->count;
    return first;
}

static void swap(ht_text_row *a, ht_text_row *b) {
    ht_text_row kept = *a;
    *a = *b;
    *b = kept;
}

/* pandas names columns by their numbers, and such a header looks like a vector. */
static ht_code skip_numbering(ht_characters *text, ht_text_row *header, ht_text_row *row,
                              char delimiter, ht_error *err) {
    size_t first = find_numbering(row);
    ht_text_row_split(header, delimiter);
    if (first == row->count || (header->count == row->count && first == 0))
        return HT_OK;
    bool sure = first > 0 && names_id(row->cells[0]), fractions = false;
    if (!sure && *row->cells[first] == '1' && row->count < 8)
        return HT_OK;
    swap(header, row);
    HT_TRY(ht_text_row_read(row, text, err));
    ht_text_row_split(row, delimiter);
    for (size_t i = first; i < row->count; i++)
        fractions |= is_number(row->cells[i]) && !ht_cell_is_whole(row->cells[i]);
    if (!row->count || (!sure && !fractions))
        return ht_fail(err, HT_EINPUT,
                       "if it is a header, write it as v0,v1,v2; if not, add such a header",
                       "line %zu counts upwards, and could be a header or a vector", header->line);
    return HT_OK;
}

static ht_code find_data(ht_characters *text, ht_text_row *header, ht_text_row *row,
                         ht_columns *out, ht_error *err) {
    char candidates[] = "\t;|, ";
    for (size_t titles = 0; titles <= MAX_TITLE_ROWS; titles++) {
        HT_TRY(ht_text_row_read(row, text, err));
        if (row->text.length == 0)
            break;
        if (row->text.length > 4 && strncasecmp(row->text.data, "sep=", 4) == 0) {
            candidates[0] = row->text.data[4];
            candidates[1] = '\0';
            continue;
        }
        out->delimiter = find_delimiter(row, candidates);
        if (out->delimiter)
            return skip_numbering(text, header, row, out->delimiter, err);
        swap(header, row);
    }
    return ht_fail(err, HT_EINPUT, "write one vector a line, as 0.1,0.2,0.3 or [0.1, 0.2, 0.3]",
                   "it holds no vectors up to line %zu", HT_MAX(header->line, 1));
}

static ht_code find_list(const ht_text_row *header, const ht_text_row *row, ht_columns *out,
                         ht_error *err) {
    size_t lists = 0, named = 0;
    for (size_t i = 0; i < row->count; i++) {
        if (!ht_cell_is_list(row->cells[i]))
            continue;
        bool says = i < header->count && ht_name_says_vector(header->cells[i]);
        if (says || !named)
            out->first = i;
        lists++;
        named += says;
    }
    if (lists > 1 && named != 1)
        return ht_fail(err, HT_EINPUT, "keep one of them, or name only one 'vector' in a header",
                       "line %zu has %zu lists that could be the vector", row->line, lists);
    out->list = lists > 0;
    out->count = 1;
    return HT_OK;
}

/* Whether both are one word and a number, such as v0 and v17. */
static bool named_alike(const char *a, const char *b) {
    size_t stem = strcspn(a, "0123456789");
    return a[stem] && strncmp(a, b, stem) == 0 && isdigit((unsigned char)b[stem]);
}

static void find_named_run(const ht_text_row *header, ht_columns *out) {
    for (size_t first = 0, end; first < header->count; first = end) {
        for (end = first + 1;
             end < header->count && named_alike(header->cells[first], header->cells[end]);)
            end++;
        if (end - first > out->count) {
            out->first = first;
            out->count = end - first;
            out->by_name = true;
        }
    }
}

/* Sorting names as text puts v10 before v2, and queries in another order would not match. */
static ht_code check_run_order(const ht_text_row *header, const ht_columns *columns,
                               ht_error *err) {
    char *const *names = header->cells + columns->first;
    size_t stem = strcspn(names[0], "0123456789");
    for (size_t i = 1; i < columns->count; i++)
        if (strtoull(names[i] + stem, NULL, 10) < strtoull(names[i - 1] + stem, NULL, 10))
            return ht_fail(err, HT_EINPUT, "put the vector's columns in the order of their numbers",
                           "line %zu: column '%.40s' comes after '%.40s'", header->line, names[i],
                           names[i - 1]);
    return HT_OK;
}

static ht_code find_numbers(const ht_text_row *header, const ht_text_row *row, ht_columns *out,
                            ht_error *err) {
    find_named_run(header, out);
    if (out->by_name) {
        for (size_t i = 0; i < row->count; i++)
            if ((i < out->first || i >= out->first + out->count) && !names_id(header->cells[i]) &&
                is_number(row->cells[i]))
                return ht_fail(
                    err, HT_EINPUT,
                    "remove it, end its name in _id, or name it as the vector's other columns",
                    "line %zu: column '%.40s' may or may not be part of the vector", header->line,
                    header->cells[i]);
        return check_run_order(header, out, err);
    }
    size_t end = row->count;
    if (header->count == row->count) {
        while (out->first < end && names_id(header->cells[out->first]))
            out->first++;
        while (end > out->first && names_id(header->cells[end - 1]))
            end--;
        for (size_t i = out->first; i < end; i++)
            if (names_id(header->cells[i]))
                return ht_fail(
                    err, HT_EINPUT, HINT_HEADER,
                    "line %zu: column %zu is an id or has no name, but lies within the vector",
                    header->line, i + 1);
    } else {
        out->width = row->count;
    }
    if (out->first == 0 && *row->cells[0] && !is_number(row->cells[0]))
        out->first = 1;
    out->count = end - HT_MIN(out->first, end);
    return HT_OK;
}

ht_code ht_columns_find(ht_characters *text, ht_text_row *row, ht_columns *out, ht_error *err) {
    ht_text_row header = {0};
    ht_code code = find_data(text, &header, row, out, err);
    if (code == HT_OK) {
        ht_text_row_split(&header, out->delimiter);
        out->first_line = row->line;
        out->numbered = row->count && ht_cell_is_whole(row->cells[0]);
        out->width = HT_MAX(header.count, row->count);
        if (header.count < row->count)
            header.count = 0; /* a title */
        code = find_list(&header, row, out, err);
    }
    if (code == HT_OK && !out->list)
        code = find_numbers(&header, row, out, err);
    ht_text_row_free(&header);
    return code;
}
