/* CSV, TSV and their kin: a vector is a run of columns, or a list in one of them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"
#include "workload/formats/columns.h"

#define SURVEYED_ROWS 64
#define HINT_ID "add a header: id,v0,v1 if it is an id, or v0,v1,v2 if it is part of the vector"

typedef struct {
    ht_characters *text;
    ht_text_row row;
    ht_columns columns;
    char decimal_mark; /* 0 until a number has one */
} csv_file;

static ht_code parse_cell(csv_file *csv, size_t column, float *out, ht_error *err) {
    const char *cell = csv->row.cells[column], *mark = strpbrk(cell, ".,");
    if (!*cell)
        return ht_fail(err, HT_EINPUT, "remove or repair that row", "column %zu is empty",
                       column + 1);
    if (!ht_cell_number(cell, out) || !isfinite(*out))
        return ht_fail(
            err, HT_EINPUT,
            "remove or repair that row; a header such as name,v0,v1 sets other columns apart",
            "column %zu has '%.40s', which is not a finite float32 number", column + 1, cell);
    if (mark && csv->decimal_mark && *mark != csv->decimal_mark)
        return ht_fail(
            err, HT_EINPUT, "use one decimal mark, and no thousands separator",
            "column %zu has '%.40s', but earlier numbers have '%c' as their decimal mark",
            column + 1, cell, csv->decimal_mark);
    if (mark)
        csv->decimal_mark = *mark;
    return HT_OK;
}

static ht_code parse_row(csv_file *csv, size_t dim, float *out, ht_error *err) {
    const ht_columns *columns = &csv->columns;
    const ht_text_row *row = &csv->row;
    if (row->count < columns->first + columns->count ||
        (!columns->list && row->count > columns->width))
        return ht_fail(err, HT_EINPUT, HT_HINT_RAGGED, "it has %zu columns, but the table has %zu",
                       row->count, columns->width);
    if (columns->numbered && strncasecmp(row->cells[0], "total", strlen("total")) == 0)
        return ht_fail(err, HT_EINPUT, "remove that row", "it is a row of totals, not a vector");
    if (!columns->list) {
        for (size_t i = 0; i < dim; i++)
            HT_TRY(parse_cell(csv, columns->first + i, out + i, err));
        return HT_OK;
    }
    size_t count;
    HT_TRY(ht_cell_list(row->cells[columns->first], out, dim, &count, err));
    if (count != dim)
        return ht_fail(err, HT_EINPUT, HT_HINT_RAGGED,
                       "it has %zu dimensions, but line %zu has %zu", count, columns->first_line,
                       dim);
    return HT_OK;
}

static ht_code read_row(csv_file *csv, size_t dim, float *out, bool *found, ht_error *err) {
    do {
        HT_TRY(ht_text_row_read(&csv->row, csv->text, err));
        *found = csv->row.text.length > 0;
    } while (*found && csv->row.line < csv->columns.first_line);
    ht_text_row_split(&csv->row, csv->columns.delimiter);
    if (*found && parse_row(csv, dim, out, err) != HT_OK)
        return ht_wrap(err, "line %zu", csv->row.line);
    return HT_OK;
}

/* What the first rows show of a column at either end of the vector. */
typedef struct {
    size_t column, whole, rises, changes;
    double last;
} edge;

typedef struct {
    edge edges[2];
    size_t rows, fractions, commas, grouped, numeric_labels;
} survey;

static bool could_be_thousands(const char *cell) {
    cell += *cell == '-';
    size_t before = strcspn(cell, ",");
    return *cell != '0' && before >= 1 && before <= 3 && strlen(cell) == before + 4;
}

static void survey_row(survey *seen, const csv_file *csv) {
    char *const *cells = csv->row.cells;
    for (edge *side = seen->edges; side < seen->edges + HT_COUNT(seen->edges); side++) {
        double value = strtod(cells[side->column], NULL);
        side->whole += ht_cell_is_whole(cells[side->column]);
        side->rises += seen->rows && value > side->last;
        side->changes += seen->rows && value != side->last;
        side->last = value;
    }
    for (size_t i = seen->edges[0].column; i <= seen->edges[1].column; i++) {
        bool comma = strchr(cells[i], ',');
        seen->fractions += !ht_cell_is_whole(cells[i]);
        seen->commas += comma;
        seen->grouped += comma && could_be_thousands(cells[i]);
    }
    float ignored;
    seen->numeric_labels +=
        csv->columns.first && ht_cell_number(cells[0], &ignored) && !ht_cell_is_whole(cells[0]);
    seen->rows++;
}

