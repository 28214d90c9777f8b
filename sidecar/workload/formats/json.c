/* JSON and JSON Lines. The stream is cut into rows here, and cJSON parses one row at a time. */
#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/memory.h"
#include "workload/formats/cells.h"

#define MAX_DEPTH 32
#define HINT_SHAPE "write [[0.1, 0.2], ...], [{\"vector\": [0.1, 0.2]}, ...] or one such row a line"

typedef enum { ROWS_IN_LINES, ROWS_IN_ARRAY, ROWS_IN_OBJECT } json_shape;

typedef struct {
    ht_characters *text;
    json_shape shape;
    ht_text value;
    size_t line; /* where `value` starts */
    cJSON *row;  /* the next one to hand out; NULL at the end */
    char *key;   /* of the vector, if rows are objects */
} json_file;

static int peek_token(json_file *json) {
    int c;
    while ((c = ht_characters_peek(json->text)) == ' ' || c == '\t' || c == '\n')
        ht_characters_next(json->text);
    return c;
}

static bool accept(json_file *json, int token) {
    return peek_token(json) == token && ht_characters_next(json->text) == token;
}

static ht_code expected(json_file *json, const char *what, ht_error *err) {
    bool ended = peek_token(json) == EOF;
    json->line = json->text->line;
    if (ended)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "the file is truncated");
    return ht_fail(err, HT_EINPUT, HINT_SHAPE, "expected %s", what);
}

/* Gathers the text of one value, within the limits. */
static ht_code cut_value(json_file *json, ht_error *err) {
    size_t depth = 0, commas = 0;
    bool quoted = false, escaped = false;
    peek_token(json);
    json->line = json->text->line;
    json->value.length = 0;
    for (int c; (c = ht_characters_peek(json->text)) != EOF;) {
        if (!quoted && !depth && (c == ',' || c == ']' || c == '}' || c == '\n'))
            return json->value.length ? HT_OK : expected(json, "a value", err);
        HT_TRY(ht_characters_keep(&json->value, ht_characters_next(json->text), err));
        if (quoted) {
            quoted = escaped || c != '"';
            escaped = !escaped && c == '\\';
        } else {
            quoted = c == '"';
            commas += c == ',';
            depth += c == '[' || c == '{';
            depth -= c == ']' || c == '}';
        }
        if (depth > MAX_DEPTH)
            return ht_fail(err, HT_EINPUT, HINT_SHAPE, "it is nested deeper than the limit of %d",
                           MAX_DEPTH);
        if (commas >= HT_MAX_ROW_VALUES)
            return ht_fail(err, HT_EINPUT, HINT_SHAPE, "it has more values than the limit of %zu",
                           HT_MAX_ROW_VALUES);
        if (!quoted && !depth && (c == ']' || c == '}' || c == '"'))
            return HT_OK;
    }
    return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED,
                   "the file is truncated, or a bracket is never closed");
}

static bool rows_follow(json_file *json) {
    return peek_token(json) == '[' || peek_token(json) == '{';
}

/* Moves into the array of {"rows": [...]} or the like, if the file is such an object. */
static bool enter_wrapper(json_file *json) {
    static const char *const keys[] = {"\"rows\"", "\"data\"", "\"vectors\"", "\"embeddings\"",
                                       "\"queries\""};
    ht_error ignored; /* reading the object as a row meets the same fault */
    do {
        if (cut_value(json, &ignored) != HT_OK || !accept(json, ':'))
            return false;
        for (size_t i = 0; i < HT_COUNT(keys); i++)
            if (strcmp(json->value.data, keys[i]) == 0 && accept(json, '['))
                return rows_follow(json);
    } while (cut_value(json, &ignored) == HT_OK && accept(json, ','));
    return false;
}

static ht_code leave_array(json_file *json, ht_error *err) {
    while (json->shape == ROWS_IN_OBJECT && !accept(json, '}')) {
        if (!accept(json, ',') && !accept(json, ':'))
            return expected(json, "'}'", err);
        HT_TRY(cut_value(json, err));
    }
    return peek_token(json) == EOF ? HT_OK : expected(json, "the end of the file", err);
}

static ht_code parse_next(json_file *json, ht_error *err) {
    bool first = !json->row;
    cJSON_Delete(json->row);
    json->row = NULL;
    bool comma = !first && accept(json, ',');
    if (json->shape == ROWS_IN_LINES) {
        if (peek_token(json) == EOF)
            return HT_OK;
    } else if (accept(json, ']')) {
        return leave_array(json, err);
    } else if (!first && !comma) {
        return expected(json, "',' or ']'", err);
    }
    HT_TRY(cut_value(json, err));
    const char *end = json->value.data;
    json->row = cJSON_ParseWithOpts(json->value.data, &end, true);
    if (!json->row)
        return ht_fail(err, HT_EINPUT,
                       "repair that row; JSON has no NaN, Infinity, comments or single quotes",
                       "it is not valid JSON at '%.24s'", end);
    return HT_OK;
}

