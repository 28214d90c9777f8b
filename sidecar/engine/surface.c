#include "engine/surface.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/text.h"
#include "common/units.h"

#define MAX_FILE_BYTES (64 * HT_MIB)
#define MAX_FIELDS 64
#define RECALL_CEILING 1.001

static const char hint[] = "record a surface with `hnswtune sweep`";

static const struct {
    const char *name;
    bool required;
    double lo, hi;
} columns[HT_SURFACE_COLUMNS] = {
    {"m", true, 1, 2048},
    {"ef_construction", true, 1, HT_MAX_EF},
    {"ef", true, 1, HT_MAX_EF},
    {"recall", true, 0, 1},
    {"recall_sd", false, 0, 1},
    {"qps", true, 1e-6, 1e12},
    {"p99_ms", false, 0, 1e9},
    {"build_s", true, 0, 1e9},
    {"index_bytes", false, 0, 1e18},
    {"p95_ms", false, 0, 1e9},
    {"hard_recall", false, 0, 1},
};

const char *ht_surface_column_name(ht_surface_column column) {
    return columns[column].name;
}

/* Cuts the text at the next `separator`, and returns the trimmed part before it. */
static char *next_part(char **rest, char separator) {
    char *part = *rest, *end = strchr(part, separator);
    *rest = end ? end + 1 : NULL;
    if (end)
        *end = '\0';
    return ht_text_trim(part);
}

static size_t split_fields(char *line, char **fields) {
    size_t count = 0;
    while (line && count < MAX_FIELDS) {
        char *field = next_part(&line, ',');
        size_t length = strlen(field);
        if (length >= 2 && field[0] == '"' && field[length - 1] == '"') {
            field[length - 1] = '\0';
            field++;
        }
        fields[count++] = field;
    }
    return count;
}

typedef struct {
    size_t fields;
    size_t positions[HT_SURFACE_COLUMNS]; /* `fields` for a column that is absent */
} csv_header;

static ht_code parse_header(char *line, csv_header *out, ht_error *err) {
    char *fields[MAX_FIELDS];
    out->fields = split_fields(line, fields);
    for (size_t c = 0; c < HT_SURFACE_COLUMNS; c++) {
        size_t at = 0;
        while (at < out->fields && strcmp(fields[at], columns[c].name) != 0)
            at++;
        if (at == out->fields && columns[c].required)
            return ht_fail(err, HT_EINPUT, hint, "there is no column %s", columns[c].name);
        out->positions[c] = at;
    }
    return HT_OK;
}

static ht_code parse_row(char *line, const csv_header *head, ht_surface *surface, ht_error *err) {
    char *fields[MAX_FIELDS];
    size_t count = split_fields(line, fields);
    if (count != head->fields)
        return ht_fail(err, HT_EINPUT, hint, "%zu values under %zu columns", count, head->fields);
    ht_surface_row row;
    for (size_t c = 0; c < HT_SURFACE_COLUMNS; c++) {
        double *value = &row.values[c];
        *value = NAN;
        if (head->positions[c] >= count)
            continue;
        const char *text = fields[head->positions[c]];
        if (ht_parse_number(text, value, err) != HT_OK || *value < columns[c].lo ||
            *value > columns[c].hi || (c < HT_SURFACE_AXES && *value != floor(*value)))
            return ht_fail(err, HT_EINPUT, hint, "\"%s\" is no value of %s", text, columns[c].name);
    }
    surface->rows = ht_grow(surface->rows, &surface->capacity, surface->count + 1, sizeof row);
    surface->rows[surface->count++] = row;
    return HT_OK;
}

static ht_code parse(char *text, ht_surface *surface, ht_error *err) {
    csv_header head = {0};
    if (ht_text_starts_with(text, "\xEF\xBB\xBF"))
        text += 3;
    for (size_t number = 1; text; number++) {
        char *line = next_part(&text, '\n');
        if (*line && (head.fields ? parse_row(line, &head, surface, err)
                                  : parse_header(line, &head, err)) != HT_OK)
            return ht_wrap(err, "line %zu", number);
    }
    return surface->count ? HT_OK : ht_fail(err, HT_EINPUT, hint, "it has no rows");
}

static int by_parameters(const void *left, const void *right) {
    const double *a = ((const ht_surface_row *)left)->values;
    const double *b = ((const ht_surface_row *)right)->values;
    for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++)
        if (a[axis] != b[axis])
            return a[axis] < b[axis] ? -1 : 1;
    return 0;
}