static ht_code judge(const survey *seen, const ht_columns *columns, ht_error *err) {
    if (seen->commas && seen->commas == seen->grouped)
        return ht_fail(err, HT_EINPUT, "write the numbers with decimal points and no separators",
                       "from line %zu on, the commas in numbers could mark decimals or thousands",
                       columns->first_line);
    if (columns->by_name)
        return HT_OK;
    if (seen->numeric_labels && 2 * seen->numeric_labels >= seen->rows)
        return ht_fail(err, HT_EINPUT, HINT_ID,
                       "line %zu: column 1 could be a label or part of the vector",
                       columns->first_line);
    bool fractional = 2 * seen->fractions >= seen->rows * (columns->count - 1) && seen->fractions;
    for (const edge *side = seen->edges; side < seen->edges + HT_COUNT(seen->edges); side++) {
        bool counting = seen->rows >= 4 && side->rises == seen->rows - 1;
        /* Ids mostly come first, so it takes more rows to suspect the last column. */
        bool apart = fractional && side->changes && (side == seen->edges || seen->rows >= 4);
        if (side->whole == seen->rows && (counting || apart))
            return ht_fail(err, HT_EINPUT, HINT_ID,
                           "from line %zu on, column %zu has whole numbers that could be ids or "
                           "part of the vector",
                           columns->first_line, side->column + 1);
    }
    return HT_OK;
}

/* Refuses a table whose first rows can be read in two ways. */
static ht_code check_ambiguity(csv_file *csv, size_t dim, ht_error *err) {
    survey seen = {
        .edges = {{.column = csv->columns.first}, {.column = csv->columns.first + dim - 1}}};
    float *vector = ht_alloc(dim, sizeof *vector);
    bool found = true;
    ht_code code = HT_OK;
    ht_characters_rewind(csv->text);
    while (seen.rows < SURVEYED_ROWS && (code = read_row(csv, dim, vector, &found, err)) == HT_OK &&
           found)
        survey_row(&seen, csv);
    free(vector);
    return code == HT_OK ? judge(&seen, &csv->columns, err) : code;
}

static ht_code find_layout(ht_input *input, csv_file *csv, ht_error *err) {
    HT_TRY(ht_columns_find(csv->text, &csv->row, &csv->columns, err));
    size_t dim = csv->columns.count;
    if (csv->columns.list &&
        ht_cell_list(csv->row.cells[csv->columns.first], NULL, 0, &dim, err) != HT_OK)
        return ht_wrap(err, "line %zu", csv->row.line);
    HT_TRY(ht_input_set_dim(input, (int64_t)dim, err));
    if (!csv->columns.list)
        HT_TRY(check_ambiguity(csv, dim, err));
    ht_characters_rewind(csv->text);
    return HT_OK;
}

static ht_code csv_open(ht_input *input, ht_error *err) {
    csv_file *csv = input->state = ht_alloc(1, sizeof *csv);
    csv->text = ht_characters_open(input);
    return ht_characters_outcome(csv->text, find_layout(input, csv, err), err);
}

static ht_code csv_read(ht_input *input, size_t first, float *rows, size_t max_rows, size_t *count,
                        ht_error *err) {
    (void)first, (void)max_rows;
    csv_file *csv = input->state;
    bool found = false;
    ht_code code = read_row(csv, input->dim, rows, &found, err);
    *count = found;
    return ht_characters_outcome(csv->text, code, err);
}

static void csv_close(void *state) {
    csv_file *csv = state;
    if (!csv)
        return;
    ht_text_row_free(&csv->row);
    free(csv->text);
    free(csv);
}

const ht_vector_format ht_format_csv = {.open = csv_open, .read = csv_read, .close = csv_close};