static bool could_be_vector(const cJSON *item) {
    return cJSON_IsString(item) ? ht_cell_is_list(item->valuestring)
                                : cJSON_IsArray(item) && cJSON_IsNumber(item->child);
}

static ht_code choose_key(json_file *json, ht_error *err) {
    const cJSON *chosen = NULL, *other = NULL;
    for (const cJSON *item = json->row->child; item; item = item->next) {
        bool says = ht_name_says_vector(item->string);
        /* A null or damaged vector must be refused, not give way to some other list. */
        if (!could_be_vector(item) && !(says && (cJSON_IsArray(item) || cJSON_IsNull(item))))
            continue;
        if (!chosen || says > ht_name_says_vector(chosen->string)) {
            chosen = item;
            other = NULL;
        } else if (says == ht_name_says_vector(chosen->string)) {
            other = item;
        }
    }
    if (!chosen)
        return ht_fail(err, HT_EINPUT, HINT_SHAPE, "none of its keys holds a list of numbers");
    if (other)
        return ht_fail(
            err, HT_EINPUT, "keep one of them: jq -c '.[].KEY' for an array, jq -c .KEY for lines",
            "both '%.40s' and '%.40s' could be the vector", chosen->string, other->string);
    json->key = ht_strdup(chosen->string);
    return HT_OK;
}

/* Counts the numbers of the row's vector, and stores the first `room` of them. */
static ht_code take_vector(json_file *json, float *out, size_t room, size_t *count, ht_error *err) {
    const cJSON *vector = json->row;
    if (cJSON_IsObject(vector)) {
        if (!json->key)
            HT_TRY(choose_key(json, err));
        vector = ht_json_get(vector, json->key);
        if (!vector || cJSON_IsNull(vector))
            return ht_fail(err, HT_EINPUT, "remove or repair that row",
                           "'%.40s' is missing or null", json->key);
    }
    if (cJSON_IsString(vector))
        return ht_cell_list(vector->valuestring, out, room, count, err);
    if (!cJSON_IsArray(vector))
        return ht_fail(err, HT_EINPUT, HINT_SHAPE, "it is not a list of numbers");
    *count = 0;
    for (const cJSON *item = vector->child; item; item = item->next, ++*count) {
        if (!cJSON_IsNumber(item))
            return ht_fail(err, HT_EINPUT, HINT_SHAPE, "column %zu is %s, not a number", *count,
                           cJSON_IsNull(item)     ? "null"
                           : cJSON_IsString(item) ? "a string"
                                                  : "another kind of value");
        if (*count < room)
            out[*count] = (float)item->valuedouble;
    }
    return HT_OK;
}

static ht_code locate(const json_file *json, size_t row, ht_code code, ht_error *err) {
    if (code != HT_OK)
        ht_wrap(err, "row %zu (line %zu)", row, json->line);
    return ht_characters_outcome(json->text, code, err);
}

static ht_code json_open(ht_input *input, ht_error *err) {
    json_file *json = input->state = ht_alloc(1, sizeof *json);
    json->text = ht_characters_open(input);
    if (accept(json, '['))
        json->shape = rows_follow(json) || peek_token(json) == ']' || peek_token(json) == '"'
                          ? ROWS_IN_ARRAY
                          : ROWS_IN_LINES;
    else if (accept(json, '{') && enter_wrapper(json))
        json->shape = ROWS_IN_OBJECT;
    if (json->shape == ROWS_IN_LINES)
        ht_characters_rewind(json->text);
    HT_TRY(locate(json, 0, parse_next(json, err), err));
    if (!json->row)
        return ht_fail(err, HT_EINPUT, HINT_SHAPE, "it holds no vectors");
    size_t dim = 0;
    HT_TRY(locate(json, 0, take_vector(json, NULL, 0, &dim, err), err));
    return ht_input_set_dim(input, (int64_t)dim, err);
}

static ht_code json_read(ht_input *input, size_t first, float *rows, size_t max_rows, size_t *count,
                         ht_error *err) {
    (void)max_rows;
    json_file *json = input->state;
    *count = json->row != NULL;
    if (!json->row)
        return HT_OK;
    size_t dim = 0;
    ht_code code = take_vector(json, rows, input->dim, &dim, err);
    if (code == HT_OK && dim != input->dim)
        code = ht_fail(err, HT_EINPUT, HT_HINT_RAGGED, "it has %zu dimensions, but row 0 has %zu",
                       dim, input->dim);
    HT_TRY(locate(json, first, code, err));
    return locate(json, first + 1, parse_next(json, err), err);
}

static void json_close(void *state) {
    json_file *json = state;
    if (!json)
        return;
    cJSON_Delete(json->row);
    ht_text_free(&json->value);
    free(json->key);
    free(json->text);
    free(json);
}

const ht_vector_format ht_format_json = {.open = json_open, .read = json_read, .close = json_close};