static void find_ticks(ht_surface *surface, size_t axis) {
    bool *seen = ht_alloc(HT_MAX_EF + 1, sizeof *seen);
    for (size_t i = 0; i < surface->count; i++)
        seen[(size_t)surface->rows[i].values[axis]] = true;
    surface->ticks[axis] = ht_alloc(HT_MIN(surface->count, HT_MAX_EF), sizeof(double));
    for (size_t value = 1; value <= HT_MAX_EF; value++)
        if (seen[value])
            surface->ticks[axis][surface->tick_counts[axis]++] = (double)value;
    free(seen);
}

static ht_code arrange_grid(ht_surface *surface, ht_error *err) {
    qsort(surface->rows, surface->count, sizeof *surface->rows, by_parameters);
    size_t points = 1;
    for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++) {
        find_ticks(surface, axis);
        points *= surface->tick_counts[axis];
    }
    for (size_t i = 0; i < HT_MAX(points, surface->count); i++) {
        ht_surface_row due = {{0}};
        for (size_t axis = HT_SURFACE_AXES, rest = i; axis-- > 0;) {
            due.values[axis] = surface->ticks[axis][rest % surface->tick_counts[axis]];
            rest /= surface->tick_counts[axis];
        }
        const ht_surface_row *row = i < surface->count ? &surface->rows[i] : NULL;
        bool repeated = row && i > 0 && by_parameters(row, row - 1) == 0;
        const double *at = repeated ? row->values : due.values;
        if (repeated || !row || by_parameters(row, &due) != 0)
            return ht_fail(err, HT_EINPUT, "a surface has one row for each point of a full grid",
                           "m=%.0f, ef_construction=%.0f, ef=%.0f is %s", at[0], at[1], at[2],
                           repeated ? "there twice" : "missing");
    }
    return HT_OK;
}

ht_code ht_surface_read(const char *path, ht_surface *surface, ht_error *err) {
    char *text = NULL;
    HT_TRY(ht_text_read_file(path, MAX_FILE_BYTES, &text, err));
    ht_code code = parse(text, surface, err);
    free(text);
    if (code == HT_OK)
        code = arrange_grid(surface, err);
    return code == HT_OK ? HT_OK : ht_wrap(err, "reading the surface %s", path);
}

void ht_surface_free(ht_surface *surface) {
    free(surface->rows);
    for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++)
        free(surface->ticks[axis]);
    *surface = (ht_surface){0};
}

static ht_range range_of(const ht_surface *surface, size_t axis) {
    const double *ticks = surface->ticks[axis];
    return (ht_range){(int)ticks[0], (int)ticks[surface->tick_counts[axis] - 1]};
}

ht_search_space ht_surface_space(const ht_surface *surface) {
    return (ht_search_space){range_of(surface, 0), range_of(surface, 1), range_of(surface, 2)};
}

ht_surface_row ht_surface_at(const ht_surface *surface, ht_graph_params params, int ef) {
    const double wanted[] = {params.m, params.efc, ef};
    size_t below[HT_SURFACE_AXES];
    double share[HT_SURFACE_AXES];
    for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++) {
        const double *ticks = surface->ticks[axis];
        size_t at = 0, last = surface->tick_counts[axis] - 1;
        while (at < last && ticks[at + 1] <= wanted[axis])
            at++;
        below[axis] = at;
        share[axis] =
            at < last ? fmax(0, log(wanted[axis] / ticks[at]) / log(ticks[at + 1] / ticks[at])) : 0;
    }
    ht_surface_row out = {{0}};
    for (unsigned corner = 0; corner < 1U << HT_SURFACE_AXES; corner++) {
        double weight = 1;
        size_t row = 0;
        for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++) {
            unsigned above = corner >> axis & 1;
            weight *= above ? share[axis] : 1 - share[axis];
            row = row * surface->tick_counts[axis] + below[axis] + above;
        }
        for (size_t c = 0; weight > 0 && c < HT_SURFACE_COLUMNS; c++) {
            double value = surface->rows[row].values[c];
            bool is_recall = c == HT_SURFACE_RECALL || c == HT_SURFACE_HARD_RECALL;
            out.values[c] += weight * log(is_recall ? RECALL_CEILING - value : value);
        }
    }
    for (size_t c = 0; c < HT_SURFACE_COLUMNS; c++) {
        out.values[c] = exp(out.values[c]);
        /* Rounded, so that a recall recorded as 0.95 meets a floor of 0.95. */
        if (c == HT_SURFACE_RECALL || c == HT_SURFACE_HARD_RECALL)
            out.values[c] = round((RECALL_CEILING - out.values[c]) * 1e12) / 1e12;
    }
    return out;
}
